"""Writes the files in wired/ from the route table: routes.csv and notches.csv.

Run `python wire.py` after a change to either. It needs only the standard library.
"""

import csv
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

HERE = Path(__file__).parent
# These signals have none back to back with them, on a track that is worked both ways. A train that has just
# passed one may reverse. So a high arm that leads there needs the first track beyond clear, unless the
# first switch or frog in it lies for another road.
ONE_WAY_JOINTS = {"36": "24", "37": "25", "46": "48", "73": "72", "84": "88", "85": "90"}
OTHER_SIDE = {"N": "R", "R": "N"}
Item = TypeVar("Item")


@dataclass(frozen=True)
class Notch:
    """One way through one track circuit, in one direction."""

    rotor: str
    number: str
    track: str
    start: str
    end: str
    lies: tuple[tuple[str, str], ...]
    """Each switch that it needs, with its side. Derails that guard its flank are among them."""
    fouling: tuple[str, ...]
    """Tracks that cross it at a diamond."""

    def __str__(self) -> str:
        return f"{self.rotor}.{self.number}"


@dataclass(frozen=True)
class Route:
    """From a signal to an exit. It has a call-on, and if `high`, a track-circuit route as well."""

    signal: str
    key: str
    exit: str
    high: bool
    notches: tuple[Notch, ...]
    beyond: str
    """The track past the last notch, if the route leaves the plant."""

    @property
    def name(self) -> str:
        return f"{self.signal}-{self.exit}"

    @property
    def positions(self) -> list[str]:
        return [self.exit] * self.high + [f"C{self.exit}"]

    @property
    def tracks(self) -> list[str]:
        return [notch.track for notch in self.notches] + self.beyond.split()

    @property
    def lies(self) -> list[tuple[str, str]]:
        return list(dict.fromkeys(lie for notch in self.notches for lie in notch.lies))


@dataclass(frozen=True)
class Table:
    notches: list[Notch]
    routes: list[Route]
    derails: set[str]
    """Those with a machine of their own. They go normal without a call."""

    def signals(self) -> dict[str, list[Route]]:
        return grouped(self.routes, lambda route: route.signal)

    def conflicts(self, notch: Notch) -> list[Notch]:
        """Notches of other sequence switches that must not be latched along with this one."""
        contrary = {(switch, OTHER_SIDE[side]) for switch, side in notch.lies}
        exits = {route.notches[-1] for route in self.routes}
        return [
            other
            for other in self.notches
            if other.rotor != notch.rotor
            and (
                other.track in notch.fouling
                or not contrary.isdisjoint(other.lies)
                # Two trains would run head on to signals that stand back to back.
                or (other.end == notch.end and {notch, other} <= exits)
            )
        ]

    def before(self, notch: Notch) -> list[Notch]:
        """The notches from which a train can run on to the joint at which this one starts."""
        return [other for other in self.notches if other.end == notch.start and other.track != notch.track]

    def approach(self, notch: Notch) -> str:
        """The track behind the signal at the start of a notch."""
        leaving = (route for route in self.routes if route.notches[-1].end == notch.start)
        return next(route.tracks[-1] for route in leaving if route.tracks[-1] != notch.track)


def read_table(folder: Path = HERE) -> Table:
    def rows(name: str) -> list[dict[str, str]]:
        return list(csv.DictReader((folder / name).read_text(encoding="utf-8").splitlines()))

    notches = {}
    derails: set[str] = set()
    for row in rows("notches.csv"):
        rotor, number = row["notch"].split(".")
        lies = tuple((lie[:-1], lie[-1]) for lie in row["switches"].split() + row["flank"].split())
        derails.update(lie[:-1] for lie in row["flank"].split())
        fouling = tuple(row["fouling"].split())
        notches[row["notch"]] = Notch(rotor, number, row["track"], row["from"], row["to"], lies, fouling)
    routes = []
    for row in rows("routes.csv"):
        used = tuple(notches[name] for name in row["notches"].split())
        routes.append(
            Route(row["signal"], row["key"], row["exit"], row["high"] == "yes", used, row["beyond"])
        )
    return Table(list(notches.values()), routes, derails)


