"""Takes a circuit's claims in turn, the easy ones first, so that each can use the lemmas of the others."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, count
from math import inf

from allrelay.analysis.prove.clauses import Clauses
from allrelay.analysis.prove.exploring import explore
from allrelay.analysis.prove.frames import Lemmas, Settled
from allrelay.analysis.prove.guessing import Guesser
from allrelay.analysis.prove.heats import Heats
from allrelay.analysis.prove.hunting import hunt
from allrelay.analysis.prove.induction import Induction
from allrelay.analysis.prove.replay import Replay, Steps, steps_to
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.search import Goal, Search
from allrelay.analysis.prove.system import System
from allrelay.analysis.prove.timing import TooManyDelays
from allrelay.analysis.prove.verdicts import NO_BUZZ, NO_SHORT, Proof, Verdict
from allrelay.analysis.prove.walking import Walker, holds
from allrelay.analysis.stimulus import Tape, record
from allrelay.budget import Budget, OutOfTime
from allrelay.compiler.aig import TRUE
from allrelay.compiler.shannon_expansion import without_meshes
from allrelay.diagnostics import Buzz, Diagnostic, Misbehavior, RuleBroken, ShortCircuit, listing
from allrelay.language import title_key, write_condition, write_title
from allrelay.netlist import And, Condition, Implies, Named, Not, Or, Past, Rule
from allrelay.simulation.assumptions import assumptions_of
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_FIRST_EFFORT = 3000  # solver calls and steps for one claim, at its first try
_ROUNDS = (8, 12, 16, 24, 32)  # of induction: two of these at a claim's first try, and one more at each other
_FIRST_RUNS = 500  # on the kernel, after the first try, for the claims that are still open
_PREMISE_TRIES = 3  # since a premise changes no verdict
_MOST_LAPS = 64  # of one armature in serial rounds, past which a buzz is left open
_NO_TIME = "there was no time left"
_COUNTS_BEATS = "it depends on a count of more delays than a proof can follow, such as the beats of a flasher"
_UNCONFIRMED = "a way to break it was found, but the kernel ends its dead heat otherwise"


Stopped = OutOfTime


class _Tired(Exception):
    """One try has used up its effort."""


def _joint(term: Condition) -> bool:
    match term:
        case And() | Not(Or((_, _, *_))):
            return True
    return isinstance(term, Or) and any(map(_joint, term.terms))


def premises(rule: Rule) -> Iterator[Condition]:
    """The parts of a rule without which it would ask for nothing."""
    stack = [rule.condition]
    while stack:
        match term := stack.pop():
            case Named(_, inner) if term is rule.condition or rule.kind == "always":
                stack.append(inner)
            case Implies(premise, conclusion) if rule.kind == "always":
                yield premise
                stack.append(conclusion)
            case And(terms) if rule.kind == "always":
                stack += reversed(terms)
            case And(terms) if len(terms) > 1:
                # That several things never hold together is what such a rule claims, not what it assumes.
                yield from (one for one in terms if not _joint(one))
            case Past("held", inner) if rule.kind == "never":
                stack.append(inner)


def conclusions(rule: Rule) -> Iterator[Condition]:
    """What a rule demands once its premises hold: the terms after `->`, or the opposites of a `never`'s."""
    stack = [(rule.condition, False)]
    while stack:
        term, implied = stack.pop()
        match term:
            case Named(name, inner) if "." not in name:
                stack.append((inner, implied))
            case Past("held", inner) if rule.kind == "never":
                stack.append((inner, implied))
            case And(terms) if rule.kind == "never":
                yield from (_negated(one) for one in terms if len(terms) > 1 and _joint(one))
            case And(terms):
                stack += ((one, implied) for one in reversed(terms))
            case Implies(_, conclusion) if rule.kind == "always":
                stack.append((conclusion, True))
            case _ if implied:
                yield term


def _negated(term: Condition) -> Condition:
    return term.term if isinstance(term, Not) else Not(term)


def memories(rule: Rule) -> Iterator[Condition]:
    """Those of its premises, or of their parts, that are terms `since` or `recent`."""
    stack = list(premises(rule))
    while stack:
        match term := stack.pop():
            case Named(_, inner):
                stack.append(inner)
            case And(terms):
                stack += terms
            case Past("since" | "recent"):
                yield term


