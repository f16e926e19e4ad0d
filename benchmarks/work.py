"""The work that the kernel and its peers play: an interlocking, a start, and changes and waits."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from random import Random

import allrelay
from tests.nxsys import records

RECORDS = Path(__file__).resolve().parents[2] / "shared" / "nxsys"
TIMES_OVER = 10
TITLES = {"atlantic": "Atlantic Ave.", "240th": "240th St."}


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
        """Also without the changes that find their inputs as they want them, which would be no work."""
        sim, kept = self.started(), []
        for item in self.items:
            if isinstance(item, dict) and all(sim[name] == up for name, up in item.items()):
                continue
            before, heats = sim.state.copy(), len(sim.warnings)
            sim.set(item) if isinstance(item, dict) else sim.advance(item)
            if len(sim.warnings) == heats:
                kept.append(item)
            else:
                sim = allrelay.Simulation(self.circuit)
                sim.state[:] = before
        return Work(self.name, self.text, self.start, kept)


def _recorded(name: str) -> Work:
    record = records.load(name, RECORDS)
    items = [step.changes or step.wait_ms / 1000 for step in record.steps]
    return Work(TITLES[name], record.text(), record.start, items * TIMES_OVER)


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
    found = (RECORDS / "240th").is_dir()
    small, large = map(_recorded, TITLES) if found else map(generated, (772, 1843))
    return small.without_dead_heats(), large.without_dead_heats()
