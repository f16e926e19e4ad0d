"""A run as a stream of events, which every account, log and chart is made from."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple

from allrelay.diagnostics import UnknownName, suggestion
from allrelay.language import unquoted, write_step
from allrelay.netlist import Set, Step, fold
from allrelay.plant.railway import Railway
from allrelay.scenario.history import Follower
from allrelay.scenario.runner import Outcome, run
from allrelay.simulation.build import Build
from allrelay.simulation.state_view import StateView
from allrelay.simulation.watching import STATES, Change, signals_by_name


class Event(NamedTuple):
    """Something that happened at `time` seconds. The last three fields are as in `Change`.

    | kind   | name                     | state                                  |
    | start  | an armature or a lamp    | as it stands at first                  |
    | step   | the step's text          |                                        |
    | change | an armature or a lamp    | "up", "down", "picking" or "dropping"  |
    | aspect | a signal                 | what it shows from this round on       |
    | train  | a train                  | what it has done                       |
    """

    kind: Literal["start", "step", "change", "aspect", "train"]
    time: float
    name: str
    state: str = ""
    round: int = 0
    settling: int = 0
    cause: str | None = None


def matching(build: Build, patterns: Iterable[str]) -> set[str]:
    """The armatures, lamps and signals whose name, or whose device's name, is or else matches a glob."""
    names, found = [*build.nodes, *build.aspects], set()
    keys = {name: (fold(name), fold(build.netlist.undotted(name)[0])) for name in names}
    for pattern in patterns:
        glob = fold(unquoted(pattern))
        own = [name for name in names if glob in keys[name]]
        own = own or [name for name in names if any(fnmatchcase(key, glob) for key in keys[name])]
        if not own:
            raise UnknownName(f"nothing matches {pattern}{suggestion(pattern, names)}")
        found.update(own)
    return found


class Tracer:
    """Tells `listen` of all that happens on a railway from now on. `only` narrows it to some names."""

    def __init__(
        self, railway: Railway, listen: Callable[[Event], None], only: set[str] | None = None
    ) -> None:
        self._railway, self._listen, self._only = railway, listen, only
        build = self._build = railway.base
        signals = [name for name in build.aspects if only is None or name in only]
        self._signals = signals_by_name(build, signals)
        followed = None if only is None else only & set(build.nodes) | set(self._signals)
        self._phases = Follower(railway, self._take, followed).phases
        for name, node in build.nodes.items():
            if only is None or name in only:
                listen(Event("start", railway.time, name, STATES[self._phases[node]]))
        self._aspects = {signal: StateView(build, self._phases).aspect(signal) for signal in signals}
        for signal, aspect in self._aspects.items():
            listen(Event("aspect", railway.time, signal, aspect))
        railway.narrate = lambda train, deed: listen(Event("train", railway.time, train, deed))

    def _take(self, changes: list[Change]) -> None:
        touched: dict[str, None] = {}
        for time, name, state, round_, settling, cause in sorted(changes, key=lambda one: fold(one.name)):
            touched.update(dict.fromkeys(self._signals.get(name, ())))
            if name in self._build.nodes and (self._only is None or name in self._only):
                self._listen(Event("change", time, name, state, round_, settling, cause))
        for signal in touched:
            aspect = StateView(self._build, self._phases).aspect(signal)
            if aspect != self._aspects[signal]:
                self._aspects[signal] = aspect
                self._listen(Event("aspect", time, signal, aspect, round_, settling, cause))

    @contextmanager
    def during(self, step: Step) -> Iterator[None]:
        self._listen(Event("step", self._railway.time, self._worded(step)))
        yield

    def _worded(self, step: Step) -> str:
        """Tracks are occupied and cleared, though the netlist holds only that they are set."""
        action, devices = step.action, self._build.netlist.by_name
        if isinstance(action, Set) and not action.refused and not step.keeping:
            for word, state in (("occupy", "down"), ("clear", "up")):
                if all(devices[name].kind == "track" and to == state for name, to in action.moves):
                    return f"{word} {', '.join(name for name, _ in action.moves)}"
        return unquoted(write_step(step))


def trace(
    build: Build, steps: Iterable[Step], listen: Callable[[Event], None], only: set[str] | None = None
) -> Outcome:
    """Run from power-up, and tell `listen` of each event as it comes."""
    railway = Railway(build)
    tracer = Tracer(railway, listen, only)
    listen(Event("step", 0.0, "power-up"))
    return run(railway, steps, tracer.during)
