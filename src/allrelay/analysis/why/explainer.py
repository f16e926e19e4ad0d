"""Explains one armature or lamp in one frame of a history, and names the others that this leads to."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import partial
from textwrap import shorten
from typing import NamedTuple

from allrelay.analysis.why.choosing import CONFLICTING, Chooser
from allrelay.analysis.why.feeding import contacts_on, feeding
from allrelay.analysis.why.lines import Cause, Line, amperes, chain_line, clock, path_line
from allrelay.analysis.why.loops import Coil
from allrelay.analysis.why.needs import Need, need, stays
from allrelay.analysis.why.network import Closed, Wiring
from allrelay.analysis.why.stores import cam_line, charge_lines, place_line
from allrelay.diagnostics import listing
from allrelay.language import unquoted, write_fault, write_step
from allrelay.netlist import (
    LEVERS,
    LOADS,
    Contact,
    Crank,
    Device,
    Fault,
    Load,
    Press,
    Repair,
    Retime,
    Set,
    Step,
    dotted,
    with_faults,
)
from allrelay.netlist.kinds.calls import ratings
from allrelay.netlist.kinds.machines import RATCHET
from allrelay.netlist.kinds.motors import cams
from allrelay.scenario.history import History
from allrelay.simulation.paths import short_path
from allrelay.simulation.state_view import IN_TRANSIT, PICKING, UP
from allrelay.simulation.watching import names_in

_Faults = tuple[Fault | Retime, ...]
_STEP_WIDTH = 200


class Topic(NamedTuple):
    """The state of an armature or a lamp in a frame, or with `move`, only its last move by then."""

    name: str
    frame: int
    move: bool = False


@dataclass
class Answer:
    headline: str = ""
    lines: list[Line] = field(default_factory=list)
    leads: list[Topic] = field(default_factory=list)
    """The topics that decided it."""
    asides: list[Topic] = field(default_factory=list)
    """The other topics that were needed for it."""
    causes: list[Cause] = field(default_factory=list)
    faults: dict[Fault, bool] = field(default_factory=dict)
    """Each fault in its wiring, and whether that makes the difference."""
    starved: tuple[Coil, Need, Closed] | None = None
    """The question that its open contacts answer, if it has any."""
    held_by_lever: bool = False
    """One of those contacts is a lever's."""


