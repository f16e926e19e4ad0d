"""Best-first search for a few moves that reach a goal, on a copy of the relays. Trains stand still there."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from math import prod

from allrelay.analysis.advice.moves import Departure, Item, Move, Pause, Plan
from allrelay.simulation.build import Words, script
from allrelay.simulation.engine import Engine

Goal = Callable[[Engine], bool]
"""It may move the engine that it is given."""

GAP = Pause(1)  # between two moves
SOON = Pause(30)  # for switches to throw
PATIENCE = Pause(900)  # for a time release to run
_MOST_MOVES = 4


class Trials:
    """Each starts from the state that the engine has now, which must be settled."""

    def __init__(self, engine: Engine) -> None:
        self.start, self.build = engine.fork(), engine.build
        self._spare: Engine | None = None
        self._scripts: dict[Item, Words] = {}

    def after(self, plan: Plan) -> "Trials | None":
        """Those that start where the plan ends, unless it is refused or stops the plant."""
        engine = self._played(plan)
        if engine is None:
            return None
        trials = Trials(engine)
        trials._scripts = self._scripts
        return trials

    def reaches(self, plan: Plan, goal: Goal) -> bool:
        engine = self._played(plan)
        return engine is not None and goal(engine)

    def does(self, engine: Engine, item: Item) -> bool:
        """False if a lock refuses it, or it stops the plant."""
        if item not in self._scripts:
            self._scripts[item] = script(self._words(item))
        return engine.play_unchecked(self._scripts[item])

    def _words(self, item: Item) -> list[int]:
        build = self.build
        match item:
            case Pause(seconds):
                return build.waiting(seconds)
            case Departure(_, tracks):
                return build.moving([(build.logic.controls[track], 1) for track in tracks])
            case Move(control, _, None):
                pushed, let_go = (build.moving([(control, way)]) for way in (1, 0))
                return [*pushed, *build.waiting_ticks(control.dwell), *let_go]
        assert item.target is not None
        return build.moving([(item.control, item.target)])

    def _played(self, plan: Plan) -> Engine | None:
        """The engine is good until the next call."""
        self._spare = engine = self.start.fork_into(self._spare)
        return engine if all(self.does(engine, item) for item in plan) else None

    def search(self, moves: Sequence[Move], goal: Goal, tries: int, last: Pause = SOON) -> Plan | None:
        """A plan that ends with the pause `last`. A sequence costs the product of its moves' ranks."""
        if self.reaches([last], goal):
            return [last]
        seen = {bytes(self.start.phase)}
        # The cost, the ranks, and the plan for all but the last of them.
        heap: list[tuple[int, tuple[int, ...], Plan]] = [(0, (0,), [])] if moves else []

        def offer(ranks: tuple[int, ...], before: Plan) -> None:
            heappush(heap, (prod(2 * rank + 4 for rank in ranks), ranks, before))

        while heap and tries > 0:
            _, ranks, before = heappop(heap)
            if ranks[-1] + 1 < len(moves):
                offer((*ranks[:-1], ranks[-1] + 1), before)
            move = moves[ranks[-1]]
            if not self._would_move(move, before):
                continue
            tries -= 1
            engine = self._played(before)
            if engine is None or (added := self._made(engine, move)) is None:
                continue
            if (state := bytes(engine.phase)) in seen:
                continue
            seen.add(state)
            if self.does(engine, last) and goal(engine):
                return [*before, *added[:-1], last]
            if len(ranks) < _MOST_MOVES:
                offer((*ranks, 0), [*before, *added])
        return None

    def _would_move(self, move: Move, before: Plan) -> bool:
        earlier = [item.target for item in before if isinstance(item, Move) and item.name == move.name]
        stands = (earlier[-1] or 0) if earlier else self.start.stands(move.control)
        return move.target != stands

    def _made(self, engine: Engine, move: Move) -> Plan | None:
        """The move and a gap. A lever that stops on its way, as time locking makes it, is tried again."""
        origin = engine.stands(move.control)
        if self.does(engine, move):
            return [move, GAP] if self.does(engine, GAP) else None
        if engine.stopped or (reached := engine.stands(move.control)) == origin:
            return None
        rest: Plan = [PATIENCE, move, GAP]
        return [replace(move, target=reached), *rest] if all(self.does(engine, one) for one in rest) else None

    def shortened(self, plan: Plan, goal: Goal) -> Plan:
        """Without the moves that it does not need, and with each pause as short as will do."""
        for name in dict.fromkeys(item.name for item in reversed(plan) if isinstance(item, Move)):
            shorter = [item for item in plan if not (isinstance(item, Move) and item.name == name)]
            plan = shorter if self.reaches(shorter, goal) else plan
        plan = list(plan)
        for _ in range(2):  # a move that undoes another is needless only once that has gone
            for at in range(len(plan) - 1, -1, -1):
                shorter = plan[:at] + plan[at + 1 :]
                if not isinstance(plan[at], Pause) and self.reaches(shorter, goal):
                    plan = shorter
        plan = _joined(plan)
        at = 0
        while at < len(plan):
            if isinstance(pause := plan[at], Pause):
                seconds = self._least(plan[:at], pause.seconds, plan[at + 1 :], goal)
                plan[at : at + 1] = [Pause(seconds)] if seconds else []
                at -= not seconds
            at += 1
        return plan

    def _least(self, before: Plan, enough: int, after: Plan, goal: Goal) -> int:
        """By bisection."""
        if self.reaches([*before, *after], goal):
            return 0
        too_short = 0
        while enough - too_short > 1:
            middle = (too_short + enough) // 2
            if self.reaches([*before, Pause(middle), *after], goal):
                enough = middle
            else:
                too_short = middle
        return enough


def _joined(plan: Plan) -> Plan:
    """Pauses that follow each other become one."""
    joined: Plan = []
    for item in plan:
        if isinstance(item, Pause) and joined and isinstance(last := joined[-1], Pause):
            joined[-1] = Pause(last.seconds + item.seconds)
        else:
            joined.append(item)
    return joined
