"""How trains run: past signals, ramps and points, up to each other, and into accidents.

The instant of each event follows exactly from where and when the trains started, and events are taken
in that order. So it never matters how often, or when, the trains are brought up to the present.

Each moving train's next event waits in a queue. An event touches only its own train and those on the same
rails, and a train at a signal sleeps until that changes. So the work follows the events, not the trains.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from allrelay.diagnostics import Accident, Diagnostic, listing
from allrelay.netlist import Contact, Mast, Ramp, Section
from allrelay.plant.occupancy import Occupancy
from allrelay.plant.timetable import Entry, Timetable
from allrelay.plant.track import MICRONS, OUTSIDE, Track, Turn, microns
from allrelay.plant.trains import ANONYMOUS, Instant, Span, Train
from allrelay.plant.wayside import Wayside
from allrelay.simulation.engine import Engine
from allrelay.simulation.stops import when

SHORT_OF = 5 * MICRONS  # how far from the train ahead one that runs on sight stops
_FULL_STOP = Fraction(10)  # seconds that a train stands at a permissive mast
_NAME = "\0"  # stands for a train's name; braces could be part of another name
_TRIPPED = "is halted by train control"


class _Ahead(NamedTuple):
    """The nearest train ahead on a rail."""

    gap: int
    train: Train
    heading: int
    """1 if it faces the same way, or else -1."""


class Running:
    """The trains on a track. It reads the engine and never moves it."""

    def __init__(self, engine: Engine, track: Track) -> None:
        self.engine, self.track = engine, track
        self.narrate: Callable[[str, str], None] | None = None
        self.trains: dict[str, Train] = {}
        self.through = 0
        """Trains that have passed a signal, if there is any, and come to an end, a bumper or it again."""
        self._passed: dict[str, set[str]] = {}
        """By each train that has not got through yet: the signals that it has passed."""
        self.halted_by: dict[str, Ramp] = {}
        """By train: the ramp that has tripped it since it last had an order. Snapshots leave this out."""
        self._wayside = Wayside(engine)
        self.up = self._wayside.up
        self.occupancy, self._timetable = Occupancy(track), Timetable()
        self._instant: Instant = 0  # that the trains have been taken to
        self._ranks: dict[Train, int] = {}  # at one instant, trains act in the order in which they came
        self._arrivals = count()
        self._touched: set[Train] = set()  # whose next event is to be found again
        self._due: set[Train] = set()  # whose tail or head may have come to an event
        self._awake: set[Train] = set()  # which stand, and are tried at each step
        self._sleeping: dict[str, set[Train]] = {}  # by the signal at which they stand
        self._points_checked = False

    def tell(self, train: Train, deed: str) -> None:
        if self.narrate:
            self.narrate(train.name, deed)

    def bring_up(self, trains: Iterable[Train] = ()) -> None:
        """The `head` of these trains or of all, for whoever looks at those that move."""
        for train in trains or self.trains.values():
            train.head = train.reach(self._instant)

    def touch(self, train: Train) -> None:
        """Something has happened to it, which may bear on those that share its rails."""
        for span in train.spans:
            self._touched.update(sharing := self.occupancy.on(span))
            self._due.update(sharing)

    def _add(self, train: Train) -> None:
        self.trains[train.name], self._ranks[train] = train, next(self._arrivals)
        self.occupancy.add(train)
        self.touch(train)

    def remove(self, train: Train) -> None:
        self.touch(train)
        self.occupancy.remove(train)
        self._timetable.enter(train, None)
        del self.trains[train.name], self._ranks[train]
        for waiting in (self._touched, self._due, self._awake):
            waiting.discard(train)

    def replace_all(self, trains: Iterable[Train]) -> None:
        """With trains whose heads are as of now."""
        for train in list(self.trains.values()):
            self.remove(train)
        self._instant, self._points_checked = self.engine.now, False
        for train in trains:
            self._add(train)

    def _accident(
        self, kind: str, words: str, node: str, *trains: Train, switch: str | None = None
    ) -> Accident:
        """`words` has `_NAME` for each train's name."""
        time, names = self.engine.time, [train.name for train in trains]
        what = words
        for name in names:
            what = what.replace(_NAME, name, 1)
        diagnostic = Diagnostic("error", f"accident {when(time)}: {what}", self.track.nodes[node].place)
        accident = Accident(diagnostic, time, names, what, kind=kind, node=node, switch=switch)
        accident.identity = ("Accident", words, *(name for name in names if not name.startswith(ANONYMOUS)))
        return accident

    def sections_under(self, train: Train) -> list[Section]:
        """From its tail to its head."""
        return [section for span in train.spans if (section := self.track.sections.get(span.rail))]

    def look_around(self) -> None:
        """Wake the trains whose signals have changed. Raises an `Accident` if points have moved under one."""
        if changes := self._wayside.look():
            signals, switched = changes
            self._points_checked &= not switched
            for signal in signals:
                self._awake.update(one for one in self._sleeping.pop(signal, ()) if one in self._ranks)
        if not self._points_checked:
            for train in self.trains.values():
                self._check_turns(train, train.turns(), "moves-under", "under")
                self._check_turns(train, train.route, "moves-ahead", "ahead of")
            self._points_checked = True

    def _check_turns(self, train: Train, turns: Iterable[Turn], kind: str, where: str) -> None:
        for turn in turns:
            for side in self.track.needs(turn):
                if not self.up(side):
                    words = f"switch {side.device} moves {where} train {_NAME}, at {turn.node}"
                    raise self._accident(kind, words, turn.node, train, switch=side.device)

    def _first_event(self) -> Entry | None:
        while self._touched:
            train, instant = self._touched.pop(), None
            if train.started:
                self._due.discard(train)  # the queue has all its events
                instant = train.when(train.mark())
                if meeting := self._meeting(train):
                    instant = min(instant, meeting[0])
            self._timetable.enter(train, instant)
        return self._timetable.first()

    def next_tick(self) -> int | None:
        first = self._first_event()
        tick = first.tick if first else None
        for train in (*self._awake, *self._due):
            if train.stands_until is not None and train.stands_until > self.engine.now:
                tick = train.stands_until if tick is None else min(tick, train.stands_until)
        return tick

    def _ahead(self, train: Train, span: Span) -> _Ahead | None:
        trains = self.occupancy.on(span)
        if len(trains) == trains.count(train) or OUTSIDE in span.rail:
            return None
        others = [other for other in trains if other is not train]
        for one in (train, *others):
            one.head = one.reach(self._instant)
        offset = train.head - span.start
        found = (
            _Ahead(near - offset, other, heading)
            for other in sorted(others, key=self._ranks.__getitem__)
            for near, far, heading in other.covers(*span.rail)
            if far > offset or near >= offset
        )
        return min(found, key=lambda ahead: ahead.gap, default=None)

    def _meeting(self, train: Train) -> tuple[Fraction, Train] | None:
        """When a moving train must stop short of the one ahead, or strikes it."""
        if (ahead := self._ahead(train, train.spans[-1])) is None:
            return None
        other, mark = ahead.train, train.head + ahead.gap
        if train.on_sight:
            mark -= SHORT_OF
        if not other.started:
            return train.when(mark), other
        pace = ahead.heading * other.pace
        if pace >= train.pace:
            return None
        return (train.pace * train.when(mark) - pace * other.when(other.head)) / (train.pace - pace), other

    def _in_the_way(self, train: Train, span: Span) -> Train | None:
        """What keeps a train on sight from moving off along a rail."""
        if (ahead := self._ahead(train, span)) is None:
            return None
        drawing_away = ahead.train.name == train.waits_for and ahead.train.started
        return ahead.train if ahead.gap <= SHORT_OF or drawing_away else None

    def _over(self, node: str) -> Train | None:
        over = self.occupancy.over(node)
        return min(over, key=self._ranks.__getitem__) if over else None

    def _collision(self, train: Train, other: Train, node: str, where: str) -> Accident:
        if other is train:
            return self._accident("collision", f"train {_NAME} runs into its own cars {where}", node, train)
        return self._accident(
            "collision", f"train {_NAME} collides with train {_NAME} {where}", node, train, other
        )

    def _stand(self, train: Train, why: str, waits_for: Train | None = None) -> bool:
        """True if it was moving. One whose brakes a ramp has applied stays halted, whatever stops it."""
        moving = train.started is not None
        if train.brakes_at is not None:
            why, train.halted = _TRIPPED, True
        if moving or train.halted:
            self.tell(train, why)
        train.stand()
        train.waits_for = waits_for.name if waits_for else None
        return moving

    def _stand_short(self, train: Train, other: Train) -> bool:
        return self._stand(train, f"stops short of train {other.name}", other)

    def step(self) -> bool:
        """Bring the trains up to their next event, and take it. False once they are up to the present."""
        now, first = self.engine.now, self._first_event()
        if first and first.tick <= now:
            self._instant, is_past = first.instant, first.tick < now or first.instant != now
            taken = self._timetable.take_first()
            self._due.update(taken)
            self._touched.update(taken)
        else:
            self._instant, is_past = now, False
            if not self._due and not self._awake:
                return False
        # A tail that clears a node does so before a head can reach it.
        return self._draw_tails() or self._move_heads(is_past) or is_past

    def _in_order(self, trains: set[Train]) -> list[Train]:
        return sorted(trains, key=self._ranks.__getitem__) if len(trains) > 1 else list(trains)

    def _draw_tails(self) -> bool:
        """True if any was drawn. Those that were due stay so, since their heads may have events too."""
        drawn = False
        for train in self._in_order(self._due):
            train.head = train.reach(self._instant)
            drawn |= self._draw_tail(train)
        return drawn

    def _draw_tail(self, train: Train) -> bool:
        """Let go of the rail that a tail has cleared, and of a train that is wholly outside."""
        cleared = train.head - train.length >= train.spans[0].end
        if cleared:
            self.touch(train)
            self.occupancy.draw_in(train)
        end, beyond, _, _ = train.spans[0]
        if beyond != OUTSIDE or self.track.nodes[end].bumper:
            return cleared
        self.remove(train)
        self._count_through(train)
        self.tell(train, f"leaves at {end}")
        return True

    def _move_heads(self, is_past: bool) -> bool:
        """True if any had an event. A train that stands moves off only in the present."""
        trains, self._due, moved = self._due, set(), False
        self._awake.update(train for train in trains if not train.started)
        left = {train for train in trains if train.started} if is_past else trains | self._awake
        while left:
            left.remove(train := self._in_order(left)[0])
            train.head = train.reach(self._instant)
            if self._move(train, self._instant):
                moved = True
                self.touch(train)
                for one in self._due:  # those whose turn at this instant is still to come
                    if self._ranks[one] > self._ranks[train] and (one.started or not is_past):
                        left.add(one)
            if train.started:
                self._awake.discard(train)
            elif train not in self._due:
                self._let_sleep(train)
        return moved

    def _let_sleep(self, train: Train) -> None:
        """It has been tried in vain. Only one that waits for another train, or for a time, stays awake."""
        if train.halted or (train.waits_for is None and train.stands_until is None):
            self._awake.discard(train)
            for mast in self.track.homes_at(*train.spans[-1].rail):
                self._sleeping.setdefault(mast.signal, set()).add(train)

    def _count_through(self, train: Train) -> None:
        if train.name in self._passed and (train.signals_passed or not self.track.homes):
            del self._passed[train.name]
            self.through += 1

    def _move(self, train: Train, instant: Instant) -> bool:
        """Take the event that a train's head has come to. True if there was one."""
        span = train.spans[-1]
        if train.halted:
            return False
        if train.brakes_at is not None and train.head >= train.brakes_at:
            return self._stand(train, _TRIPPED)
        if span.ahead == OUTSIDE and self.track.nodes[span.behind].bumper:
            return False  # it entered there, and was reversed before all of it was in
        if train.head == span.end and span.ahead != OUTSIDE:
            return self._pass(train)
        if not train.started:
            if train.on_sight and (other := self._in_the_way(train, span)):
                return self._stand_short(train, other)
            self._start(train)
            return True
        if (meeting := self._meeting(train)) is None or meeting[0] > instant:
            return False
        if not train.on_sight:
            raise self._collision(train, meeting[1], span.ahead, self.track.where(*span.rail))
        return self._stand_short(train, meeting[1])

    def _start(self, train: Train) -> None:
        if not train.started:
            train.started, train.waits_for = (self.engine.now, train.head), None
            if train.spans[-1].behind != OUTSIDE:
                self.tell(train, "moves off")

    def _pass(self, train: Train) -> bool:
        """Take the head past the node that it has reached, unless something holds it there."""
        track, (behind, node, _, _) = self.track, train.spans[-1]
        if track.nodes[node].bumper and behind != OUTSIDE:
            self._count_through(train)
            return self._stand(train, f"stops at the bumper {node}")
        masts = track.homes_at(behind, node)
        clear = next((mast for mast in masts if self._lets_pass(mast)), None)
        permitted = bool(masts) and not clear and not train.overrun
        if permitted and not self._has_stopped_for(train, masts[0]):
            return self._stand(train, f"stops at signal {masts[0].signal}")
        on_sight = train.on_sight or track.nodes[node].limit
        if masts:
            on_sight = any(self._shows(clear, name) for name in clear.restricting) if clear else permitted
        if other := self._over(node):
            if other is train or not on_sight:
                raise self._collision(train, other, node, f"at {node}")
            return self._stand_short(train, other)
        if (ahead := track.next_node(behind, node, self.up)) is None:
            raise self._wreck(train, behind, node)
        span = Span(node, ahead, train.head, train.head + track.lengths.get((node, ahead), train.length))
        if on_sight and (other := self._in_the_way(train, span)):
            return self._stand_short(train, other)
        if self._trip(train, node, ahead):
            return True
        self._start(train)
        del train.route[:1]
        if masts:
            self._pass_signal(train, clear or masts[0], clear is not None)
        train.on_sight = on_sight
        self.occupancy.extend(train, span)
        return True

    def _trip(self, train: Train, node: str, ahead: str) -> bool:
        """Apply the brakes at each ramp that is not clear, unless these have done so already."""
        ramps = self.track.ramps.get((node, ahead), ()) if train.tripped_at != train.head else ()
        tripping = [ramp for ramp in ramps if not self.engine.holds(ramp.clear)]
        for ramp in tripping:
            self.tell(train, f"is tripped by ramp {ramp.name}")
            self.halted_by[train.name] = ramp
            stop = train.head + microns(ramp.braking)
            train.tripped_at = train.head
            train.brakes_at = stop if train.brakes_at is None else min(stop, train.brakes_at)
        return bool(tripping)

    def _has_stopped_for(self, train: Train, mast: Mast) -> bool:
        """Whether it may now go on at sight. At a permissive mast, the first call begins its stop."""
        if not mast.permissive:
            return False
        engine = self.engine
        if train.stands_until is None:
            train.stands_until = engine.now + engine.base.netlist.settings.ticks(_FULL_STOP)
        return engine.now >= train.stands_until and engine.holds(engine.base.permits[mast.signal])

    def _lets_pass(self, mast: Mast) -> bool:
        return self._wayside.proceeds(mast.signal)

    def _shows(self, mast: Mast, aspect: str) -> bool:
        return self.engine.holds(self.engine.base.aspects[mast.signal][aspect])

    def _pass_signal(self, train: Train, mast: Mast, clear: bool) -> None:
        if self.narrate:
            deed = "overruns" if train.overrun and not clear else "passes"
            self.tell(train, f"{deed} signal {mast.signal} at {self.engine.view().aspect(mast.signal)}")
        train.signals_passed += 1
        if mast.signal in (passed := self._passed.get(train.name, set())):
            self._count_through(train)
        passed.add(mast.signal)
        train.route, train.stands_until = [], None
        if not clear:
            train.overrun = False
            return
        for turn in self.track.lined(mast.node, mast.toward, self.up):
            if self.track.nodes[turn.node].limit:
                break
            train.route.append(turn)

    def _wreck(self, train: Train, behind: str, name: str) -> Accident:
        node, against = self.track.nodes[name], self.track.against(behind, name, self.up)
        adrift = [each for each in against if not any(self.up(Contact(each, side)) for side in "NR")]
        switch = next(iter(adrift or against), None)
        if node.kind == "derail":
            what = f"is derailed by derail {name}"
        elif adrift or node.kind == "crossing":
            what = f"is derailed at {name}, where switch {switch} is not over"
        else:
            what = f"runs through switch {listing(against)} at {name}"
        return self._accident("derailment", f"train {_NAME} {what}", name, train, switch=switch)

    def place(self, train: Train, at: str) -> None:
        """Put a train down with its head at a mast, or outside an end."""
        track = self.track
        mast = next((mast for mast in track.layout.masts if mast.signal == at), None)
        ahead, node = (mast.toward, mast.node) if mast else (next(iter(track.onward[OUTSIDE, at])), at)
        train.spans = list(self._trail(train, next(iter(track.onward[ahead, node])), node))[::-1]
        for span in train.spans:
            if span.behind == OUTSIDE:
                continue
            for near, far, _ in train.covers(*span.rail):
                for other in sorted(self.occupancy.on(span), key=self._ranks.__getitem__):
                    other.head = other.reach(self._instant)
                    if any(a < far and near < b for a, b, _ in other.covers(*span.rail)):
                        raise self._collision(train, other, span.ahead, track.where(*span.rail))
        for turn in train.turns():
            if across := self._over(turn.node):
                raise self._collision(train, across, turn.node, f"at {turn.node}")
        self._add(train)
        self._passed[train.name] = set()
        self.tell(train, f"{'stands at signal' if mast else 'enters at'} {at}")

    def _trail(self, train: Train, behind: str, node: str) -> Iterator[Span]:
        """The rails under a train whose head is at a node, from there back to its tail."""
        reading, covered = 0, {node}
        while True:
            start = reading - self.track.lengths.get((behind, node), train.length)
            yield Span(behind, node, start, reading)
            if start <= -train.length:
                return
            if behind in covered:
                raise self._collision(train, train, behind, f"at {behind}")
            covered.add(behind)
            if (before := self.track.next_node(node, behind, self.up)) is None:
                words = f"train {_NAME} is put down on points that are not lined for it, at {behind}"
                raise self._accident("misplaced", words, behind, train)
            behind, node, reading = before, behind, start
