"""One run of a plant under the panel's clock: steps by hand, scenarios, rounds, and going back."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from allrelay.budget import Budget
from allrelay.diagnostics import Error, Misbehavior, Mistake, Refused, StepFailed
from allrelay.language import unquoted, write_condition, write_step
from allrelay.netlist import Action, Expect, Press, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform, step_failed
from allrelay.serve.panel.playback import Playback
from allrelay.serve.panel.record import POWER_UP, Bookmark, Record
from allrelay.simulation.build import Build
from allrelay.simulation.state_view import IN_TRANSIT, StateView
from allrelay.simulation.stops import when

_BUDGET = 0.03  # seconds of work in one call of `pass_time`, after which the plant falls behind the clock
_SLICE = 5  # seconds of the plant's time between looks at the budget
_PACE = 0.5  # seconds of pause after each move of a scenario, so that it can be seen
_BRISK = 10  # the speed from which there is no such pause
_BACK = 10  # seconds that one step back undoes at most


class Notice(NamedTuple):
    """`serial` tells a repeated notice from the one before."""

    text: str = ""
    alarm: bool = False
    refused: tuple[str, ...] = ()
    serial: int = 0


def _lasts(step: Step) -> Fraction:
    return step.action.seconds if isinstance(step.action, Wait | Expect) else Fraction(0)


def _in_pieces(step: Step) -> list[Step]:
    """A long press as three steps, so that its time passes like any other."""
    press = step.action
    if not isinstance(press, Press) or not press.seconds or press.seconds <= _SLICE:
        return [step]
    push, let_go = (tuple((button, way) for button in press.buttons) for way in ("up", "down"))
    actions: list[Action] = (
        [Set(push, True)] if press.refused else [Set(push), Wait(press.seconds), Set(let_go)]
    )
    return [replace(step, action=action) for action in actions]


class Session:
    def __init__(self, build: Build) -> None:
        self.build = build
        self.record = Record(build)
        self.running, self.speed = True, 1.0
        self.notice = Notice()
        self.problem = ""
        """What has stopped the plant, until it goes back."""
        self._playback: Playback | None = None
        self._coming: deque[Step] = deque()
        self._playing: str | None = None  # the scenario that `_coming` is from; it must pass as written
        self._hurrying = False
        self._waited = 0  # ticks, of the first step that is coming
        self._owed = 0.0  # part of a tick
        self._rest = 0.0
        self.go_back(POWER_UP)
        self.running = not self.problem

    @property
    def railway(self) -> Railway:
        return self.record.railway

    # What is on show, which is behind the railway during a playback

    @property
    def playback(self) -> Playback | None:
        return self._playback if self._playback and not self._playback.over else None

    @property
    def phases(self) -> Sequence[int]:
        return self.playback.phases if self.playback else self.railway.phase

    @property
    def time(self) -> float:
        return self.playback.time if self.playback else self.railway.time

    @property
    def round(self) -> int:
        """Of a settling that is being stepped through, or else 0."""
        playback = self.playback
        return (
            playback.rounds[playback.shown - 1][0].round
            if playback and playback.shown and not self.running
            else 0
        )

    def view(self) -> StateView:
        return StateView(self.railway.build, self.phases, self.railway.train_is, self.railway.levels())

    def tell(self, text: str, alarm: bool = False, refused: tuple[str, ...] = ()) -> None:
        self.notice = Notice(text, alarm, refused, self.notice.serial + 1)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        heats = len(self.railway.dead_heats)
        try:
            yield
        except Misbehavior as error:
            self._stop(str(error), error.diagnostic.message)
        except (OverflowError, Error, Mistake) as error:  # a fault can take a mesh past a limit
            self._stop(str(error), str(error).partition("\n")[0])
        else:
            if len(self.railway.dead_heats) > heats:
                self.tell(self.railway.dead_heats[-1].warning(self.build).message, alarm=True)

    def _stop(self, problem: str, message: str) -> None:
        self.problem, self.running, self._playback = problem, False, None
        self._forget()
        self.tell(f"Stopped: {message}. Go back, or restart.", alarm=True)

    def _forget(self) -> None:
        self._coming.clear()
        self._playing, self._hurrying, self._waited, self._rest = None, False, 0, 0.0

    def _can_move(self) -> bool:
        if self.problem:
            self.tell("The plant has stopped. Go back, or restart.", alarm=True)
        return not self.problem

    # Steps

    def do(self, steps: Sequence[Step]) -> None:
        """By hand. One that takes no time is done at once; others take their turn as time passes."""
        steps = [piece for step in steps for piece in _in_pieces(step)]
        if not steps or not self._can_move():
            return
        self.tell("")
        if len(steps) > 1 or _lasts(steps[0]):
            self._coming.extend(steps)
            self.running = True
            return
        with self._guarded():
            self._act(steps[0], strictly=False)

    def _act(self, step: Step, strictly: bool) -> None:
        """Unless `strictly`, a refusal is only told of, and a step that fails is taken back."""
        before = self.record.now
        playback = self._playback = Playback(before)
        try:
            with playback.capturing(self.railway):
                self.record.perform(step)
        except Refused as refusal:
            if strictly or not isinstance(step.action, Set | Press):
                raise
            refused = replace(step, action=replace(step.action, refused=True))
            self.record.done[-1] = self.record.done[-1]._replace(step=refused)
            self.tell(f"Refused: {refusal.diagnostic.message}", alarm=True, refused=refusal.names)
        except StepFailed as failure:
            if strictly:
                raise
            self._playback = None
            self.record.go_back(before)
            self.tell(failure.diagnostic.message, alarm=True)
            return
        if self.running:
            playback.run_to(playback.time)
            return
        # Paused, it stays at the round in which the control has arrived.
        controls = self.build.logic.controls.values()
        while not playback.over and (
            not playback.shown
            or any(playback.phases[node] in IN_TRANSIT for control in controls for node in control.armatures)
        ):
            playback.forward()
        if not playback.over and not self.notice.alarm:
            self.tell(playback.caption())

    def play(self, name: str, steps: Iterable[Step]) -> None:
        """A scenario, from power-up."""
        self.go_back(POWER_UP)
        if not self.problem:
            self._coming.extend(piece for step in steps for piece in _in_pieces(step))
            self._playing, self.running = name, True
            self.tell(f'Playing "{name}"')
            self._end_if_over()

    def catch_up(self, steps: Iterable[Step]) -> None:
        """Do what was done on an earlier version of the circuit, as fast as it can be done."""
        if self.problem:
            return
        for step in steps:
            if isinstance(step.action, Set | Press):
                self._coming.append(Step(replace(step.action, refused=False)))
            elif not isinstance(step.action, Expect):
                self._coming.append(Step(step.action))
        self._hurrying = bool(self._coming)

    def _end_if_over(self) -> None:
        if not self._coming:
            if self._playing is not None:
                self.running = False
                self.tell(f'"{self._playing}" has passed.')
            self._forget()

    def _wait(self, ticks: int) -> int:
        """Give up to so many ticks to the step that is waiting, or to none. Returns how many it took."""
        railway, start = self.railway, self.railway.now
        step = self._coming[0] if self._coming else Step(Wait(ticks * self.build.tick))
        assert isinstance(step.action, Wait | Expect)
        left = self.build.netlist.settings.ticks(step.action.seconds) - self._waited
        ticks = min(ticks, left)
        until = step.action.until if isinstance(step.action, Wait) else None
        with self.record.working():
            try:
                perform(railway, replace(step, action=replace(step.action, seconds=ticks * self.build.tick)))
            except StepFailed:
                if until is None or (step.keeping and not railway.holds(step.keeping)):
                    raise
                if ticks == left:
                    what = f"gave up waiting for {unquoted(write_condition(until))}"
                    raise step_failed(railway, step, what, until) from None
        if self._coming:
            self._waited += ticks
            if ticks == left or (until is not None and railway.holds(until)):
                self._coming.popleft()
                self._waited = 0
                self._end_if_over()
        return railway.now - start

    def _next_step(self) -> None:
        step = self._coming.popleft()
        if self._playing is not None:
            self.tell(f'Playing "{self._playing}": {unquoted(write_step(step))}')
        self._act(step, strictly=self._playing is not None)
        self._rest = _PACE if self.speed < _BRISK and not isinstance(step.action, Expect) else 0
        self._end_if_over()

    # Time

    def run(self, running: bool) -> None:
        self.running = running and self._can_move()

    def pass_time(self, seconds: float) -> None:
        """So many seconds have gone by on the wall."""
        budget = Budget(_BUDGET)
        with self._guarded():
            while self._hurrying and not budget.over:
                if _lasts(self._coming[0]):
                    self._wait(self._ticks(20 * _SLICE))
                else:
                    self._next_step()
                self._playback = None
            seconds *= self.speed
            while self.running and not self._hurrying and seconds > 0 and not budget.over:
                seconds -= self._spend(seconds)

    def _ticks(self, seconds: int) -> int:
        return self.build.netlist.settings.ticks(Fraction(seconds))

    def _spend(self, seconds: float) -> float:
        """Use some of the plant's time, and say how much."""
        if playback := self.playback:
            spent = min(seconds, self.railway.time - playback.time)
            playback.run_to(playback.time + spent if spent == seconds else self.railway.time)
            return spent
        self._playback = None
        if self._coming and not _lasts(self._coming[0]):
            spent = min(seconds, self._rest)
            self._rest -= spent
            if not self._rest:
                self._next_step()
            return spent
        spent = min(seconds, _SLICE)
        ticks, self._owed = divmod(self._owed + spent / self.build.tick, 1)
        unused = int(ticks) - self._wait(int(ticks))
        self._rest = 0
        return spent - self.build.seconds(unused)

    def step_round(self) -> None:
        """Pause, and show the next round: of this settling, of the next step, or of whatever is due next."""
        self.running = False
        if not self.playback and self._can_move():
            with self._guarded():
                if self._coming and not _lasts(self._coming[0]):
                    self._next_step()
                    return
                due = self.railway.next_tick()
                if due is None and not self._coming:
                    self.tell("Everything is at rest, and nothing is due.")
                    return
                self._playback = Playback(self.record.now)
                with self._playback.capturing(self.railway):
                    self._wait(self._ticks(3600) if due is None else max(1, due - self.railway.now))
                if self._playback.over and not self.notice.alarm:
                    self.tell(f"No relay moved {when(self.railway.time)}.")
        if playback := self.playback:
            playback.forward()
            self.tell(playback.caption())

    def step_back(self) -> None:
        """Pause, and undo a round if there is one on show; otherwise the last step, or the last seconds."""
        playback, (steps, tick) = self._playback, self.record.now
        if playback and playback.shown > 1 and not self.running:
            playback.backward()
            self.tell(playback.caption())
        elif playback:
            self.go_back(playback.start)
        elif steps and tick - self.record.done[-1].end <= self._ticks(_BACK):
            self.undo(steps - 1)
        else:
            self.go_back(Bookmark(steps, max(0, tick - self._ticks(_BACK))))

    def undo(self, index: int) -> None:
        """Go back to just before a step."""
        self.go_back(Bookmark(index, self.record.done[index].start))

    def go_back(self, bookmark: Bookmark) -> None:
        self._forget()
        self.problem, self.running, self._playback, self._owed = "", False, None, 0.0
        time = when(self.build.seconds(bookmark.tick))
        self.tell("" if bookmark == POWER_UP else f"Went back, and paused {time}.")
        with self._guarded():
            self.record.go_back(bookmark)
