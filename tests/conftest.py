import gc
import os
import signal

import pytest

from tests.outside import SHARED

# A shell's background job ignores Ctrl-C, and so would the processes that the tests start and interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The tests keep whole plants in memory, which makes frequent sweeps slow.
gc.set_threshold(500_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skip((yield))


def _without_skip(report):
    """In CI with the shared folder, all that the tests need is there, so a skip hides a mistake."""
    if report.skipped and os.environ.get("CI") and SHARED.is_dir():
        report.outcome, report.longrepr = "failed", f"nothing may skip here: {report.longrepr}"
    return report
