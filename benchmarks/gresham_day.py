"""A day of traffic at Gresham, as the text of scenario steps: 190 trains in exactly 24 hours.

The towerman pushes the keys for a whole move, and pulls each one once the train has passed its signal.
Moves that share no track overlap. The steps expect every signal to clear and to go to Stop behind its
train, and every train to get through.
"""

import csv
import random
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from allrelay.language import read_file
from allrelay.netlist.routes import routes

PLANT = Path(__file__).parents[1] / "circuits" / "gresham"
HOUR = 3600
DAY = 24 * HOUR
FOOT, MPH = 0.3048, 0.44704
LINING = 20
"""Seconds from pushing the keys until the train enters, and from its leaving until the next push."""

# The trains of a day, their length in feet and speed in mph, and their ways outbound and inbound. A way
# is the end at which it starts, its first signal, and then each key position. The counts of passenger
# trains are the article's, and transfer cuts make up the rest.
MAIN = (["T5 5 945 45 WM", "T4 4 35 43 WM"], ["EM 60 42 34 T4", "EM 60 40 32 T3"])
SUBURBAN = (["T5 5 85 WS", "T4 4 85 WS"], ["ES 92 36 T4", "ES 92 36 T3"])
EAST_AND_WEST = (["WB 67 65 97 WS"], ["ES 92 86 78 EB"])
TRANSFER = (
    ["T2 2 C33 C41 CWM", "T6 6 C945 C45 CSIDING", "EB 66 CYARD", "WB 67 46 CWM", "SPUR 95 CWS"],
    ["EM 60 40 32 T2", "SIDING 62 C44 C1 CT6", "EM 60 73 CEB", "TEAM 28 CT3", "WS 93 CSPUR"],
)
SERVICES = [
    (20, 1000, 45, MAIN),
    (30, 500, 35, MAIN),
    (64, 400, 30, SUBURBAN),
    (10, 800, 25, EAST_AND_WEST),
    (7, 800, 25, EAST_AND_WEST),
    (59, 1200, 15, TRANSFER),
]


@dataclass(frozen=True)
class Leg:
    """One route of the table."""

    key: str
    exit: str
    meters: float
    tracks: frozenset[str]
    """Its own, and those that cross it."""


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((PLANT / name).read_text(encoding="utf-8").splitlines()))


def _plant() -> tuple[dict[tuple[str, str], Leg], dict[str, tuple[str, float]]]:
    """Each route by its signal and key position; and for each end, its approach track and length."""
    layout = read_file(PLANT / "gresham.relay").layout
    rails = layout.rails()
    meters = {
        (route.mast.signal, route.tracks): float(sum(rails[ends][0].length for ends in pairwise(route.nodes)))
        for route in routes(layout)
    }
    notches = {row["notch"]: row for row in _rows("notches.csv")}
    legs = {}
    for row in _rows("routes.csv"):
        used = [notches[name] for name in row["notches"].split()]
        tracks = (*(notch["track"] for notch in used), *row["beyond"].split())
        fouling = (track for notch in used for track in notch["fouling"].split())
        leg = Leg(row["key"], row["exit"], meters[row["signal"], tracks], frozenset((*tracks, *fouling)))
        legs[row["signal"], row["exit"]] = legs[row["signal"], f"C{row['exit']}"] = leg
    ends = {node.name for node in layout.nodes if node.kind == "end"}
    return legs, {
        end: (section.name, float(rail.length)) for (end, _), (rail, section) in rails.items() if end in ends
    }


def _timetable() -> list[tuple[int, int, int, str]]:
    """(time due, feet, mph, way) in order of time. Half of the passenger trains run in the peaks."""
    chance = random.Random(1953)
    due = []
    for count, feet, mph, ways in SERVICES:
        for number in range(count):
            inbound = number % 2
            if ways is not TRANSFER and number % 4 < 2:
                hour = (7 if inbound else 16.5) + 2 * chance.random()
            else:
                hour = 23 * chance.random()
            choices = ways[inbound]
            due.append((int(hour * HOUR), feet, mph, choices[number // 2 % len(choices)]))
    return sorted(due)


def day() -> str:
    legs, approaches = _plant()
    free_at: dict[str, int] = {}
    events: list[tuple[int, str]] = []
    for number, (due, feet, mph, way) in enumerate(_timetable(), 1):
        end, signal, *positions = way.split()
        approach, meters = approaches[end]
        moves = []
        for position in positions:
            moves.append((signal, position, legs[signal, position]))
            signal = legs[signal, position].exit
        tracks = {approach}.union(*(leg.tracks for _, _, leg in moves))
        pushed = max(due, *(free_at.get(track, 0) for track in tracks))
        enters, speed = pushed + LINING, mph * MPH
        events += [
            (pushed, "set " + ", ".join(f"{leg.key} {position}" for _, position, leg in moves)),
            (pushed, "set " + ", ".join(f"{leg.key}PB up" for _, _, leg in moves)),
            (enters, "expect " + " & ".join(f"{signal}.proceed" for signal, _, _ in moves)),
            (enters, f"train M{number}: at {end}, length {feet}ft, speed {mph}mph"),
        ]
        for signal, _, leg in moves:
            passed = enters + int(meters / speed) + 3
            events += [(passed, f"expect {signal}.Stop"), (passed, f"set {leg.key}PB down")]
            meters += leg.meters
        gone = enters + int((meters + feet * FOOT) / speed) + 3
        events.append((gone, f"expect M{number}.gone"))
        free_at.update(dict.fromkeys(tracks, gone + LINING))
    events.append((DAY, "expect ALL-HOME"))

    steps, now = [], 0
    for time, step in sorted(events, key=lambda event: event[0]):
        steps += [f"wait {time - now}s"] * (time > now) + [step]
        now = time
    return "\n".join(steps) + "\n"
