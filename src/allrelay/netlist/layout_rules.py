"""What an interlocking owes its layout: the rules and aims that `rules from layout` stands for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from allrelay.diagnostics import NOWHERE, Place
from allrelay.netlist.conditions import FALSE, Aim, And, Condition, Implies, Not, Or, Past, Rule
from allrelay.netlist.flashing import LONGEST_BEAT
from allrelay.netlist.layout import Layout, Mast
from allrelay.netlist.locking_rules import Held, Locking, all_clear, all_of, any_of, by_rail
from allrelay.netlist.route_tree import FEW, RouteTree
from allrelay.netlist.routes import Route, RouteTable
from allrelay.netlist.signals import Signal
from allrelay.netlist.wiring import Contact

BASIC = ("conflicts", "signals", "switches", "flanks", "overlaps")
ALL = (*BASIC, "route-locking", "approach-locking", "crossings", "aspects", "clearing")
KINDS = (*ALL, "time-locking")
"""Time locking is a stricter form of approach locking, which few plants have."""


@dataclass(frozen=True)
class Choice:
    kinds: frozenset[str] = frozenset(BASIC)
    allowance: Fraction = Fraction(0)
    """How long a signal or a lock may lag its cause."""
    release: Fraction = Fraction(0)
    """The time of approach or time locking."""
    place: Place = NOWHERE


def detector_tracks(table: RouteTable) -> dict[Contact, dict[str, None]]:
    """By each side of a switch: the tracks that a train occupies while it is over points which lie so."""
    tracks: dict[Contact, dict[str, None]] = defaultdict(dict)
    for node in table.layout.nodes:
        for way in node.ways:
            sections = [table.sections[node.name, end] for end in way.ends]
            if node.kind == "derail" and sections[0] is not sections[1]:
                sections = []  # a train may wait right up against a derail at a joint
            for side in way.needs:
                tracks[side].update({section.name: None for section in sections if not section.dead})
    return tracks


class LayoutRules:
    def __init__(self, layout: Layout, signals: Iterable[Signal], choice: Choice) -> None:
        self.table, self.choice = RouteTable(layout), choice
        self.signals = {signal.name: signal for signal in signals}
        self.aspects = {name: signal.conditions() for name, signal in self.signals.items()}
        self.proceeds = {mast: self.signals[mast.signal].proceed() for mast in self.table.by_mast}
        self.reservations: list[Held] = []
        """What the rules of locking remember, once `rules` has made them."""

    def rules(self) -> Iterator[Rule]:
        makers = {
            "conflicts": self._conflicts,
            "signals": self._signals,
            "switches": self._switches,
            "flanks": self._flanks,
            "overlaps": self._overlaps,
            "route-locking": self._route_locking,
            "approach-locking": self._approach_locking,
            "time-locking": self._time_locking,
            "crossings": self._crossings,
            "aspects": self._aspect_sequence,
        }
        for kind, make in makers.items():
            if kind in self.choice.kinds:
                yield from make()

    def aims(self) -> Iterator[Aim]:
        if "clearing" in self.choice.kinds:
            for route in self.table.routes:
                cleared = all_of(self.proceeds[route.mast], *route.needs)
                yield Aim(f"route {route.name} can be cleared", cleared, self.choice.place)

    def _lasting(self, condition: Condition, more: Fraction = Fraction(0)) -> Condition:
        seconds = self.choice.allowance + more
        return Past("held", condition, seconds) if seconds else condition

    def _never_for_long(self, title: str, condition: Condition, more: Fraction = Fraction(0)) -> Rule:
        cure = "rules from layout: allowance TIME"
        return Rule(
            "never", title, self._lasting(condition, more), place=self.choice.place, cure_for_lag=cure
        )

    def _unrestricted(self, mast: Mast) -> list[Condition]:
        """The terms which say that it shows an aspect that promises a clear track."""
        return [self.proceeds[mast], *(Not(self.aspects[mast.signal][name]) for name in mast.restricting)]

    @cached_property
    def _locking(self) -> Locking:
        return Locking(self.table, self.proceeds, self.choice.place)

    def _conflicts(self) -> Iterator[Rule]:
        rank = {mast.signal: number for number, mast in enumerate(self.table.by_mast)}
        for first, own in self.table.by_mast.items():
            clashes: dict[Mast, dict[Condition, None]] = defaultdict(dict)
            for one in own:
                for other in self.table.clashes(one):
                    if rank[other.entrance] > rank[one.entrance]:
                        clashes[other.mast][And(tuple(dict.fromkeys(one.needs + other.needs)))] = None
            for second in sorted(clashes, key=lambda mast: rank[mast.signal]):
                title = f"signals {first.signal} and {second.signal} show proceed over conflicting routes"
                both = And((self.proceeds[first], self.proceeds[second], Or(tuple(clashes[second]))))
                yield Rule("never", title, both, place=self.choice.place)

    def _signals(self) -> Iterator[Rule]:
        for mast, own in self.table.by_mast.items():
            if all(route.needs for route in own):
                unlined = And((self.proceeds[mast], Not(Or(tuple(And(route.needs) for route in own)))))
                yield self._never_for_long(f"signal {mast.signal} shows proceed with no route lined", unlined)
            if any(route.tracks for route in own):
                clear = And(tuple(Implies(And(r.needs), And(tuple(map(Contact, r.tracks)))) for r in own))
                title = f"signal {mast.signal} shows proceed over occupied track"
                yield self._never_for_long(title, And((*self._unrestricted(mast), Not(clear))))

    def _switches(self) -> Iterator[Rule]:
        cleared: dict[Contact, list[Condition]] = defaultdict(list)
        for mast, routes in self.table.by_mast.items():
            needs, proceeds = list(dict.fromkeys(route.needs for route in routes)), self.proceeds[mast]
            if len(needs) > FEW:
                tree = RouteTree(needs)
                for side in tree.sides:
                    cleared[side].append(And((proceeds, tree.lined_but_for(side))))
                continue
            others = ((side, tuple(one for one in sides if one != side)) for sides in needs for side in sides)
            for side, rest in dict.fromkeys(others):
                cleared[side].append(And((proceeds, *rest)))
        for side, own in detector_tracks(self.table).items():
            wrongs: dict[str, Condition] = {}
            if own:
                wrongs["under a train"] = self._lasting(Not(And(tuple(map(Contact, own)))))
            if cleared[side]:
                wrongs["in the route of a signal at proceed"] = Or(tuple(cleared[side]))
            for words, wrong in wrongs.items():
                title, moves = f"switch {side.device} leaves {side.part} {words}", Past("leaves", side)
                yield Rule("never", title, And((moves, wrong)), strict=True, place=self.choice.place)

    def _flanks(self) -> Iterator[Rule]:
        if not self.table.flanks:
            return
        for mast, own in self.table.by_mast.items():
            if exposed := [all_of(*route.needs, Not(all_of(*route.flanks))) for route in own if route.flanks]:
                title = f"signal {mast.signal} shows proceed without flank protection"
                yield self._never_for_long(title, all_of(self.proceeds[mast], any_of(exposed)))
        held = self._locking.flanks(self._locking.by_signals(self.proceeds))
        yield from self._locking.rules({}, held, (), "on the flank of a signal at proceed", "")

    def _overlaps(self) -> Iterator[Rule]:
        if not any(self.table.overlaps.values()):
            return
        unrestricted = {mast: all_of(*self._unrestricted(mast)) for mast in self.proceeds}
        for mast, own in self.table.by_mast.items():
            if lacking := [all_of(*route.needs, Not(_has_overlap(route))) for route in own if route.overlaps]:
                title = f"signal {mast.signal} shows proceed without its overlap lined and clear"
                yield self._never_for_long(title, all_of(unrestricted[mast], any_of(lacking)))
        held = self._locking.overlaps(self._locking.by_signals(unrestricted), self.proceeds)
        moving, opposing = "in the overlap of a signal at proceed", "over another signal's overlap"
        yield from self._locking.rules({}, (), held, moving, opposing)

    def _locked(self, ways: Held, moving: str, opposing: str) -> Iterator[Rule]:
        self.reservations.append(ways)
        locking, reserved = self._locking, by_rail(ways)
        held, overlaps = list(locking.switches(ways)), []
        if "flanks" in self.choice.kinds:
            held += locking.flanks(reserved)
        if "overlaps" in self.choice.kinds:
            # A restricting aspect has no overlap, and a reservation does not tell which aspect made it.
            on_sight = {route.next_signal for route in self.table.routes if route.mast.restricting}
            overlaps = locking.overlaps(reserved, (mast for mast in self.proceeds if mast not in on_sight))
        return locking.rules(reserved, held, overlaps, moving, opposing)

    def _route_locking(self) -> Iterator[Rule]:
        return self._locked(self._locking.by_trains(), "ahead of a train", "against a train in its route")

    def _approach_locking(self) -> Iterator[Rule]:
        held = self._locking.by_time(self.choice.release, False, self._lasting)
        return self._locked(held, "under approach locking", "against approach locking")

    def _time_locking(self) -> Iterator[Rule]:
        held = self._locking.by_time(self.choice.release, True, self._lasting)
        return self._locked(held, "under time locking", "against time locking")

    def _crossings(self) -> Iterator[Rule]:
        for mast, own in self.table.by_mast.items():
            if foul := [
                all_of(*route.needs, Not(all_clear(route.fouling))) for route in own if route.fouling
            ]:
                title = f"signal {mast.signal} shows proceed across another road's occupied track"
                yield self._never_for_long(title, all_of(*self._unrestricted(mast), any_of(foul)))

    def _aspect_sequence(self) -> Iterator[Rule]:
        for mast in self.table.layout.masts:
            signal, shows = self.signals[mast.signal], self.aspects[mast.signal]
            warns = any(
                signal.meanings[name] == "approach" and signal.promises(name) == "nothing"
                for name in signal.proceeding
            )
            if not warns and not mast.distant:
                continue  # with no way to warn of a Stop, its Clear says only that the route is clear
            paths = list(self.table.paths(mast) if mast.distant else self.table.by_mast[mast])
            ahead = [(path, self.table.signal_at(path.headings[-1])) for path in paths]
            bumpers = [all_of(*path.needs) for path in paths if self.table.nodes[path.nodes[-1]].bumper]
            for name in signal.proceeding:
                if (promise := signal.promises(name)) == "nothing":
                    continue
                stops = [all_of(*path.needs, self._falls_short(one, promise)) for path, one in ahead if one]
                for words, lined in (
                    ("a Stop or a Restricting", any_of(stops)),
                    ("a bumper", any_of(bumpers)),
                ):
                    if lined != FALSE:
                        title = f"signal {mast.signal} shows {name} toward {words}"
                        lag = LONGEST_BEAT if signal.lingers(name) else Fraction(0)
                        yield self._never_for_long(title, all_of(shows[name], lined), lag)

    def _falls_short(self, mast: Mast, promise: str) -> Condition:
        """It shows less than the signal behind it promised. A dark one may only be approach-lit."""
        short = self.signals[mast.signal].stopping + (mast.restricting if promise == "proceed" else ())
        return any_of(self.aspects[mast.signal][name] for name in short)


def _has_overlap(route: Route) -> Condition:
    return any_of(all_of(*path.needs, *map(Contact, path.tracks)) for path in route.overlaps)
