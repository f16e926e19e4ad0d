"""A circuit that is wired to real apparatus: points that report for themselves, and levers in real time."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from allrelay.compiler.logic import Control
from allrelay.diagnostics import Refused
from allrelay.netlist import Contact, Netlist
from allrelay.netlist.kinds.calls import ratings
from allrelay.simulation import stops
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_OTHER = {"N": "R", "R": "N"}


@dataclass
class _Points:
    reported: str | None = None
    closed: str | None = None
    """The contact that was last closed on the strength of a report."""
    doubted_until: int = 0


@dataclass
class _Throw:
    control: Control
    target: int
    stands: Collection[int]
    """The positions at which a lock ends it. At any other it presses on."""


def _wired(netlist: Netlist, reporting: Collection[str]) -> Netlist:
    """No lock can hold a train back, and a machine that reports never ends a stroke by itself."""
    return replace(
        netlist,
        locks=tuple(lock for lock in netlist.locks if netlist.by_name[lock.control].kind != "track"),
        obstructed=tuple(Contact(switch, side) for switch in reporting for side in _OTHER),
    )


class FieldEngine(Engine):
    """`reporting` are the switches whose contacts follow real points.

    A broken rule does not stop it, since real points lose detection and real tracks drop at any time.
    """

    def __init__(self, netlist: Netlist, reporting: Collection[str], warn: Callable[[str], object]) -> None:
        rules = [replace(rule, strict=False) for rule in netlist.rules]
        super().__init__(Build(_wired(netlist, reporting), rules=rules))
        self._warn = warn
        self.heeding_rules = False
        self._broken: set[int] = set()
        self._points = {switch: _Points() for switch in reporting}
        self._throws: dict[str, _Throw] = {}
        self._dwelling: dict[str, int] = {}  # by lever: the tick of its next step

    def check(self) -> None:
        if self.pass_broken_rule() and self.heeding_rules:
            self._tell_of_rules()
        super().check()

    def _tell_of_rules(self) -> None:
        rules = stops.broken_rules(self.view(), strict_only=False)
        for rule in rules:
            if id(rule) not in self._broken:
                self._warn(stops.broken(self.view(), [rule], self.time).diagnostic.message)
        self._broken = set(map(id, rules))

    def next_tick(self) -> int | None:
        due = [*self._dwelling.values(), *(points.doubted_until for points in self._points.values())]
        return min((tick for tick in (super().next_tick(), *due) if tick and tick > self.now), default=None)

    def work(self) -> list[Control]:
        """Do what is due at this tick. Gives the controls that a lock has stopped short."""
        self._follow_points()
        refused = self._step_levers() if self._throws else []
        self._follow_points()
        if not self.breaks_a_rule:
            self._broken.clear()
        for heat in {heat.names: heat for heat in self.dead_heats}.values():
            self._warn(heat.warning(self.base).message)
        self.dead_heats.clear()
        return refused

    # Points

    def lies(self, switch: str) -> str | None:
        return next((side for side in _OTHER if self.is_up(f"{switch}.{side}")), None)

    def drive(self, switch: str) -> str | None:
        """The side toward which the motor is running."""
        amps = self.view().current(switch)
        if abs(amps) < ratings(self.base.netlist.by_name[switch])[0]:
            return None
        return "N" if amps > 0 else "R"

    def report(self, switch: str, side: str | None) -> None:
        points = self._points[switch]
        points.reported, points.doubted_until = side, 0

    def _follow_points(self) -> None:
        for switch, points in self._points.items():
            lies, side = self.lies(switch), points.reported
            if lies and lies != side:
                self.put({f"{switch}.{lies}": False})
                lies = points.closed = None
            if lies or side is None:
                continue
            drive = self.drive(switch)
            if drive == _OTHER[side] or points.closed == side:
                # They have been called away since that report, and may be moving without a word.
                travel = self.base.logic.armatures[self.nodes[f"{switch}.{side}"]].delays[0]
                points.closed, points.doubted_until = None, self.now + max(1, travel)
            elif self.now >= points.doubted_until:
                points.closed = side
                parts = (side, f"{side}I") if drive and f"{switch}.{side}I" in self.nodes else (side,)
                self.put({f"{switch}.{part}": True for part in parts})

    # Levers

    def throw(self, control: Control, target: int, stands: Collection[int]) -> None:
        """It moves in `work`, a position at a time, and dwells at those that it passes."""
        self._throws[control.name] = _Throw(control, target, stands)

    def _step_levers(self) -> list[Control]:
        """Throws that are asked for together are tried until none can move, so their order is no matter."""
        self._dwelling = {name: tick for name, tick in self._dwelling.items() if tick > self.now}
        locked: dict[str, Refused] = {}
        while any([self._step(throw, locked) for throw in list(self._throws.values())]):  # noqa: C419
            locked.clear()
        refused = []
        for name, error in locked.items():
            throw = self._throws[name]
            if self.stands(throw.control) in throw.stands and not self._freed_by_another(throw.control):
                del self._throws[name]
                self._warn(error.diagnostic.message)
                refused.append(throw.control)
        return refused

    def _freed_by_another(self, control: Control) -> bool:
        """Whether a lever that its locking names is still on its way."""
        return any(rival in self._dwelling for guard in control.guards for rival in guard.rivals)

    def _step(self, throw: _Throw, locked: dict[str, Refused]) -> bool:
        control, origin = throw.control, self.stands(throw.control)
        if origin == throw.target:
            del self._throws[control.name]
            return False
        if control.name in self._dwelling:
            return False
        step = control.step(origin, throw.target)
        try:
            self.set([(control, step)])
        except Refused as error:
            locked[control.name] = error
            return False
        if step != throw.target and control.dwell:
            self._dwelling[control.name] = self.now + control.dwell
        return True
