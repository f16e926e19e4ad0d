"""One run of a plant under the panel's clock: steps by hand, scenarios, rounds, and going back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction

from allrelay.budget import Budget
from allrelay.diagnostics import Error, Misbehavior, Mistake, Refused, StepFailed, listing
from allrelay.language import unquoted, write_condition, write_step
from allrelay.netlist import Expect, Press, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.plant.trains import Train
from allrelay.scenario.runner import perform, step_failed
from allrelay.serve.panel.agenda import Agenda, Kind, Stroke, after_strokes, in_pieces, is_refused, lasts
from allrelay.serve.panel.notices import NoticeBoard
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


class Session:
    def __init__(self, build: Build) -> None:
        self.build = build
        self.record, self.board = Record(build), NoticeBoard()
        self.running, self.speed = True, 1.0
        self.error: Exception | None = None
        """What has stopped the plant, until it goes back."""
        self.agenda = Agenda()
        self.ending = ""
        """What is said if the scenario on the agenda comes to its end."""
        self.last_move: tuple[Step, Refused | None] | None = None
        """By hand. Whoever looks into it takes it away."""
        self.starts = 0
        """How often it has begun afresh at the user's wish."""
        self._agendas: list[tuple[Bookmark, Agenda]] = []  # each that it has had, with when it came
        self._playback: Playback | None = None
        self._stepped: list[Playback] = []  # those before it, since the plant last ran
        self._ran_into_stop = False
        self._skipping: Step | None = None
        self._owed = 0.0  # part of a tick
        self._rest = 0.0
        self.restart()

    @property
    def railway(self) -> Railway:
        return self.record.railway

    @property
    def problem(self) -> str:
        """Nothing while the rounds that lead to it are on show."""
        return "" if self.playback else str(self.error or "")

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
    def trains(self) -> Iterable[Train]:
        return self.playback.trains if self.playback else self.railway.trains.values()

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

    # Notices and stops

    def _while_still(self) -> Callable[[], bool]:
        bookmark = self.record.now
        return lambda: not self.running and self.record.now == bookmark

    def _tell_round(self, playback: Playback) -> None:
        if self.problem:
            self._tell_stop()
        else:
            self.board.tell(playback.caption(), self._while_still())

    def _tell_stop(self) -> None:
        error = self.error
        what = error.diagnostic.message if isinstance(error, Misbehavior) else str(error).partition("\n")[0]
        self.board.tell(f"Stopped: {what}. Go back, or restart.", lambda: bool(self.problem), alarm=True)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        heats = len(self.railway.dead_heats)
        try:
            yield
        except Misbehavior as error:
            self._stop(error)
        except (OverflowError, Error, Mistake) as error:  # a fault can take a mesh past a limit
            self._playback = None
            self._stop(error)
        else:
            if len(self.railway.dead_heats) > heats:
                self.board.tell(self.railway.dead_heats[-1].warning(self.build).message, alarm=True)

    def _stop(self, error: Exception) -> None:
        """Paused, it is not told of until its round has been stepped to."""
        self._ran_into_stop = self.running or self.is_hurrying or not self._playback
        self.error, self.running = error, False
        if self._playback and self._ran_into_stop:
            self._playback.finish()
        if not self.playback:
            self._tell_stop()

    def _can_move(self) -> bool:
        """The step that leads to a stop is given up if its rounds have not begun, and else it is finished."""
        if self.error and (playback := self.playback):
            if playback.shown:
                playback.finish()
            else:
                self.go_back(playback.start)
        if self.error:
            self._tell_stop()
        return not self.error

    # The agenda

    def _intend(self, agenda: Agenda) -> None:
        self.agenda = agenda
        self._agendas.append((self.record.now, agenda))

    def take_up(
        self, kind: Kind, steps: Iterable[Step], name: str = "", at: int = 0, waited: int = 0
    ) -> None:
        """From the step `at`, which has had so many ticks already."""
        pieces = tuple(piece for step in steps for piece in in_pieces(step))
        self._intend(Agenda(kind, name, pieces, at, self.railway.now - waited, self.agenda.strokes))

    def _advance(self) -> None:
        agenda = self.agenda._replace(at=self.agenda.at + 1, since=self.railway.now)
        self._intend(agenda)
        if agenda.kind == "scenario" and not agenda.coming:
            self._end_scenario()

    def _end_scenario(self) -> None:
        self.running = False
        self.board.tell(self.ending, self._while_still())

    @property
    def is_held(self) -> bool:
        """The clock stands until the user makes the tour's next move."""
        head = self.agenda.head
        return self.agenda.kind == "tour" and head is not None and not lasts(head) and not self.playback

    @property
    def is_hurrying(self) -> bool:
        head = self.agenda.head
        return head is not None and not self.error and (self.agenda.kind == "redo" or head is self._skipping)

    def play(self, name: str, steps: Iterable[Step], ending: str = "") -> None:
        """A scenario, from power-up."""
        self.restart()
        if not self.error:
            self.ending = ending or f'"{name}" has passed.'
            self.take_up("scenario", steps, name)
            self._tell_playing("")
            if not self.agenda.coming:
                self._end_scenario()

    def _tell_playing(self, step: str) -> None:
        self.board.tell(f'Playing "{self.agenda.name}"{step}', lambda: self.running)

    def go_on_with_tour(self) -> None:
        """Make its next move, or cut its wait short, as soon as no lever is on its way."""
        if self._can_move() and self.agenda.kind == "tour":
            self.running = True
            self._set_aside_playback()
            if self.is_held:
                with self._guarded():
                    self._next_step()
            else:
                self._skipping = self.agenda.coming

    # Steps

    def do(self, steps: Sequence[Step]) -> None:
        """By hand. One that takes no time is done at once; others take their turn as time passes."""
        steps = [piece for step in steps for piece in in_pieces(step)]
        if not steps or not self._can_move():
            return
        self.board.tell("")
        agenda = self.agenda
        if agenda.kind == "tour" and agenda.coming:
            if [agenda.coming.action] == [step.action for step in steps]:
                self.go_on_with_tour()
                return
            self.board.tell("You have left the tour. Back takes you to it again.")
        if agenda.kind == "tour" or (agenda.steps and not agenda.coming):
            # It is not noted until the step is done, so that going back to before that step undoes this too.
            agenda = self.agenda = Agenda(strokes=agenda.strokes)
        if len(steps) > 1 or lasts(steps[0]):
            since = agenda.since if agenda.coming else self.railway.now
            self._intend(agenda._replace(steps=(*agenda.steps, *steps), since=since))
            self.running = True
            return
        with self._guarded():
            self._by_hand(steps[0])
            self._intend(self.agenda)
        if self.error and self.playback:
            self._show_start(self.playback)

    def _by_hand(self, step: Step) -> bool:
        """False if it was refused or failed. A lever that dwells on its way leaves the clock running."""
        action = step.action
        if isinstance(action, Set) and len(action.moves) == 1 and not action.refused and not step.keeping:
            ((control, target),) = self.build.moves(dict(action.moves))
            stroke, others = Stroke(control, target, self.railway.now), self.agenda.without(control).strokes
            if others and is_refused(self.railway, stroke):
                later = after_strokes(self.railway, others)
                if not later.stopped and not is_refused(later, stroke):
                    self.agenda = self.agenda._replace(strokes=(*others, stroke._replace(due=later.now)))
                    waiting = f"{control.name} follows {listing(one.control.name for one in others)}"
                    self.board.tell(
                        f"{waiting}, which must be over first.", lambda: len(self.agenda.strokes) > 1
                    )
                    return True
            if control.dwell and not control.direct:
                return self._throw(stroke)
        return self._act(step)

    def _throw(self, stroke: Stroke) -> bool:
        """Take a lever one position on."""
        control, record, now = stroke.control, self.record, self.railway.now
        origin, agenda = self.railway.stands(control), self.agenda
        there = origin if origin == stroke.target else control.step(origin, stroke.target)
        last = record.done[-1] if record.done else None
        goes_on = stroke in agenda.strokes and last is not None and last.end + control.dwell == now
        goes_on = goes_on and last is not None and last.step.action == stroke.step(origin).action
        others = agenda.without(control).strokes
        self.agenda = agenda._replace(
            strokes=others, since=agenda.since if agenda.kind == "scenario" else now
        )
        done = self._act(stroke.step(there), stroke.step(stroke.target), goes_on)
        if done and there != stroke.target:
            self.agenda = self.agenda._replace(strokes=(stroke._replace(due=now + control.dwell), *others))
        return done

    def _act(
        self, step: Step, wish: Step | None = None, goes_on: bool = False, strictly: bool = False
    ) -> bool:
        """Unless `strictly`, a refusal is only told of, and a step that fails is taken back.

        `wish` is the whole stroke of which the step is a part.
        """
        before, wish, refusal = self.record.now, wish or step, None
        playback = self._new_playback()
        try:
            with playback.capturing(self.railway):
                self.record.perform(step, goes_on)
        except Refused as error:
            if isinstance(wish.action, Set | Press):
                self.record.amend(replace(wish, action=replace(wish.action, refused=True)))
            if strictly or not isinstance(wish.action, Set | Press):
                raise
            refusal = error
            self.board.tell(f"Refused: {error.diagnostic.message}", alarm=True, refused=error.names)
        except StepFailed as failure:
            if strictly:
                raise
            self._playback = None
            self.record.go_back(before)
            self.board.tell(failure.diagnostic.message, alarm=True)
            return False
        if self.agenda.kind == "hand":
            self.last_move = wish, refusal
        self._show_start(playback)
        return refusal is None

    def _new_playback(self) -> Playback:
        self._set_aside_playback()
        self._playback = Playback(self.record.now)
        return self._playback

    def _set_aside_playback(self) -> None:
        if self.running or self.is_hurrying:
            self._stepped.clear()
        elif self._playback:
            self._playback.finish()
            self._stepped.append(self._playback)
        self._playback = None

    def _show_start(self, playback: Playback) -> None:
        """Paused, it stays at the round in which the control has arrived."""
        if self.running or self.is_hurrying:
            playback.run_to(playback.time)
            return
        controls = self.build.logic.controls.values()
        while not playback.over and (
            not playback.shown
            or any(playback.phases[node] in IN_TRANSIT for control in controls for node in control.armatures)
        ):
            playback.forward()
        if (not playback.over and not self.board.notice.alarm) or self.error:
            self._tell_round(playback)

    def _next_step(self) -> None:
        step, kind = self.agenda.head, self.agenda.kind
        assert step
        if kind == "scenario":
            self._tell_playing(f": {unquoted(write_step(step))}")
            self._act(step, strictly=True)
            self._rest = _PACE if self.speed < _BRISK and not isinstance(step.action, Expect) else 0
        elif kind == "redo":
            self._act(step)
        elif not self._by_hand(step):  # what follows may count on it
            self._intend(Agenda(strokes=self.agenda.strokes))
            return
        self._advance()

    def _next_stroke(self) -> bool:
        """True if one was due."""
        stroke = self.agenda.next_stroke
        if stroke is None or stroke.due > self.railway.now:
            return False
        if not self._throw(stroke) and self.agenda.kind != "scenario":
            self.agenda = Agenda(strokes=self.agenda.strokes)
        self._intend(self.agenda)
        return True

    def _wait(self, ticks: int) -> int:
        """Give up to so many ticks to the step that is waiting, or to none. Returns how many it took."""
        railway, start, head = self.railway, self.railway.now, self.agenda.head
        if stroke := self.agenda.next_stroke:
            ticks = max(0, min(ticks, stroke.due - start))
        step = head or Step(Wait(ticks * self.build.tick))
        assert isinstance(step.action, Wait | Expect)
        waited = start - self.agenda.since if head else 0
        left = max(0, self.build.netlist.settings.ticks(step.action.seconds) - waited)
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
                    failure = step_failed(railway, step, what, until)
                    failure.step = step
                    raise failure from None
        if head and (ticks == left or (until is not None and railway.holds(until))):
            self._advance()
        return railway.now - start

    # Time

    def run(self, running: bool) -> None:
        self.running = running and self._can_move()

    def pass_time(self, seconds: float) -> None:
        """So many seconds have gone by on the wall."""
        budget = Budget(_BUDGET)
        self.board.age(seconds)
        with self._guarded():
            while (head := self.agenda.head) and self.is_hurrying and not budget.over:
                self._set_aside_playback()
                if lasts(head):
                    self._wait(self._ticks(20 * _SLICE))
                else:
                    self._next_step()
                self._playback = None
            seconds *= self.speed
            while self.running and seconds > 0 and not (self.is_hurrying or self.is_held or budget.over):
                seconds -= self._spend(seconds)

    def _ticks(self, seconds: int) -> int:
        return self.build.netlist.settings.ticks(Fraction(seconds))

    def _spend(self, seconds: float) -> float:
        """Use some of the plant's time, and say how much."""
        if playback := self.playback:
            spent = min(seconds, self.railway.time - playback.time)
            playback.run_to(playback.time + spent if spent == seconds else self.railway.time)
            return spent
        self._set_aside_playback()
        if self._next_stroke():
            return 0
        if (head := self.agenda.head) and not lasts(head):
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
                head, due = self.agenda.head, self.railway.next_tick()
                if self._next_stroke():
                    return
                if head and not lasts(head):
                    self._next_step()
                    return
                if due is None and not head and not self.agenda.strokes:
                    self.board.tell("Everything is at rest, and nothing is due.", self._while_still())
                    return
                playback = self._new_playback()
                with playback.capturing(self.railway):
                    self._wait(self._ticks(3600) if due is None else max(1, due - self.railway.now))
                if playback.over and not self.board.notice.alarm and not self._scenario_is_over:
                    self.board.tell(f"No relay moved {when(self.railway.time)}.", self._while_still())
        if shown := self.playback:
            shown.forward()
            self._tell_round(shown)

    @property
    def _scenario_is_over(self) -> bool:
        return self.agenda.kind == "scenario" and not self.agenda.coming

    # Going back

    def step_back(self) -> None:
        """Pause, and undo a round if there is one on show; otherwise the last step, or the last seconds."""
        if self.railway.stopped and not self._playback:
            self._playback = self._rounds_to_the_stop()
        playback, (steps, tick) = self._playback, self.record.now
        if self.railway.stopped and self._ran_into_stop and playback and playback.shown:
            self._ran_into_stop = False
            playback.show(0)
            self.board.tell("Went back to just before the stop. Round steps up to it.", self._while_still())
        elif playback and playback.shown > 1 and not self.running:
            playback.show(playback.shown - 1)
            self._tell_round(playback)
        elif playback:
            stepped = [] if self.running else self._stepped
            self.go_back(playback.start, stepping=bool(stepped))
            if stepped:
                *self._stepped, self._playback = stepped
                if self._playback.shown:
                    self._tell_round(self._playback)
        elif steps and tick - self.record.done[-1].end <= self._ticks(_BACK):
            self.undo(max(self.record.joined(max(0, steps - 100))))
        else:
            self.go_back(Bookmark(steps, max(0, tick - self._ticks(_BACK))))

    def _rounds_to_the_stop(self) -> Playback | None:
        """Nothing is captured as time passes or at power-up, so that tick is run again on a copy."""
        (steps, tick), copy = self.record.now, Railway(self.build)
        if steps and self.record.done[-1].end == tick:
            return None
        playback = Playback(Bookmark(steps, max(0, tick - 1)))
        if tick:
            self.record.bring(copy, playback.start)
        with suppress(Misbehavior), playback.capturing(copy):
            if tick:
                copy.wait(1)
            else:
                copy.power_up()
        playback.finish()
        return playback

    def undo(self, index: int) -> None:
        """Go back to just before a step."""
        self.go_back(Bookmark(index, self.record.done[index].start))

    def go_back(self, bookmark: Bookmark, stepping: bool = False) -> None:
        """A scenario or the tour goes on from there. Steps by hand do so only while rounds are stepped."""
        self.error, self.running, self.last_move = None, False, None
        self._playback, self._stepped, self._skipping, self._owed, self._rest = None, [], None, 0.0, 0.0
        while self._agendas and self._agendas[-1][0] > bookmark:
            self._agendas.pop()
        agenda = self._agendas[-1][1] if self._agendas else Agenda()
        goes_on = agenda.kind in ("scenario", "tour") or (stepping and agenda.kind == "hand")
        self.agenda = agenda if goes_on else Agenda(strokes=agenda.strokes)
        with self._guarded():
            self.record.go_back(bookmark)
            self._intend(self.agenda)
            more = (
                f' Run goes on with "{agenda.name}".' if agenda.kind == "scenario" and agenda.coming else ""
            )
            self.board.tell(f"Went back, and paused {when(self.railway.time)}.{more}", self._while_still())

    def restart(self) -> None:
        self._agendas.clear()
        self.go_back(POWER_UP)
        self.starts += 1
        if not self.error:
            self.running = True
            self.board.tell("")
