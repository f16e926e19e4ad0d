"""How `why`, the warnings and the account of a run speak of a part."""

from typing import NamedTuple


class Words(NamedTuple):
    """For one rest, down or up. `{name}` stands for the device and `{part}` for the part."""

    state: str
    deed: str
    verb: str
    news: str
    """What the account says as it lands."""
    did: str
    """`deed` without its subject."""


Wording = tuple[Words, Words]
"""For down, and for up."""


def said(state: str, deed: str, verb: str, news: str, subject: str = "{name}") -> Words:
    return Words(f"{subject} {state}", f"{subject} {deed}", verb, f"{subject} {news}", deed)


def place_words(leaves: str, arrives: str) -> Wording:
    """Of a position or a side. Kinds differ only in the news."""
    return (
        Words("{name} is not at {part}", "{name} left {part}", "leave {part}", leaves, "left {part}"),
        Words("{name} is at {part}", "{name} went to {part}", "go to {part}", arrives, "went to {part}"),
    )


ARMATURE = said("is down", "dropped", "drop", "drops"), said("is up", "picked", "pick", "picks")
POSITION = place_words("{name} leaves {part}", "{name} at {part}")
CONTACT = (
    said("is open", "opened", "open", "opens", "{name}.{part}"),
    said("is closed", "closed", "close", "closes", "{name}.{part}"),
)