class Explainer:
    """`frame` and `time` are the moment asked about."""

    def __init__(self, history: History, frame: int, time: float) -> None:
        self.history, self.frame, self.time = history, frame, time
        self._devices = history.base.netlist.by_name
        self._wirings: dict[_Faults, Wiring] = {}
        self._answers: dict[Topic, Answer] = {}
        self._steps: dict[int, tuple[set[str], str]] = {}
        """By frame: the devices that its step works, and its text."""
        self._chooser = Chooser(history)

    def answer(self, topic: Topic) -> Answer:
        if topic not in self._answers:
            answer = self._answers[topic] = Answer()
            self._fill(answer, topic)
        return self._answers[topic]

    def rivals(self, topic: Topic) -> dict[Topic, list[Line]]:
        """The open contacts on paths that its answer passes over, each with the lines that tell of it."""
        starved = self.answer(topic).starved
        if not starved:
            return {}
        coil, found = starved[0], dict[Topic, list[Line]]()
        for gap in self._chooser.rivals(*starved, topic.frame):
            for contact in (coil.network.contacts[index] for index in gap.contacts):
                note = Line("note", f"Another path is open at {contact}, which leads to a fault:", (contact,))
                lines = [note, path_line(coil.network, gap.path, coil.device)]
                found.setdefault(self.topic(contact, topic.frame), lines)
        return found

    def rising(self, name: str, frame: int) -> bool:
        """Whether it is up, or on its way there."""
        return self.history.phase(name, frame) in (PICKING, UP)

    def direction(self, topic: Topic) -> tuple[str, bool]:
        return topic.name, self.rising(topic.name, topic.frame)

    def last_move(self, topic: Topic) -> tuple[str, int]:
        """Topics that agree in this speak of the same move, which is explained only once."""
        return topic.name, self.history.left(topic.name, topic.frame)

    def topic(self, contact: Contact, frame: int, move: bool = False) -> Topic:
        """The contact's armature, or the position at which its device stands. Power-up counts as no move."""
        device = self._devices[contact.device]
        names = [
            f"{device.name}.{position}"
            for position in device.positions
            if contact.part in (*device.positions, "")
        ]
        plain = dotted(device.name, contact.part)
        name = next((name for name in names if self.rising(name, frame)), plain)
        moved = self.history.changed(name, frame)
        return Topic(name, moved, True) if move and not self.at_start(moved) else Topic(name, frame)

    def at_start(self, frame: int) -> bool:
        return self.history.frames[frame].settling <= self.history.started

    def _when(self, frame: int) -> str:
        if self.at_start(frame):
            return "power-up" if self.history.from_power_up else "the start of the record"
        return clock(self.history.frames[frame].time)

    def _fill(self, answer: Answer, topic: Topic) -> None:
        name, frame, move = topic
        history, up = self.history, self.rising(name, frame)
        owner, part = history.base.netlist.undotted(name)
        device = self._devices[owner]
        left, said = history.left(name, frame), device.words(part, up)
        in_transit = history.phase(name, frame) in IN_TRANSIT
        if move and left:
            answer.headline = f"{said.deed} at {self._when(left)}."
        elif in_transit:
            answer.headline = f"{name} is in transit, on its way to {said.verb or 'move'}."
        else:
            answer.headline = f"{said.state}, since {self._when(left)}."
        if device.kind not in LOADS:
            self._outside(answer, device, part, topic, left)
            return
        if device.description.takes("cam"):
            self._cam(answer, device, part, frame, left if move else 0)
            return
        present = not (move and left) and not in_transit
        paths = self._present(answer, device, part, topic) if present else None
        if left and (paths is None or not self.at_start(left) or _keeps_itself(device, part, paths)):
            self._move(answer, device, part, topic, left, paths)
        elif not answer.leads:
            answer.leads += [self._standing(aside, frame) for aside in answer.asides]

    def _standing(self, topic: Topic, frame: int) -> Topic:
        """The topic's armature as it stands in a frame, or only its last move if it stays without current."""
        name, part = self.history.base.netlist.undotted(topic.name)
        return self.topic(Contact(name, part), frame, stays(self._devices[name], part))

    # What is worked from outside

    def _outside(self, answer: Answer, device: Device, part: str, topic: Topic, left: int) -> None:
        name, frame, move = topic
        up = self.rising(name, frame)
        there = self.topic(Contact(device.name, part), frame)
        if device.positions and not up and there.name != name:
            answer.leads.append(there)
        elif device.kind == "clockwork" and part:
            wound = Topic(device.name, frame)
            if part == "R" and not up and not move and self.rising(device.name, frame):
                answer.lines.append(self._delay(topic, self.history.changed(device.name, frame), "close"))
            answer.lines.append(Line("note", f"It follows the winding of {device.name}."))
            answer.leads.append(wound._replace(frame=left - 1, move=True) if move and left else wound)
        elif left:
            answer.causes.append(self._outside_cause(device, device.words(part, up).deed, left))
        else:
            answer.causes.append(Cause(None, device.words(part, up).state, device.place))

    def _outside_cause(self, device: Device, deed: str, frame: int) -> Cause:
        then = self.history.frames[frame]
        if then.step:
            if frame not in self._steps:
                self._steps[frame] = set(_worked(then.step)), _written(then.step)
            worked, text = self._steps[frame]
            if device.name in worked or (device.description.melts and isinstance(then.step.action, Repair)):
                return Cause(then.time, f"{deed}, by `{text}`", then.step.place)
        train = then.trains.get(device.name)
        return Cause(then.time, f"{deed}, by train {train}" if train else deed)

    # The wiring in a frame

    def _wiring(self, faults: _Faults) -> Wiring:
        faults = tuple(fault for fault in faults if isinstance(fault, Fault))
        if faults not in self._wirings:
            netlist = self.history.base.netlist
            self._wirings[faults] = Wiring(with_faults(netlist, faults) if faults else netlist)
        return self._wirings[faults]

    def _coil(
        self, device: Device, part: str, frame: int, faults: _Faults | None = None
    ) -> tuple[Coil, Closed]:
        wiring = self._wiring(self.history.frames[frame].faults if faults is None else faults)
        network = wiring.network(device.name).charged(self.history.frames[frame].levels)
        contacts, view = network.contacts.items(), self.history.view(frame)
        own = (i for i, c in contacts if c.device == device.name and (c.part == part or device.positions))
        return Coil(network, device.name, own), frozenset(i for i, c in contacts if view.closed(c))

    def _onset(self, device: Device, part: str, wanted: Need, frame: int) -> int:
        """The first frame since which the need has been met without a break."""
        history = self.history
        while frame:
            contacts = self._coil(device, part, frame)[0].network.contacts.values()
            names = names_in(history.base, contacts) or ()
            rebuilt = [0, *history.rebuilt][bisect_right(history.rebuilt, frame)]
            frame = max([rebuilt, *(history.changed(name, frame) for name in names)])
            coil, closed = self._coil(device, part, max(0, frame - 1))
            if coil.network.volts and not self._meets(device, part, wanted, frame):
                # It is met only once a capacitor has charged or run down, from the last change of contacts.
                if frame in (0, rebuilt) or closed != self._coil(device, part, frame)[1]:
                    break
            elif not frame or not coil.meets(wanted, closed):
                break
            frame -= 1
        return frame

    def _meets(self, device: Device, part: str, wanted: Need, frame: int) -> bool:
        coil, closed = self._coil(device, part, frame)
        return coil.meets(wanted, closed)

    def _need(self, device: Device, part: str, up: bool, amps: float) -> Need:
        """A polar relay's neutral armature answers to one polarity, and a pole change drops it."""
        wanted = need(device, part, up)
        if _polar_neutral(device, part) and wanted.reached(amps):
            return Need((1 if amps > 0 else -1,), wanted.least)
        return wanted

    # Why it is as it is

    def _present(self, answer: Answer, device: Device, part: str, topic: Topic) -> list[Line]:
        """Adds what keeps it where it is, and gives the lines about its feed."""
        name, frame, _ = topic
        up, view = self.rising(name, frame), self.history.view(frame)
        coil, closed = self._coil(device, part, frame)
        amps = coil.amps(closed)
        if amps is None:
            answer.lines.append(Line("short", "A battery is short-circuited:"))
            answer.lines += map(chain_line, short_path(view))
            return answer.lines
        if side := device.description.pulses.get(part):
            answer.lines.append(Line("note", f"It is closed only just after a driven stroke to {side}."))
            answer.leads.append(Topic(f"{device.name}.{side}", frame))
            return answer.lines
        wanted = need(device, part, not up)
        if device.description.melts and not (up and wanted.reached(amps)):
            whole = f"It carries {amperes(amps)}, and blows above {amperes(wanted.least)}."
            answer.lines.append(Line("stays", whole if up else "It stays so until `repair all`."))
            self._faults(answer, device, part, wanted if up else need(device, part, False), frame)
            return answer.lines
        verb = device.words(part, not up).verb
        choose = partial(self._chooser.choose, coil, wanted, closed, frame)
        purpose = f"to {verb}" if stays(device, part) else ""
        lines, blamed, passed = feeding(coil, wanted, closed, choose, purpose)
        if not amps and (broken := self._broken_path(device, part, wanted, frame)):
            (lines, leads), blamed = broken, []
            answer.leads += leads
        armature = None if device.is_lamp else view.build.logic.armatures[view.build.nodes[name]]
        called = armature is not None and view.value(armature.drop if up else armature.pick)
        if device.has_shaft:
            answer.lines.append(place_line(view, device))
        if not part and device.transit_parts and (way := self._transit(device, frame, amps)):
            answer.lines += way
        elif called and coil.network.volts:
            answer.lines.append(Line("delay", f"It is about to {verb}, once any delay has run out."))
        elif called:
            began = self._onset(device, part, self._need(device, part, not up, amps), frame)
            since = (self.history.changed(f"{device.name}.{p}", frame) for p in device.positions)
            answer.lines.append(
                self._delay(topic, max([began, self.history.changed(name, frame), *since]), verb)
            )
        elif stays(device, part) and not wanted.reached(amps):
            answer.lines.append(Line("stays", "It needs no current to stay so."))
        elif part in device.positions and device.stated("pulsed"):
            answer.lines += self._ratchet(device, frame, amps)
        if _polar_neutral(device, part) and wanted.reached(amps) and called == up:
            answer.lines.append(
                Line("polarity", "The current does not agree with the side on which it rests.")
            )
        answer.lines += *lines, *charge_lines(coil.network, closed)
        self._faults(answer, device, part, wanted, frame)
        contacts = coil.network.contacts
        if blamed:
            answer.starved = coil, wanted, closed
            answer.held_by_lever = any(self._devices[contacts[i].device].kind in LEVERS for i in blamed)
        answer.leads += [self.topic(contacts[index], frame) for index in blamed if index not in coil.own]
        others = [
            self.topic(contacts[i], frame, True) for i in passed if i not in coil.own and i not in blamed
        ]
        if called and not blamed:
            answer.leads += sorted(others, key=lambda other: -other.frame)[:1]
        answer.asides += others
        return lines

    def _transit(self, relay: Device, frame: int, amps: float) -> list[Line]:
        """Of a relay with a transit time that is not up: how far it is on its way."""
        rising, away = (Topic(dotted(relay.name, part), frame) for part in relay.transit_parts)
        if self.rising(relay.name, frame):
            return []
        if self.rising(rising.name, frame):
            began = self.history.changed(rising.name, frame)
            return [Line("note", "It is in transit."), self._delay(Topic(relay.name, frame), began, "pick")]
        if self.rising(away.name, frame):
            began = self.history.changed(relay.name, frame)
            return [Line("note", "It is in transit."), self._delay(away, began, "reach its back contacts")]
        wanted = need(relay, "", True)
        if not wanted.reached(amps) or self._coil(relay, "", frame)[0].network.volts:
            return []
        began = max(self._onset(relay, "", wanted, frame), self.history.changed(away.name, frame))
        return [self._delay(rising, began, "leave its back contacts")]

    def _cam(self, answer: Answer, motor: Device, cam: str, frame: int, left: int) -> None:
        """Where the shaft stands and what drives it: now, or as the cam moved in the frame `left`."""
        frame = max(0, left - 1) if left else frame
        view, (coil, closed) = self.history.view(frame), self._coil(motor, cam, frame)
        answer.lines.append(cam_line(motor, cam))
        if (amps := coil.amps(closed)) is None:
            return
        if not left:
            answer.lines.append(place_line(view, motor))
        first, last = cams(motor)[cam]
        place, least = view.levels[view.build.netlist.shafts[motor.name]], float(ratings(motor)[0])
        sign = 1 if place < first or first == 0 <= place <= last else -1
        wanted = Need((1 if amps > 0 else -1,) if abs(amps) >= least else (sign,), least)
        falls, blamed, passed = motor.release_time is not None and abs(amps) < least, list[int](), list[int]()
        if not falls or sign > 0:
            choose = partial(self._chooser.choose, coil, wanted, closed, frame)
            lines, blamed, passed = feeding(coil, wanted, closed, choose, "to move")
            answer.lines += *lines, *charge_lines(coil.network, closed)
        for brake in motor.stated("brake") or () if falls and place > 0 else ():
            holds = "holds it" if self.rising(brake, frame) else "does not hold it"
            answer.lines.append(Line("note", f"Its brake {brake} {holds}."))
            answer.leads.append(Topic(brake, frame))
        self._faults(answer, motor, cam, wanted, frame)
        others = {i: contact for i, contact in coil.network.contacts.items() if contact.device != motor.name}
        answer.leads += [self.topic(others[i], frame, not blamed) for i in blamed or passed if i in others]

    def _ratchet(self, rotor: Device, frame: int, amps: float) -> list[Line]:
        """Why a pulsed rotor does not step, though it has the current."""
        magnet, done = (Topic(dotted(rotor.name, part), frame) for part in RATCHET)
        wanted = need(rotor, RATCHET[0], True)
        if not wanted.reached(amps):
            return [Line("note", "Its release magnet has the current.")]
        if self.rising(done.name, frame):
            return [Line("stays", "It has made its one step for this pulse.")]
        if self.rising(magnet.name, frame):
            return []
        return [self._delay(magnet, self._onset(rotor, RATCHET[0], wanted, frame), "step")]

    def _broken_path(
        self, device: Device, part: str, wanted: Need, frame: int
    ) -> tuple[list[Line], list[Topic]] | None:
        """The path that a fault has broken, and its open contacts, if it outranks those that are left."""
        faults = self.history.frames[frame].faults
        if self._wiring(faults).rungs(device.name) == self._wiring(()).rungs(device.name):
            return None
        faulty, now = self._coil(device, part, frame)
        left = self._chooser.choose(faulty, wanted, now, frame, ranked=True).rank
        if left == 0:
            return None
        coil, closed = self._coil(device, part, frame, ())
        if coil.meets(wanted._replace(fed=True), closed):
            paths, open_ = coil.feeds(closed), []
        else:
            gap, rank, _ = self._chooser.choose(coil, wanted, closed, frame, ranked=True)
            if not gap or rank >= min(left, CONFLICTING):
                return None
            paths, open_ = [gap.path], [coil.network.contacts[index] for index in gap.contacts]
        lines = [Line("note", "A fault keeps it from being fed by this path:")]
        lines += [path_line(coil.network, path, device.name) for path in paths]
        lines += [Line("open", f"{contact} is open too", (contact,), (contact.place,)) for contact in open_]
        return lines, [self.topic(contact, frame) for contact in open_]

    def _delay(self, topic: Topic, began: int, verb: str) -> Line:
        start = self.history.frames[began]
        ticks = start.build.logic.armatures[start.build.nodes[topic.name]].delays[
            self.rising(topic.name, topic.frame)
        ]
        length = start.build.seconds(ticks)
        if not ticks:
            return Line("delay", f"It is about to {verb}.")
        text = f"A delay of {clock(length)} is running: it is due to {verb} at {clock(start.time + length)}."
        return Line("delay", text)

    def _faults(self, answer: Answer, device: Device, part: str, wanted: Need, frame: int) -> None:
        """Names each fault in its network, and says so if it makes the difference."""
        faults = self.history.frames[frame].faults
        for fault in (fault for fault in faults if isinstance(fault, Fault)):
            others = tuple(other for other in faults if other != fault)
            coil, closed = self._coil(device, part, frame)
            mended, then = self._coil(device, part, frame, others)
            if fault.kind == "obstructed":
                decides = touches = fault.target == Contact(device.name, part)
            elif fault.kind == "stuck":
                touches = fault.target == Load(device.name)
                decides = touches and self._would_move(device, part, frame)
            else:
                decides = coil.meets(wanted, closed) != mended.meets(wanted, then)
                rewired = self._wiring(faults).rungs(device.name) != self._wiring(others).rungs(device.name)
                touches = rewired or coil.network.taps != mended.network.taps
            if decides or touches:
                answer.faults[fault] = decides
                effect = "makes the difference" if decides else "is in its wiring"
                text = unquoted(write_fault(fault))
                answer.lines.append(Line("fault", f"The fault `{text}` {effect}."))
                frames = self.history.frames
                began = (n for n in self.history.rebuilt if n <= frame and fault not in frames[n - 1].faults)
                answer.causes.append(self._fault_step(max(began, default=0), f"fault {text}"))

    def _would_move(self, device: Device, part: str, frame: int) -> bool:
        """Whether the armature of a stuck device is called the other way."""
        coil, closed = self._coil(device, part, frame)
        return coil.meets(need(device, part, not self.rising(dotted(device.name, part), frame)), closed)

    def _fault_step(self, frame: int, otherwise: str) -> Cause:
        time, step = self.history.frames[frame].time, self.history.frames[frame].step
        if step is None:
            return Cause(time if frame else None, otherwise)
        return Cause(time, f"`{_written(step)}`", step.place)

    # Why it moved

    def _move(
        self, answer: Answer, device: Device, part: str, topic: Topic, left: int, present: list[Line] | None
    ) -> None:
        history, up = self.history, self.rising(topic.name, topic.frame)
        deed = f"It {device.words(part, up).did}"
        if not device.is_lamp and history.frames[left].round == 0:
            answer.lines.append(Line("moved", f"{deed} by hand."))
            answer.causes.append(self._outside_cause(device, device.words(part, up).deed, left))
            return
        if side := device.description.pulses.get(part):
            answer.leads.append(Topic(f"{device.name}.{side}", left, True))
            return
        before = left if device.is_lamp else left - 1  # a lamp follows its current within the round
        if up and not part and device.transit_parts:
            before = max(0, history.left(dotted(device.name, device.transit_parts[0]), left) - 1)
        coil, closed = self._coil(device, part, before)
        wanted = self._need(device, part, up, coil.amps(closed) or 0.0)
        began = self._onset(device, part, wanted, before)
        coil, closed = self._coil(device, part, began)
        if coil.amps(closed) is None:
            answer.lines.append(Line("short", f"{deed} when a battery was short-circuited."))
            return
        contacts = coil.network.contacts
        old, earlier = self._coil(device, part, max(0, began - 1))
        carrier = coil if wanted.fed else old
        paths = carrier.feeds(closed if wanted.fed else earlier)
        on_path = contacts_on(carrier, *paths)
        moved: list[int] = []
        broke_stick = False
        if began in history.rebuilt and not self.at_start(left):
            cause = self._fault_step(began, "a fault or its repair")
            answer.causes.append(cause)
            conjunction, event = "after", cause.text
        elif began and not self.at_start(left):
            moved = _deciding(coil, wanted, earlier, closed, on_path)
            each = (f"{contacts[index]} {'closed' if index in closed else 'opened'}" for index in moved)
            conjunction, event = "when", listing(dict.fromkeys(each))
            if broke_stick := not wanted.fed and carrier.sticks(on_path):
                event += " and broke its stick"
        else:
            conjunction, event = "at", self._when(0)
        if waited := history.frames[left].time - history.frames[began].time:
            conjunction = f"{clock(waited)} after"
        elif part in ("", "P") and device.kind == "relay" and wanted.fed and not (up or stays(device, part)):
            event += " and changed the polarity"
        lines = [path_line(carrier.network, path, device.name) for path in paths if began or wanted.fed]
        if present is not None and (
            all(line in present for line in lines) or not (wanted.fed or broke_stick)
        ):
            lines = []
        elements = tuple(contacts[index] for index in moved)
        ending = (", by this path:" if wanted.fed else ". Its path had been:") if lines else "."
        places = () if lines else tuple(element.place for element in elements)
        answer.lines += [Line("moved", f"{deed} {conjunction} {event}{ending}", elements, places), *lines]

        if present is None:
            then, made = self._coil(device, part, left)
            answer.lines += charge_lines(then.network, made)

        causes = [self.topic(contacts[index], began, True) for index in moved]
        others = (
            [self.topic(contacts[i], began, True) for i in on_path if i not in coil.own] if wanted.fed else []
        )
        if self.at_start(left):
            causes, others = [], [other._replace(frame=topic.frame) for other in others]
        elif present is not None:
            # Of a cause that has not moved since, the state now tells more than the move alone.
            last = (cause for cause in causes if history.left(cause.name, topic.frame) <= cause.frame)
            states = {cause: self._standing(cause, topic.frame) for cause in last}
            causes = [states.get(cause, cause) for cause in causes]
        followed = set(map(self.last_move, answer.leads))
        answer.leads[:0] = [cause for cause in causes if self.last_move(cause) not in followed]
        answer.asides += others
        if not answer.leads and not answer.causes:
            answer.leads += others


