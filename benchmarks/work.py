"""The work that the kernel and its peers play: an interlocking, a start, and changes and waits."""

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from random import Random

import allrelay
from allrelay.nxsys import read_trk
from tests.nxsys import records
from tests.outside import SHARED

NXSYS = Path(os.environ.get("ALLRELAY_NXSYS", SHARED / "nxsys"))
TIMES_OVER = 10
TOPS = {"Atlantic Ave.": "atlantic.trk", "240th St.": "irt.240tl.trk"}
_CHANGES = 40_000
_DISPLACED = 30  # inputs that are away from their start, about


@dataclass
class Work:
    name: str
    text: str
    start: dict[str, bool]
    items: list[dict[str, bool] | float]
    """Inputs that change together, or seconds to wait."""

    @cached_property
    def circuit(self) -> allrelay.Circuit:
        return allrelay.loads(self.text)

    @property
    def changes(self) -> int:
        return sum(isinstance(item, dict) for item in self.items)

    def started(self) -> allrelay.Simulation:
        sim = allrelay.Simulation(self.circuit)
        sim.put(self.start)
        return sim

    @cached_property
    def moves(self) -> int:
        """Of relays and timers, not counting the inputs."""
        sim, seen = self.started(), []
        sim.watch(seen.append, [name for name in self.circuit.devices if name not in self.circuit.controls])
        sim.play(self.circuit.script(self.items))
        return len(seen)

    def without_dead_heats(self) -> "Work":
        """Also without what buzzes, and the changes that find their inputs as they want them."""
        sim, kept = self.started(), []
        for item in self.items:
            if isinstance(item, dict) and all(sim[name] == up for name, up in item.items()):
                continue
            before, heats = sim.state.copy(), len(sim.warnings)
            with suppress(allrelay.Buzz):
                sim.set(item) if isinstance(item, dict) else sim.advance(item)
                if len(sim.warnings) == heats:
                    kept.append(item)
                    continue
            sim = allrelay.Simulation(self.circuit)
            sim.state[:] = before
        return Work(self.name, self.text, self.start, kept)


def top_file(title: str) -> Path | None:
    """Anywhere under the folder, so that a clone of NXSYS will do."""
    found = (path for path in sorted(NXSYS.rglob("*")) if path.name.lower() == TOPS[title])
    if (top := next(found, None)) is None and "ALLRELAY_NXSYS" in os.environ:
        raise SystemExit(f"ALLRELAY_NXSYS names {NXSYS}, but there is no {TOPS[title]} under it")
    return top


def seeded(title: str, top: Path) -> Work:
    """The inputs start as the field leaves them. Each change moves one away from that, or one back."""
    text, field = read_trk(top, logic_only=True).text, allrelay.loads(read_trk(top).text)
    inputs, at_rest = allrelay.loads(text).controls, allrelay.Simulation(field)
    start = {name: name in field.devices and at_rest[name] is True for name in inputs}
    chance, names, displaced, items = Random(0), sorted(inputs), [], []
    for _ in range(_CHANGES):
        if chance.random() * 2 * _DISPLACED < len(displaced):
            name = displaced.pop(chance.randrange(len(displaced)))
            items.append({name: start[name]})
        elif (name := chance.choice(names)) not in displaced:
            displaced.append(name)
            items.append({name: not start[name]})
        if chance.random() < 0.1:
            items.append(chance.randrange(1, 10_000) / 1000)
    return Work(title, text, start, items)


def recorded() -> list[Work]:
    """The changes with which the tests compare allrelay and NXSYS, where their records are at hand."""
    works = []
    for title in TOPS:
        if (top := top_file(title)) and (top.parent / "record.jsonl.gz").exists():
            record = records.load(top.parent.name, top.parent.parent)
            items = [step.changes or step.wait_ms / 1000 for step in record.steps]
            works.append(Work(f"the record of {title}", record.text(), record.start, items * TIMES_OVER))
    return [work.without_dead_heats() for work in works]


def generated(relays: int, changes: int = 20_000) -> Work:
    """A line of signals and switches with stick, repeater and timer relays, and random inputs."""
    lines = ["timing instant", "battery B, N: 12V"]
    units = relays // 8
    for here in range(units):
        ahead, behind = (here + 1) % units, (here - 1) % units
        lines += [
            f"input T{here}, PB{here}, K{here}",
            f"timer U{here}: 7s",
            f"B -- T{here} -- (TP{here}) -- N",
            f"B -- [PB{here} | R{here} -- TP{here}] -- !R{behind} -- (R{here}) -- N",
            f"B -- R{here} -- TP{here} -- TP{ahead} -- NW{here} -- !L{here} -- (H{here}) -- N",
            f"B -- H{here} -- H{ahead} -- (D{here}) -- N",
            f"B -- !R{here} -- !H{here} -- [AS{here} | U{here} | TP{behind}] -- (AS{here}) -- N",
            f"B -- !R{here} -- !AS{here} -- (U{here}) -- N",
            f"B -- AS{here} -- TP{here} -- (L{here}) -- N",
            f"B -- [K{here} -- L{here} | NW{here} -- !L{here}] -- (NW{here}) -- N",
        ]
    chance, up, items = Random(relays), set(), []
    for _ in range(changes):
        name = f"{chance.choice(['T', 'PB', 'K'])}{chance.randrange(units)}"
        up ^= {name}
        items += [{name: name in up}, *([3.0] * (chance.random() < 0.1))]
    return Work(f"{relays:,} generated relays", "\n".join(lines), {}, items)


@cache
def interlockings() -> tuple[Work, Work]:
    """Atlantic Ave. and 240th St., or generated plants of their sizes where those files are missing."""
    tops = [top_file(title) for title in TOPS]
    small, large = map(seeded, TOPS, tops) if all(tops) else map(generated, (772, 1843))
    return small.without_dead_heats(), large.without_dead_heats()
