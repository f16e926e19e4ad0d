"""What each control is for, as trials from power-up show it."""

from collections.abc import Iterator

from allrelay.analysis.advice.moves import Move, Plan
from allrelay.analysis.advice.routing import FEW_TRIES, Router, lies
from allrelay.analysis.advice.search import SOON, Trials
from allrelay.netlist import Contact


class Uses:
    """It is empty at first. Each step of `learning` adds a switch or a signal, in any thread."""

    def __init__(self, router: Router) -> None:
        self._router = router
        self.throws: dict[Move, list[Contact]] = {}
        """The sides to which a move sends switches."""
        self.calls: dict[str, list[Move]] = {}
        """By signal: the moves that clear it, but for those that choose an exit or throw a switch."""
        self.by_exit: set[str] = set()
        """The signals that also need an exit button."""
        self.works: dict[str, dict[str, list[str]]] = {}
        """By control: its "switches" and its "signals"."""
        self.learning = self._learning()

    def _learning(self) -> Iterator[str]:
        router = self._router
        if router.powered is None:
            return
        trials, layout = Trials(router.powered), router.build.netlist.layout
        sides = dict.fromkeys(side for node in layout.nodes for way in node.ways for side in way.needs)
        for switch in dict.fromkeys(side.device for side in sides):
            self._learn_switch(trials, switch)
            yield switch
        for signal in router.routes:
            if signal not in router.resting_clear:
                self._learn_signal(trials, signal)
                yield signal

    def _note(self, control: str, kind: str, name: str) -> None:
        own = self.works.get(control, {"switches": [], "signals": []})
        if name not in own[kind]:
            self.works = self.works | {control: own | {kind: [*own[kind], name]}}

    def _learn_switch(self, trials: Trials, switch: str) -> None:
        home, away = sorted((Contact(switch, side) for side in "NR"), key=lambda s: not lies(trials.start, s))
        plan = self._router.throwing(trials, away)
        moves = _moves(plan)
        # Moves that set a whole route throw it too, and are not its own.
        if (
            not plan
            or not moves
            or (len(moves) > 1 and moves[-1].name not in self._router.controls.kin(switch))
        ):
            return
        self.throws.setdefault(moves[-1], []).append(away)
        self._note(moves[-1].name, "switches", switch)
        if thrown := trials.after(plan):
            for move in self._router.controls.moves[moves[-1].name]:
                if thrown.reaches([move, SOON], lambda engine: lies(engine, home)):
                    self.throws.setdefault(move, []).append(home)

    def _learn_signal(self, trials: Trials, signal: str) -> None:
        router = self._router
        route = router.likeliest(trials.start, signal)
        assert route
        own = [move for move in _moves(router.setting(trials, route, FEW_TRIES)) if not move.cause]
        exits = [move for move in own if move.target is None and router.is_exit(move, route)]
        calls = [move for move in own if move not in exits and move not in self.throws]
        calls = [move for move in calls if move.name in router.controls.kin(signal)] or calls
        if calls:
            self.calls[signal] = calls
        if exits:
            self.by_exit.add(signal)
        kin = router.controls.kin(signal)
        namesakes = [name for name in kin if kin[name] == 2 and not self.works.get(name, {}).get("switches")]
        for name in (*(move.name for move in calls), *namesakes):
            self._note(name, "signals", signal)


def _moves(plan: Plan | None) -> list[Move]:
    return [item for item in plan or () if isinstance(item, Move)]
