"""`design` against the loading of what it writes, and proofs of designed plants against their aims."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import allrelay
from allrelay.importers import read_plan
from benchmarks.figures import Figure, in_turn, timed
from benchmarks.prove import proof_figure
from tests.outside import track_plans
from tests.trackplan.plans import SIDING, ladder

DRAIN, LIVERPOOL = "ts2/drain.json", "ts2/liverpool-st.json"


def designed(text: str, folder: Path) -> Path:
    allrelay.design(allrelay.loads(text)).write(folder, force=True)
    return folder / "plant.relay"


def real_plan(name: str) -> str:
    return read_plan(track_plans() / name).text


def figures(folder: Path) -> Iterator[Figure]:
    plans = {"a siding": SIDING, "a ladder of 200": ladder(200), "Liverpool Street": real_plan(LIVERPOOL)}
    for name, text in plans.items():
        plant = designed(text, folder)
        ours, peer = in_turn(
            partial(timed, designed, text, folder), partial(timed, allrelay.load, plant), repeats=3
        )
        yield Figure(f"`design` of {name}, against loading the result", ours, peer, "s", at_most=2)
    allrelay.prove(allrelay.load(designed(SIDING, folder)), trains=True)  # compiles what is not in the cache
    plant = designed(real_plan(DRAIN), folder)
    yield proof_figure("`prove --trains` of the designed Waterloo & City line", plant, 60, trains=True)


def largest_proof(folder: Path) -> Iterator[Figure]:
    plant = designed(real_plan(LIVERPOOL), folder)
    yield proof_figure(
        "`prove --trains` of the designed Liverpool Street", plant, 1800, trains=True, longest=1
    )
