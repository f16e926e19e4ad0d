from contextlib import ExitStack

import pytest

from allrelay.serve.panel import session
from tests import outside
from tests.serve.panel.browsing import LAPTOP, sync_playwright
from tests.serve.panel.rig import Viewer, serving, tower_of


@pytest.fixture(autouse=True)
def unhurried(request, monkeypatch):
    """A busy machine must not make the plant fall behind a test's own clock."""
    if "browser" not in request.fixturenames:
        monkeypatch.setattr(session, "_BUDGET", 60)


@pytest.fixture
def page(tmp_path):
    return Viewer(tower_of(tmp_path))


@pytest.fixture(scope="module")
def browser():
    program = outside.program("chromium", "chromium-browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser):
    """Opens a tab on a tower. The test fails if the page has an error, or asks anything of another server."""
    troubles, addresses = [], {}
    with ExitStack() as stack:

        def opened(tower, **options):
            if tower not in addresses:
                addresses[tower] = stack.enter_context(serving(tower))
            page = stack.enter_context(browser.new_page(viewport=LAPTOP, **options))
            page.on("pageerror", troubles.append)
            page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
            page.on(
                "request", lambda request: addresses[tower] in request.url or troubles.append(request.url)
            )
            page.goto(addresses[tower])
            page.wait_for_selector(".relay[data-state]", state="attached")
            return page

        yield opened
    assert not troubles