def grouped(items: Iterable[Item], key: Callable[[Item], str]) -> dict[str, list[Item]]:
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def by_rotor(notches: Iterable[Notch]) -> dict[str, list[Notch]]:
    return grouped(notches, lambda notch: notch.rotor)


def series(*elements: str) -> str:
    return " -- ".join(elements)


def parallel(branches: Iterable[str]) -> str:
    listed = list(branches)
    return listed[0] if len(listed) == 1 and " " not in listed[0] else f"[{' | '.join(listed)}]"


def not_latched_in(notches: Iterable[Notch]) -> list[str]:
    """A sequence switch that is only passing a notch has its latch lifted, and locks nothing."""
    return [
        parallel([f"{rotor}-LK", series(*(f"!{notch}" for notch in own))])
        for rotor, own in by_rotor(notches).items()
    ]


def pointing(routes: list[Route]) -> str:
    return parallel(f"{route.key}.{position}" for route in routes for position in route.positions)


def keys(table: Table) -> Iterator[str]:
    yield "# The route keys and their signals. A position that starts with C is a call-on."
    for key, routes in grouped(table.routes, lambda route: route.key).items():
        signals = grouped(routes, lambda route: route.signal)
        positions = " ".join(position for route in routes for position in route.positions)
        yield f"\nlever {key}: positions OFF {positions}, key"
        yield f"input {key}PB: lamps {' '.join(f'{signal}GK {signal}RK' for signal in signals)}"
        yield f"use route_key({key})"
        for signal, own in signals.items():
            kind, first = "high" if any(route.high for route in own) else "dwarf", own[0].notches[0]
            behind = table.approach(first)
            approach = parallel([series(behind, f"{behind}P", *not_latched_in(table.before(first)))])
            yield f"use {kind}_signal({signal}, {key}, {first.track}, {approach})"


def notches(table: Table) -> Iterator[str]:
    yield "# The contacts of each sequence switch, notch by notch. sequence-switch.relay explains the wires."
    entrances = {route.notches[0]: route.signal for route in table.routes}
    for rotor, own in by_rotor(table.notches).items():
        yield f"\nuse sequence_switch({rotor}, {len(own) + 1})"
        for notch in own:
            users = grouped((route for route in table.routes if notch in route.notches), lambda r: r.signal)
            call = parallel(series(f"{signal}KR", pointing(routes)) for signal, routes in users.items())
            lined = (f"{switch}{side}WC -- !{switch}{OTHER_SIDE[side]}L" for switch, side in notch.lies)
            behind = [f"{entrances[notch]}AS"] if notch in entrances else not_latched_in(table.before(notch))
            yield f"\n# {notch.track}, from {notch.start} to {notch.end}"
            yield f"use notch({rotor}, {notch.number}, {call})"
            yield series("B", str(notch), *not_latched_in(table.conflicts(notch)), f"@{rotor}-intact")
            yield series("B", str(notch), *lined, f"@{rotor}-lined")
            yield series("B", str(notch), notch.track, f"{notch.track}P", *behind, f"@{rotor}-released")


def locking(table: Table) -> Iterator[str]:
    yield "# The notches that call each switch to one side, and lock it against the other."
    lies = {lie for notch in table.notches for lie in notch.lies}
    for switch, side in sorted(lies, key=lambda lie: (int(lie[0]), lie[1])):
        needing = [notch for notch in table.notches if (switch, side) in notch.lies]
        calls = (series(f"{rotor}-PR", parallel(map(str, own))) for rotor, own in by_rotor(needing).items())
        yield ""
        if side == "R" or switch not in table.derails:
            yield series("B", parallel(calls), f"({switch}{side}Z)", "N")
        yield series("B", *not_latched_in(needing), f"({switch}{OTHER_SIDE[side]}L)", "N")


