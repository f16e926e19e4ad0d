"""The NXSYS interlockings and their records: steps as NXSYS's own relay engine ran them."""

import gzip
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from allrelay.nxsys import read_trk
from tests.outside import nxsys

NAMES = ("progman", "islington", "atlantic", "240th")


@dataclass(frozen=True)
class Step:
    """Inputs that change or a wait, and the relays that had moved once all was quiet."""

    changes: dict[str, bool]
    wait_ms: int
    picked: tuple[str, ...]
    dropped: tuple[str, ...]
    resync: bool
    """Lockstep rounds end otherwise than NXSYS did. Do not compare; put every name as recorded."""


@dataclass(frozen=True)
class Record:
    top: Path
    inputs: tuple[str, ...]
    relays: tuple[str, ...]
    """Those to compare."""
    start: dict[str, bool]
    """Every input and relay before the first step."""
    steps: tuple[Step, ...]

    def text(self):
        """The logic as a `.relay` file."""
        return read_trk(self.top, logic_only=True).text

    def states(self):
        """Each step, with every input and relay after it. The one dict is updated in place."""
        state = dict(self.start)
        for step in self.steps:
            state.update(step.changes)
            state.update(dict.fromkeys(step.picked, True))
            state.update(dict.fromkeys(step.dropped, False))
            yield step, state


@cache
def load(name, folder=None):
    """The record of one of `NAMES`. Without `folder`, a test skips if the records are missing."""
    home = Path(folder or nxsys(), name)
    with gzip.open(home / "record.jsonl.gz", "rt", encoding="utf-8") as lines:
        head, *rest = map(json.loads, lines)
    up, ignored = set(head["up"]), set(head["ignore"])
    return Record(
        top=home / head["top"],
        inputs=tuple(head["inputs"]),
        relays=tuple(relay for relay in head["relays"] if relay not in ignored),
        start={name: name in up for name in (*head["inputs"], *head["relays"])},
        steps=tuple(
            Step(
                line.get("set", {}),
                line.get("wait_ms", 0),
                tuple(line.get("picked", ())),
                tuple(line.get("dropped", ())),
                line.get("resync", False),
            )
            for line in rest
        ),
    )
