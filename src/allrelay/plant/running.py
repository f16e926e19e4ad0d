"""How trains run: past signals, ramps and points, up to each other, and into accidents."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import ceil

from allrelay.diagnostics import Accident, Diagnostic
from allrelay.netlist import Contact, Mast
from allrelay.plant.track import MICRONS, OUTSIDE, Track, microns
from allrelay.plant.trains import Span, Train
from allrelay.simulation.engine import Engine
from allrelay.simulation.stops import when

_SHORT_OF = 5 * MICRONS  # where a train on sight stops


class Running:
    """The trains on a track. It reads the engine and never moves it."""

    def __init__(self, engine: Engine, track: Track, tell: Callable[[Train, str], None]) -> None:
        self.engine, self.track, self.tell = engine, track, tell
        self.trains: dict[str, Train] = {}
        self.through = 0
        """Trains that have passed a signal and left at an end."""

    def up(self, side: Contact) -> bool:
        return self.engine.holds(side)

    def accident(self, what: str, node: str, *trains: Train) -> Accident:
        time = self.engine.time
        diagnostic = Diagnostic("error", f"accident {when(time)}: {what}", self.track.nodes[node].place)
        return Accident(diagnostic, time, (train.name for train in trains))

    def shunted(self) -> set[str]:
        sections = (
            self.track.sections.get(span[:2]) for train in self.trains.values() for span in train.spans
        )
        return {section.name for section in sections if section and not section.dead}

    def check_points(self) -> None:
        for train in self.trains.values():
            for turns, how in ((train.turns(), "under"), (train.route, "ahead of")):
                for turn in turns:
                    for side in self.track.needs(turn):
                        if not self.up(side):
                            what = f"switch {side.device} moves {how} train {train.name}, at {turn[1]}"
                            raise self.accident(what, turn[1], train)

    def next_tick(self) -> int | None:
        return min((tick for train in self.trains.values() for tick in self._ticks(train)), default=None)

    def _ticks(self, train: Train) -> Iterator[int]:
        if train.started:
            yield train.due()
            for _, room, pace in self._ahead(train, train.spans[-1], train.on_sight):
                if train.pace > pace:
                    yield self.engine.now + max(1, ceil(room / (train.pace - pace)))

    def _ahead(self, train: Train, span: Span, on_sight: bool) -> Iterator[tuple[Train, int, Fraction | int]]:
        """Each other train ahead on a rail, how far this one may run toward it, and its pace."""
        if OUTSIDE not in span[:2]:
            offset = train.head - span.start
            for other in self.trains.values():
                for near, far, pace in other.covers(*span[:2], self.engine.now) if other is not train else ():
                    if far > offset or near >= offset:
                        yield other, near - offset - _SHORT_OF * on_sight, pace

    def _over(self, node: str, train: Train) -> Train | None:
        others = (other for other in self.trains.values() if other is not train)
        return next((other for other in others if any(turn[1] == node for turn in other.turns())), None)

    def _collision(self, train: Train, other: Train, node: str, where: str) -> Accident:
        return self.accident(
            f"train {train.name} collides with train {other.name} {where}", node, train, other
        )

    def stand(self, train: Train, why: str) -> None:
        if train.started:
            self.tell(train, why)
        train.started, train.route = None, []

    def move(self, train: Train) -> bool:
        """Bring a train up to the present, or only as far as its next event. True if there was one."""
        span, now = train.spans[-1], self.engine.now
        if train.tail >= train.spans[0].end:
            del train.spans[0]
        elif train.spans[0].ahead == OUTSIDE:
            del self.trains[train.name]
            self.through += train.signals_passed > 0
            self.tell(train, f"leaves at {span.behind}")
        elif train.brakes_at is not None and train.head >= train.brakes_at:
            train.brakes_at, train.halted = None, True
            self.stand(train, "is halted by train control")
        elif train.halted:
            return False
        elif train.head == span.end and span.ahead != OUTSIDE:
            return self._pass(train)
        elif train.started:
            reach = train.reach(now)
            for other, room, pace in sorted(
                self._ahead(train, span, train.on_sight), key=lambda found: found[1]
            ):
                if train.head + room <= reach and (train.pace > pace or (room < 0 and train.on_sight)):
                    if not train.on_sight:
                        raise self._collision(train, other, span.ahead, self.track.where(*span[:2]))
                    train.head += max(0, room)
                    train.waits_for = other.name
                    self.stand(train, f"stops short of train {other.name}")
                    return True
            train.head = reach
            return reach == train.mark()
        else:
            other = self.trains.get(train.waits_for or "")
            if other and any(other.covers(*span[:2], now)):
                return False
            self._start(train)
        return True

    def _start(self, train: Train) -> None:
        if not train.started:
            train.started, train.waits_for = (self.engine.now, train.head), None
            if train.spans[-1].behind != OUTSIDE:
                self.tell(train, "moves off")

    def _pass(self, train: Train) -> bool:
        """Take the head past the node that it has reached, unless something holds it there."""
        track, (behind, node, _, _) = self.track, train.spans[-1]
        ahead = track.next_node(behind, node, self.up)
        if ahead is None:
            raise self._wreck(train, node)
        if ahead == OUTSIDE and track.nodes[node].bumper:
            self.stand(train, f"stops at the bumper {node}")
            return False
        masts = track.homes.get((node, ahead), [])
        clear = next((mast for mast in masts if self._shows(mast, "proceed")), None)
        if masts and not clear and not train.overrun:
            self.stand(train, f"stops at signal {masts[0].signal}")
            return False
        on_sight = train.on_sight or track.nodes[node].limit
        if masts:
            on_sight = clear is not None and any(self._shows(clear, aspect) for aspect in clear.restricting)
        span = Span(node, ahead, train.head, train.head + track.lengths.get((node, ahead), train.length))
        other = self._over(node, train)
        if other and not on_sight:
            raise self._collision(train, other, node, f"at {node}")
        near = (other for other, room, _ in self._ahead(train, span, on_sight) if room <= 0)
        if on_sight and (other := other or next(near, None)):
            self.stand(train, f"stops short of train {other.name}")
            return False
        for ramp in track.ramps.get((node, ahead), ()):
            if train.tripped_at != train.head and not self.engine.holds(ramp.clear):
                self.tell(train, f"is tripped by ramp {ramp.name}")
                stop = train.head + microns(ramp.braking)
                train.tripped_at = train.head
                train.brakes_at = stop if train.brakes_at is None else min(stop, train.brakes_at)
                return True
        self._start(train)
        del train.route[:1]
        if masts:
            self._pass_signal(train, clear or masts[0], clear is not None)
        train.on_sight = on_sight
        train.spans.append(span)
        return True

    def _shows(self, mast: Mast, aspect: str) -> bool:
        return self.engine.holds(self.engine.base.aspects[mast.signal][aspect])

    def _pass_signal(self, train: Train, mast: Mast, clear: bool) -> None:
        aspect = self.engine.picture().aspect(mast.signal)
        self.tell(train, f"{'passes' if clear else 'overruns'} signal {mast.signal} at {aspect}")
        train.signals_passed += 1
        train.overrun &= clear
        train.route = []
        for turn in self.track.lined(mast.node, mast.toward, self.up) if clear else ():
            if self.track.nodes[turn[1]].limit:
                break
            train.route.append(turn)

    def _wreck(self, train: Train, name: str) -> Accident:
        node = self.track.nodes[name]
        switches = " and ".join(dict.fromkeys(side.device for way in node.ways for side in way.needs))
        if node.kind == "derail":
            what = f"is derailed by derail {name}"
        elif node.kind != "crossing" and any(all(map(self.up, way.needs)) for way in node.ways):
            what = f"runs through switch {switches} at {name}"
        else:
            what = f"is derailed at {name}, where switch {switches} is not over"
        return self.accident(f"train {train.name} {what}", name, train)

    def place(self, train: Train, at: str) -> None:
        """Put a train down with its head at a mast, or outside an end."""
        track = self.track
        mast = next((mast for mast in track.layout.masts if mast.signal == at), None)
        ahead, node = (mast.toward, mast.node) if mast else (next(iter(track.onward[OUTSIDE, at])), at)
        reading = 0
        while reading > -train.length:
            behind = track.next_node(ahead, node, self.up)
            if behind is None:
                raise self.accident(
                    f"train {train.name} is put down on points that are not lined for it, at {node}",
                    node,
                    train,
                )
            start = reading - track.lengths.get((behind, node), train.length)
            train.spans.insert(0, Span(behind, node, start, reading))
            ahead, node, reading = node, behind, start
        for span in train.spans:
            for near, far, _ in train.covers(*span[:2], 0) if span.behind != OUTSIDE else ():
                for other in self.trains.values():
                    if any(a < far and near < b for a, b, _ in other.covers(*span[:2], self.engine.now)):
                        raise self._collision(train, other, span.ahead, track.where(*span[:2]))
        self.trains[train.name] = train
        self.tell(train, f"{'stands at signal' if mast else 'enters at'} {at}")