def controls(table: Table) -> Iterator[str]:
    yield "# For each route: when a push is accepted, and when the call-on and the high arm may clear."
    high = {route.signal for route in table.routes if route.high}
    for route in table.routes:
        signal, key, used = route.signal, route.key, {notch.rotor for notch in route.notches}
        free = [f"[{notch.rotor}.HOME | {notch}] -- !{notch.rotor}-LK" for notch in route.notches]
        conflicts = dict.fromkeys(other for notch in route.notches for other in table.conflicts(notch))
        for rotor, own in by_rotor(conflicts).items():
            if rotor not in used:
                free += [f"!{rotor}-LK", *(f"!{other}" for other in own)]
        proved = [f"{notch} -- {notch.rotor}-WP" for notch in route.notches]
        yield f"\n# {signal} to {route.exit}"
        yield series("B", pointing([route]), *free, f"@{signal}-free")
        yield series("B", f"{key}.C{route.exit}", *proved, f"@{signal}-callon")
        if route.high:
            tracks = route.tracks + [track for notch in route.notches for track in notch.fouling]
            if switch := ONE_WAY_JOINTS.get(route.exit):
                past = table.signals()[route.exit][0].notches[0]
                tracks.append(f"[{past.track} | {switch}{OTHER_SIDE[dict(past.lies)[switch]]}WC]")
            yield series("B", f"{key}.{route.exit}", *proved, *tracks, f"@{signal}-high")
            if route.beyond or route.exit in high:
                yield series("B", f"{key}.{route.exit}", route.beyond or f"{route.exit}H", f"@{signal}-ahead")


def rules(table: Table) -> Iterator[str]:
    def locked(lies: Iterable[tuple[str, str]], otherwise: str = "") -> str:
        return " & ".join(f"!{switch}{OTHER_SIDE[side]}L" for switch, side in lies) or otherwise

    yield "# The rules of every route and notch. route.relay states them."
    for signal, routes in table.signals().items():
        lined = " | ".join(f"{route.name}-LINED" for route in routes)
        yield f'\nalways "{signal} clears only for a route of the table": {signal}.proceed -> {lined}'
        for route in routes:
            name = route.name
            yield f"condition {name}-LINED: {' & '.join(f'{switch}W.{side}' for switch, side in route.lies)}"
            yield f"condition {name}-LOCKED: {locked(route.lies)}"
            yield f"use route_rules({signal}, {route.exit}, {name}-LINED, {name}-LOCKED)"
    pairs = dict.fromkeys(pair for route in table.routes for pair in pairwise(route.notches))
    for notch in table.notches:
        name = f"{notch.rotor}-{notch.number}-LOCKED"
        yield f"\ncondition {name}: {locked(notch.lies, f'!{notch.rotor}-HR')}"
        yield f"use notch_rules({notch.rotor}, {notch.number}, {notch.track}, {name})"
        for after in (second for first, second in pairs if first == notch):
            yield f"use holds_next({notch.rotor}, {notch.number}, {after.rotor}, {after.number})"


def runs(table: Table) -> Iterator[str]:
    yield "# A scenario for every key position, which sets the route, runs a train and sees it released."
    yield f"\ncondition ALL-HOME: {' & '.join(f'{rotor}.HOME' for rotor in by_rotor(table.notches))}"
    for signal, routes in table.signals().items():
        yield ""
        call_on = "CallOn" if any(route.high for route in routes) else "Restricting"
        for route in routes:
            high, there = ("Clear", "end") if route.beyond else ("Approach", "signal")
            for position, aspect in zip(route.positions, [high] * route.high + [call_on], strict=True):
                way = f"{route.name}-LINED, {route.tracks[-1]}"
                yield f"use run_to_{there}({signal}, {route.key}, {position}, {aspect}, {way})"


def wrapped(statement: str) -> str:
    """A statement goes on after a line that ends in `--`, `|`, `&` or a comma."""
    unbroken = statement.replace(" ", "\0")
    for mark in ("--", "|", "&", ","):
        unbroken = unbroken.replace(f"{mark}\0", f"{mark} ")
    lines = textwrap.wrap(
        unbroken, 110, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
    )
    return "\n".join(lines).replace("\0", " ")


def files(table: Table) -> dict[str, str]:
    """The text of each file in wired/, by its name."""
    texts = {}
    for part in (keys, notches, locking, controls, rules, runs):
        title, *lines = "\n".join(part(table)).split("\n")
        warning = "# wire.py writes this file from routes.csv and notches.csv."
        texts[f"{part.__name__}.relay"] = "\n".join([title, warning, *map(wrapped, lines), ""])
    return texts


if __name__ == "__main__":
    (HERE / "wired").mkdir(exist_ok=True)
    for file_name, text in files(read_table()).items():
        (HERE / "wired" / file_name).write_text(text, encoding="utf-8")