def _polar_neutral(device: Device, part: str) -> bool:
    return device.sense in ("polar", "centered") and part in ("", "P")


def _keeps_itself(device: Device, part: str, present: list[Line]) -> bool:
    """Whether what holds it now cannot be what moved it."""
    elements = (element for line in present if line.kind == "path" for element in line.elements)
    sticks = any(isinstance(element, Contact) and element.device == device.name for element in elements)
    return stays(device, part) or (sticks and present[0].kind == "fed")


def _deciding(coil: Coil, wanted: Need, before: Closed, after: Closed, on_path: list[int]) -> list[int]:
    """The contacts whose move met the need. If too many moved to try each, those on the path."""
    moved = sorted(before ^ after)
    tried = moved if len(moved) <= coil.trials else []
    needed = [
        index for index in tried if (amps := coil.amps(after ^ {index})) is not None and not wanted.met(amps)
    ]
    return needed or sorted(set(moved).intersection(on_path)) or moved


def _written(step: Step) -> str:
    """In its author's own words, unless they hold parameters or more than the move."""
    text = step.place.source.text[step.place.start : step.place.end]
    if not text or step.keeping or not {"{", "#"}.isdisjoint(text):
        text = write_step(replace(step, keeping=None))
    return shorten(unquoted(text), _STEP_WIDTH, placeholder=" ...")


def _worked(step: Step) -> tuple[str, ...]:
    """The devices that a step moves itself."""
    match step.action:
        case Set(moves):
            return tuple(dict(moves))
        case Press(buttons):
            return buttons
        case Crank(switch):
            return (switch,)
    return ()
