"""Tries every single fault, and sorts each into wrong-side, right-side or unseen.

| catalog     | the faults, and which of them are alike                          |
| breakers    | many faults in one compilation                                   |
| observables | what is compared, and what a difference means                    |
| sweep       | the compiled loop that plays a faulty plant beside the sound one |
| trials      | one fault's verdict, and the steps that show it                  |
| sheet       | the results as CSV                                               |
"""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from fnmatch import translate
from typing import NamedTuple

from allrelay.analysis.faults.breakers import BREAKERS, Suspect
from allrelay.analysis.faults.catalog import CREDIBLE, KINDS, Listed, catalog
from allrelay.analysis.faults.trials import Judgment, Side, Trials
from allrelay.analysis.replaying import written
from allrelay.analysis.stimulus import WALKS, Basis, tapes_of
from allrelay.analysis.workers import Workers, spread
from allrelay.budget import Budget, OutOfTime
from allrelay.diagnostics import UnknownName, listing
from allrelay.language import unquoted, write_fault
from allrelay.language.quoting import split_words
from allrelay.netlist import Contact, Fail, Fault, Load, Step, fold
from allrelay.simulation.arguments import strings
from allrelay.simulation.circuit import Circuit, build_of
from allrelay.spreadsheet import sheet

__all__ = ["Faults", "Tried", "faults"]


class Tried(NamedTuple):
    fault: str
    """As a `fault` step writes it."""
    side: Side
    effect: str
    scenario: str
    like: str
    """The fault, earlier in the list, that opens the same wiring, and so stands for this one."""
    file: str
    line: int
    steps: tuple[str, ...]


class Faults(NamedTuple):
    tried: tuple[Tried, ...]
    kinds: tuple[str, ...]
    complete: bool
    basis: Basis

    @property
    def note(self) -> str:
        """Why the result shows nothing, if it exercised nothing. It is then not `complete`."""
        if self.complete or self.on("untried") or self.on("wrong-side"):
            return ""
        return "nothing was moved while the faults were tried" if self.tried else "there is no fault to try"

    def on(self, side: Side) -> list[Tried]:
        return [one for one in self.tried if one.side == side]

    def csv(self) -> str:
        columns = ("fault", "name", "side", "effect", "scenario", "like", "file", "line")
        rows = (_shown(one) for one in self.tried)
        return sheet([columns, *([row[column] for column in columns] for row in rows)])


def _shown(one: Tried) -> dict[str, object]:
    texts = {"fault": one.fault, "name": split_words(one.fault)[1], "like": one.like}
    return one._asdict() | {column: unquoted(text) for column, text in texts.items()}


def _chosen(listed: Iterable[Listed], patterns: Sequence[str]) -> dict[str, Listed]:
    """By their text."""
    named = {write_fault(one.fault): one for one in listed}
    wanted: set[str] = set()
    for pattern in patterns:
        glob = fold(unquoted(pattern))
        matches = re.compile(translate(glob)).match
        own = [text for text in named if glob in _names(named[text].fault)]
        own = own or [text for text in named if any(map(matches, _names(named[text].fault)))]
        if not own:
            raise UnknownName(f"no fault of these kinds matches {pattern}")
        wanted.update(own)
    return {text: one for text, one in named.items() if text in wanted or not patterns}


def _names(fault: Fault) -> list[str]:
    """What a pattern may match: its whole text, and each name in it, with and without its part."""
    names = [unquoted(write_fault(fault))]
    for named in filter(None, (fault.target, fault.other)):
        if not isinstance(named, Load):
            names.append(str(named))
        if isinstance(named, Contact | Load):
            names.append(named.device)
    return list(map(fold, names))


def _jobs(distinct: Iterable[Listed]) -> Iterator[tuple[Suspect, ...]]:
    """A fault that has no breaker takes a compilation of its own, so a job has few of those."""
    job, weight = list[Suspect](), 0
    for one in distinct:
        job.append(Suspect(one.fault, one.sites))
        weight += 1 if one.sites else 4
        if weight >= len(BREAKERS):
            yield tuple(job)
            job, weight = [], 0
    if job:
        yield tuple(job)


def faults(
    circuit: Circuit,
    *,
    kinds: Collection[str] = CREDIBLE,
    only: Sequence[str] = (),
    scenarios: Sequence[str] = (),
    walks: int | None = None,
    timeout: float | Budget | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
) -> Faults:
    """Try each fault of those kinds in the scenarios. `only` has globs for a fault's text, or a name in it.

    Unless `walks` is given, there are random walks only if the circuit has no scenario.
    """
    kinds, only = strings(kinds, "a kind of fault"), strings(only, "a glob")
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        raise ValueError(f"a kind of fault is {listing(KINDS, 'or', most=len(KINDS))}, not {unknown[0]!r}")
    budget, workers, build = Budget.of(timeout), Workers(cores, scheduler), build_of(circuit)
    listed = _chosen(catalog(build.netlist, kinds), only)
    if walks is None:
        walks = 0 if build.netlist.scenarios else WALKS
    tapes, basis = tapes_of(build, scenarios, walks, budget, seed)
    first: dict[Hashable, Listed] = {}
    for one in listed.values():
        first.setdefault(one.effect, one)

    verdicts: dict[Fault, Judgment] = {}
    if tapes and not budget.over:
        with suppress(OutOfTime):
            trials, wrong = Trials(circuit, tapes, budget), 0
            for job, results in spread(trials, _jobs(first.values()), workers, budget):
                for (fault, _), verdict in zip(job, results, strict=False):  # the budget may cut a job short
                    verdicts[fault] = trials.shortened(verdict, budget)
                    wrong += verdict.side == "wrong-side"
                    done = f"{len(verdicts):,} of {len(first):,}"
                    budget.progress(f"{done} distinct faults, {wrong:,} wrong-side")

    tried = []
    for text, (fault, place, effect, _) in listed.items():
        standing = first[effect].fault
        side, what, scenario, steps = verdicts.get(standing, Judgment("untried"))
        own = written(Step(Fail(fault)) if isinstance(step.action, Fail) else step for step in steps)
        like = "" if standing == fault else write_fault(standing)
        place = place.in_own_file
        tried.append(Tried(text, side, what, scenario, like, place.path, place.line, own))
    moved = any(tape.frames for tape in tapes) or not build.logic.controls
    complete = moved and bool(tried) and all(one.side != "untried" for one in tried)
    return Faults(tuple(tried), tuple(kind for kind in KINDS if kind in kinds), complete, basis)