class Prover:
    """`proof` may be read at any time."""

    def __init__(self, build: Build, budget: Budget, only: str = "") -> None:
        def chosen(title: str) -> bool:
            return title_key(only) in title_key(title)

        kept = (rule for rule in build.netlist.rules if rule.kind == "assume" or chosen(rule.title))
        self._netlist = netlist = replace(build.netlist, rules=tuple(kept))
        self._reverse, self._budget = build.tables.reverse, budget
        self._pulses = count(1)
        self._mishaps = [title for title in (NO_SHORT, NO_BUZZ) if chosen(title)]
        self._effort, self._turn = inf, 0
        rules = [rule for rule in netlist.rules if rule.kind != "assume"]
        claims = [*((rule.title, rule) for rule in rules), (NO_SHORT, None), (NO_BUZZ, None)]
        self.verdicts = [Verdict(title, rule, note=_NO_TIME) for title, rule in claims]
        self._idle: dict[int, Diagnostic] = {}
        self._open_premises = 0
        self._decided: dict[Goal, int | None] = {}
        self._searches: dict[Goal, Search] = {}
        self._laps: dict[int, list[int]] = {}
        self._suspects: list[int] | None = None

    @property
    def proof(self) -> Proof:
        assumed = tuple(
            f"{'strict ' * rule.strict}assume {write_title(rule.title)}: {write_condition(rule.condition)}"
            for rule in self._netlist.rules
            if rule.kind == "assume"
        )
        warnings = tuple(warning for _, warning in sorted(self._idle.items()))
        return Proof(self._asked(), assumed, warnings, self._open_premises)

    def _asked(self) -> tuple[Verdict, ...]:
        return tuple(one for one in self.verdicts if one.rule or one.error or one.title in self._mishaps)

    def progress(self) -> str:
        counts = Counter(verdict.status for verdict in self._asked())
        premises = f"; premises of {self._open_premises} to go" if self._open_premises else ""
        return f"{counts['proved']} proved, {counts['broken']} broken, {counts['unknown']} to go{premises}"

    def _heed(self) -> None:
        if self._budget.over:
            raise Stopped
        if not next(self._pulses) % 16:
            self._budget.progress(self.progress())

    def _pulse(self) -> None:
        self._effort -= 1
        if self._effort < 0:
            raise _Tired
        self._heed()

    def run(self, sampling: float = 1) -> None:
        """`sampling` scales the random runs. They only save time."""
        if self._power_up(sampling):
            rules = {index: one.rule for index, one in enumerate(self.verdicts) if one.rule}
            later = {index for index, rule in rules.items() if any(memories(rule))}
            mishaps = {NO_SHORT: (len(rules), self._shorts), NO_BUZZ: (len(rules) + 1, self._buzzes)}
            tasks: dict[int, Callable[[], None]] = {index: partial(self._rule, index) for index in rules}
            tasks.update(mishaps[title] for title in self._mishaps)
            self._first_look(rules)
            for _ in self._tries(dict(sorted(tasks.items(), key=lambda task: task[0] in later))):
                self._hunt(int(_FIRST_RUNS * 3**self._turn * sampling))
            proved = [index for index in rules if self.verdicts[index].status == "proved"]
            self._open_premises = len(proved)
            for _ in self._tries({index: partial(self._premises, index) for index in proved}):
                if self._turn + 1 == _PREMISE_TRIES:
                    break

    def _first_look(self, rules: dict[int, Rule]) -> None:
        """Decide what takes no search, before any hard claim has its turn."""
        for index, rule in rules.items():
            if (sample := self._sampled(self._where_checked(rule, self._demands[index] ^ 1))) is not None:
                self._conclude(index, RuleBroken, sample)
        if NO_SHORT in self._mishaps and not self._system.shorts:
            self._shorts()
        if NO_BUZZ in self._mishaps and (self._walker.buzzing or not self._heats.swinging):
            self._buzzes()

    def _tries(self, tasks: dict[int, Callable[[], None]]) -> Iterator[None]:
        """Try each claim's task with more and more effort. Yields whenever some are left for a next turn."""
        for self._turn in count():
            left = {}
            for index, task in tasks.items():
                self._effort = _FIRST_EFFORT * 3**self._turn
                try:
                    if not self.verdicts[index].error:
                        task()
                except _Tired:
                    left[index] = task
                except TooManyDelays:
                    if self.verdicts[index].status == "unknown":
                        self.verdicts[index] = replace(self.verdicts[index], note=_COUNTS_BEATS)
            if not (tasks := left):
                return
            yield

    def _hunt(self, runs: int) -> None:
        while runs:
            sought: dict[int, Rule | type[Misbehavior]] = {
                index: one.rule or (Buzz if one.title == NO_BUZZ else ShortCircuit)
                for index, one in enumerate(self.verdicts)
                if one.note == _NO_TIME and (one.rule or one.title in self._mishaps)
            }
            given = self._netlist, self._reverse, sought, self._tapes
            found = sought and hunt(*given, range(runs, 2 * runs), self._budget, self._heed)
            if not found or not self._show(*found):
                return

    def _power_up(self, sampling: float) -> bool:
        netlist = self._netlist
        # With every rule an assumption, none stops the power-up, and all keep their hidden armatures.
        unchecked = (replace(rule, kind="assume", condition=rule.demand) for rule in netlist.rules)
        build = Build(replace(netlist, rules=tuple(unchecked)), self._reverse)
        try:
            up = Engine(build).power_up().armatures_up()
        except (ShortCircuit, Buzz) as error:
            self.verdicts = [replace(one, note="the circuit does not power up") for one in self.verdicts]
            index = -1 if isinstance(error, Buzz) else -2
            self.verdicts[index] = replace(self.verdicts[index], status="broken", error=error, note="")
            return False
        logic = without_meshes(build.logic, budget=self._budget)
        demands = [(rule, demand) for rule, (_, demand) in zip(netlist.rules, logic.demands, strict=True)]
        pairs = zip(netlist.rules, assumptions_of(logic), strict=True)
        self._assumed = [one._replace(rule=rule) for rule, one in pairs if rule.kind == "assume"]
        self._system = system = System(logic, up, self._assumed, self._reverse)
        self._demands = [system.lower(demand) for rule, demand in demands if rule.kind != "assume"]
        self._heats = Heats(system, self._pulse)
        self._samples = Samples(system)
        self._walker = Walker(self._samples, self._heats, self._pulse, self._heed)
        self._lemmas = Lemmas(system)
        self._settled = Settled(system, self._lemmas, self._pulse)
        self._guesser = Guesser(self._samples)
        self._induction = Induction(self._samples, self._lemmas, self._pulse)
        size = len(system.phases)
        words, rounds = (1, 16 + 4 * size) if size < 50 else (2, min(4 * size, 1500))
        self._tapes = self._recorded() if sampling >= 1 else []
        explore(self._samples, self._walker, self._tapes, words, max(1, int(rounds * sampling)), self._pulse)
        first = self._samples.state(0)
        for assumption in self._assumed:
            if not holds(first, system.lower(assumption.holds)):
                raise assumption.void()
        self._induction.learn_locking()
        return True

    def _recorded(self) -> list[Tape]:
        """With no rules, a scenario goes on past one that it breaks."""
        scenarios = self._netlist.scenarios
        build = Build(replace(self._netlist, rules=()), self._reverse) if scenarios else None
        return [record(build, one.name, one.steps, self._budget) for one in scenarios if build]

    def _sampled(self, goal: Goal) -> int | None:
        gauges, system = self._walker.gauges, self._system
        demands = {system.going: gauges.sound, system.event: gauges.ready}
        return self._samples.first([goal.literal, *(demands[request] for request in goal.requests)])

    def _first_met(self, goals: list[Goal]) -> int | None:
        samples = chain(map(self._sampled, goals), map(self._decide, goals))
        return next((sample for sample in samples if sample is not None), None)

    def _decide(self, goal: Goal) -> int | None:
        """A sample that meets the goal, or None if no state does."""
        if goal not in self._decided:
            sample = self._sampled(goal)
            if sample is None and not self._quickly_denied(goal):
                if goal not in self._searches:
                    self._searches[goal] = Search(
                        self._guesser, self._walker, self._lemmas, self._induction, self._pulse
                    )
                sample = self._searches[goal].decide(goal)
            self._searches.pop(goal, None)
            self._decided[goal] = sample
        return self._decided[goal]

    def _quickly_denied(self, goal: Goal) -> bool:
        """By every relay's being content, or by induction."""
        settled = self._system.event in goal.requests
        if settled and not self._settled.allows(goal.literal):
            return True
        gauges = self._walker.gauges
        cubes = [(goal.literal,), (goal.literal, gauges.sound, *[gauges.ready] * settled)]
        cube = next(cube for cube in cubes if self._samples.first(cube) is None)
        return self._induction.proves(cube, goal.memory, _ROUNDS[: 2 + self._turn])

    def _where_checked(self, rule: Rule, literal: int) -> Goal:
        system = self._system
        remembered = [system.lower(system.logic.terms.holds(term)) for term in memories(rule)]
        requests = [system.going] if rule.strict else [system.going, system.event]
        return Goal(literal, frozenset(requests), system.gates.all(remembered))

    def _conclude(self, index: int, kind: type[Misbehavior], sample: int | None) -> None:
        if sample is None:
            self.verdicts[index] = replace(self.verdicts[index], status="proved", note="")
        elif not self._show(index, kind, steps_to(self._system, self._samples.events[sample])):
            self.verdicts[index] = replace(self.verdicts[index], note=_UNCONFIRMED)

    def _show(self, index: int, kind: type[Misbehavior], steps: Steps) -> bool:
        """The claim is broken, if the kernel agrees that the steps break it."""
        verdict = self.verdicts[index]
        replay = Replay(self._netlist, self._system, kind, verdict.rule)
        if not (error := replay.error(steps)):
            return False
        if again := replay.error(fewer := replay.shortened(steps, self._heed, Stopped)):
            steps, error = fewer, again
        self.verdicts[index] = replace(verdict, status="broken", steps=steps, error=error, note="")
        return True

    def _rule(self, index: int) -> None:
        rule = self.verdicts[index].rule
        assert rule
        whole = self._where_checked(rule, self._demands[index] ^ 1)
        if self._sampled(whole) is None and self._quickly_denied(whole):
            self._conclude(index, RuleBroken, None)
            return
        goals = [replace(whole, literal=case) for case in self._system.cases(whole.literal)]
        self._conclude(index, RuleBroken, self._first_met(goals))

    def _shorts(self) -> None:
        goals = [Goal(short, frozenset()) for short in self._system.shorts]
        self._conclude(-2, ShortCircuit, self._first_met(goals))

    def _buzzes(self) -> None:
        buzzing = self._walker.buzzing
        if self._suspects is None and not buzzing:
            effort, self._effort = self._effort, inf
            self._suspects, self._effort = list(self._heats.could_buzz(self._lemmas.cubes)), effort
        while self._suspects and not buzzing:
            laps = self._laps.get(self._suspects[-1]) or self._count_laps(self._suspects[-1])
            if self._decide(Goal(laps[-1], frozenset([self._system.going]))) is None:
                self._suspects.pop()
            elif len(laps) >= _MOST_LAPS:
                note = f"relays can go round {_MOST_LAPS} times after a dead heat"
                self.verdicts[-1] = replace(self.verdicts[-1], note=note)
                return
            else:
                self._count_laps(self._suspects[-1])
        self._conclude(-1, Buzz, min(buzzing, default=None))

    def _count_laps(self, number: int) -> list[int]:
        """Double the latches that count, one each, the armature's drops in serial rounds since an event."""
        system, gates, laps = self._system, self._system.gates, self._laps.setdefault(number, [])
        drops, known = gates.all((system.serial, system.leaves[number][1])), len(laps)
        for _ in range(known or 2):
            counted, lap = gates.all((laps[-1] if laps else TRUE, drops)), system.latch()
            system.successor[lap >> 1] = gates.all((system.event ^ 1, gates.any((lap, counted))))
            laps.append(lap)
        self._samples.follow(laps[known:])
        return laps

    def _premises(self, index: int) -> None:
        rule = self.verdicts[index].rule
        assert rule
        if reason := self._vacuity(rule, self._demands[index]):
            message = f'the rule "{rule.title}" holds only because {reason}'
            self._idle[index] = Diagnostic("warning", message, rule.place.in_own_file)
        self._open_premises -= 1

    def _vacuity(self, rule: Rule, demand: int) -> str:
        """Why a proved rule says nothing of the circuit, if it does not."""
        system = self._system

        def literal(condition: Condition) -> int:
            return system.lower(system.logic.terms.holds(condition))

        def never(condition: Condition) -> bool:
            return self._decide(self._where_checked(rule, literal(condition))) is None

        def under_assumptions(condition: Condition) -> str:
            cone = system.nearest(literal(condition)).keys()
            bearing = (one for one in self._assumed if cone & system.support([system.lower(one.holds)]))
            titles = [write_title(one.rule.title) for one in bearing]
            return f", given the assumption {listing(titles)}" if titles else ""

        for premise in premises(rule):
            if never(premise):
                return f"{write_condition(premise)} is never true"
        parts = list(conclusions(rule))
        for part in parts:
            assumed = under_assumptions(part)
            # With no assumption behind it, a conclusion that joins several things is a claim of its own.
            if (assumed or (len(parts) == 1 and not _joint(_negated(part)))) and never(Not(part)):
                return f"{write_condition(part)} is always true{assumed}"
        if self._assumed and demand != TRUE:
            sat = Clauses(system.gates, self._pulse)
            given = [sat.literal(system.lower(one.holds)) for one in self._assumed]
            if sat.solve([-sat.literal(demand)]) and not sat.solve([-sat.literal(demand), *given]):
                return "it is assumed"
        return ""
