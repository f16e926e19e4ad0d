"""Working the page in a browser."""

import re

from playwright.sync_api import expect, sync_playwright

__all__ = [
    "LAPTOP",
    "OVERLAPS",
    "PROCEED",
    "expect",
    "learned",
    "shows",
    "sync_playwright",
    "type_step",
    "work",
]

LAPTOP = {"width": 1366, "height": 650}
PROCEED = re.compile("^(?!Stop|dark|invalid)")

OVERLAPS = """() => {
  const boxes = [...document.querySelectorAll("#diagram text, #diagram .head")].map((e) => [e, e.getBBox()]);
  const apart = (a, b) => a.x + a.width <= b.x + 1 || a.y + a.height <= b.y + 2;
  const oneMast = (one, other) => one.parentNode === other.parentNode && one.tagName === other.tagName;
  return boxes.flatMap(([one, a], at) => boxes.slice(at + 1)
    .filter(([other, b]) => !apart(a, b) && !apart(b, a) && !oneMast(one, other))
    .map(([other]) => [one.outerHTML, other.outerHTML]));
}"""

expect.set_options(timeout=30_000)


def learned(tower):
    """The tower, once it knows what each control is for."""
    list(tower.catalog.uses.learning)
    return tower


def shows(page, kind, name, state):
    expect(page.locator(f'#diagram [data-{kind}="{name}"]').first).to_have_attribute("data-state", state)


def work(page, move):
    """`4 R` throws a lever, and a bare name pushes a button or flips a toggle."""
    name, _, position = move.partition(" ")
    unit = page.locator(f'[data-control="{name}"]').last
    if position:
        unit.locator(f'[data-position="{position}"]').click()
        expect(unit.locator(f'[data-position="{position}"]')).to_be_checked()
    else:
        unit.locator(".push, .toggle, .clockwork, .face + text").click()


def type_step(page, text):
    page.fill("#order-text", text)
    page.press("#order-text", "Enter")
