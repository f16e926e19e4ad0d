"""Follows reasons back to the outside, and keeps as many as can be read."""

from collections import deque
from dataclasses import replace

from allrelay.analysis.why.explainer import Teller, Topic
from allrelay.analysis.why.lines import Cause, Explanation, Reason, clock
from allrelay.diagnostics import UnknownName, listing, suggestion
from allrelay.netlist import LEVERS, Contact, Device, Fault, dotted, fold, terms_of
from allrelay.scenario.history import History
from allrelay.simulation.arguments import bare
from allrelay.simulation.build import Build
from allrelay.simulation.state_view import StateView

_CHAIN, _REASONS, _CAUSES, _LEADS = 8, 10, 10, 20  # the most that a short explanation has
_ALL = 1000  # and a full one
_ROUNDABOUT = 400  # topics looked at for a fault that no open contact leads to


def explain(
    history: History, name: str, *, signal: bool | None = None, frame: int | None = None, full: bool = False
) -> Explanation:
    """Of a device, a part, a lamp, a signal or an aspect, in a frame (by default, now).

    Where a signal and a lever share the name, `signal` chooses; by default both are explained.
    Raises `UnknownName`.
    """
    last, time = history.now()
    if frame is not None and frame != last:
        last, time = frame, history.frames[frame].time
    teller = Teller(history, last, time)
    opening, topics = _subjects(teller, name, signal)
    shown = _chosen(teller, topics, full)

    reasons, causes = list(opening), dict[Cause, list[str]]()
    spare: dict[Topic, None] = {}
    complete, done, waiting, stack = True, set(), topics[::-1], list[Topic]()
    while waiting or stack:
        asked = bool(waiting)  # what was asked about comes first, and then each chain of causes in turn
        topic = (waiting or stack).pop()
        told = teller.tell(topic)
        if (key := _key(teller, topic)) not in done:
            done.add(key)
            if told.lines or (asked and not opening):
                headline = told.headline if reasons else f"At {clock(time)}, {told.headline}"
                reasons.append(Reason(topic.name, headline, tuple(told.lines)))
            causes.update({cause: [] for cause in told.causes})
            at = 0 if asked else len(stack)
            stack[at:at] = [lead for lead in (*told.leads, *told.asides)[::-1] if lead in shown]
            asides = (a for a in told.asides if not teller.at_start(a.frame) or asked)
            spare.update(dict.fromkeys(other for other in (*told.leads, *asides) if other not in shown))
    for topic in (topic for topic in spare if _key(teller, topic) not in done):
        near = not teller.tell(topic).lines
        complete &= near
        for cause in _roots(teller, topic):
            if cause not in causes and len(causes) >= (_ALL if full else _CAUSES):
                complete = False
            elif cause not in causes:
                causes[cause] = [] if near else [topic.name]
            elif causes.get(cause):
                causes[cause].append(topic.name)
    listed = (replace(cause, through=tuple(dict.fromkeys(names))[:4]) for cause, names in causes.items())
    ordered = sorted(listed, key=lambda cause: -1 if cause.time is None else cause.time)
    return Explanation(tuple(reasons), tuple(ordered), complete)


def _key(teller: Teller, topic: Topic) -> tuple[str, int]:
    """Topics that tell of one move are told once."""
    return topic.name, teller.history.left(topic.name, topic.frame)


def _chosen(teller: Teller, topics: list[Topic], full: bool) -> set[Topic]:
    """First the chains to faults and that of the foremost causes, then the others, nearest first."""
    shown: dict[Topic, None] = dict.fromkeys(topics)
    deeds = {(topic.name, teller.rising(*topic[:2])) for topic in topics}
    size = len(topics)

    def admit(topic: Topic, most: int) -> bool:
        nonlocal size
        # A flasher's every beat is caused by the one before, so each deed is told once.
        deed = topic.name, teller.rising(*topic[:2])
        if topic in shown or size >= most or deed in deeds:
            return False
        shown[topic] = None
        deeds.add(deed)
        size += bool(teller.tell(topic).lines)
        return True

    for topic in _toward_faults(teller, topics):
        if topic not in shown:
            shown[topic] = None
            deeds.add((topic.name, teller.rising(*topic[:2])))
            size += bool(teller.tell(topic).lines)
    onward = teller.tell(topics[0]).leads if topics else []
    while lead := next((lead for lead in onward if admit(lead, len(topics) + _CHAIN)), None):
        onward = teller.tell(lead).leads
    queue = deque(shown)
    while queue:
        told = teller.tell(queue.popleft())
        others = [*told.leads, *told.asides] if full else told.leads[:_LEADS]
        queue += [other for other in others if admit(other, _ALL if full else len(topics) + _REASONS)]
    return set(shown)


def _toward_faults(teller: Teller, topics: list[Topic]) -> list[Topic]:
    """For each fault that the reasons lead to, the shortest chain, however long that is.

    It ends where the fault makes the difference, or else where it is first in the wiring. Failing both,
    closed contacts are followed too: a switch that failed to move may have let an opposing route be set.
    """
    history = teller.history
    frames = [0, *(frame for frame in history.rebuilt if frame <= teller.frame)]
    sought = {fault for frame in frames for fault in history.frames[frame].faults if isinstance(fault, Fault)}
    came: dict[Topic, Topic | None] = dict.fromkeys(topics)
    ends: dict[Fault, Topic] = {}
    queue, later, seen = deque(topics), deque[Topic](), set[tuple[str, bool, bool]]()
    roundabout = False
    while sought and (queue or later) and len(seen) < (_ROUNDABOUT if roundabout else _ALL):
        if not queue:
            sought -= ends.keys()
            queue, roundabout = later, True
            continue
        topic = queue.popleft()
        if (deed := (topic.name, teller.rising(*topic[:2]), topic.move)) in seen:
            continue
        seen.add(deed)
        told = teller.tell(topic)
        for fault, decides in told.faults.items():
            if fault in sought and (decides or fault not in ends):
                ends[fault] = topic
            if decides or roundabout:
                sought.discard(fault)
        for lead in told.leads:
            came.setdefault(lead, topic)
            queue.append(lead)
        for aside in told.asides:
            if aside not in came:
                came[aside] = topic
                later.append(aside)
    chains = []
    for end in ends.values():
        link: Topic | None = end
        while link:
            chains.append(link)
            link = came[link]
    return chains


def _roots(teller: Teller, topic: Topic) -> list[Cause]:
    """The outside cause at the end of its foremost chain."""
    queue, seen = deque([topic]), set()
    while queue:
        topic = queue.popleft()
        if (deed := (topic.name, teller.rising(*topic[:2]), topic.move)) not in seen:
            seen.add(deed)
            told = teller.tell(topic)
            if told.causes:
                return told.causes
            queue.extendleft(reversed(told.leads))
            queue += told.asides
    return []


def _subjects(teller: Teller, name: str, signal: bool | None) -> tuple[list[Reason], list[Topic]]:
    """What a name stands for: a signal's opening sentence, and the armatures and lamps to tell of."""
    build, frame = teller.history.base, teller.frame
    device, part, lit, aspect = look_up(build, name, signal)
    opening, topics = [], []
    if lit is not None:
        view = teller.history.view(frame)
        aspects, shows = build.aspects[lit], view.aspect(lit)
        text = f"{lit} is {shows}" if shows in ("dark", "invalid") else f"{lit} shows {shows}"
        if aspect is not None and not view.holds(aspects[aspect]):
            inside = (term for wrong in view.culprits(aspects[aspect].term) for term in terms_of(wrong))
            terms = sorted((term for term in inside if isinstance(term, Contact)), key=view.holds)
            text += f", not {aspect}"
        else:
            terms = _showing(view, lit)
        opening.append(Reason(lit, f"At {clock(teller.time)}, signal {text}."))
        topics += [teller.topic(term, frame) for term in terms]
    if device is not None:
        parts = [part] if part else _telling_parts(teller, device)
        own = [Topic(dotted(device.name, one), frame) for one in parts]
        topics += [teller.topic(Contact(device.name), frame)] if device.kind in LEVERS else own
    return opening, list(dict.fromkeys(topics))


def _showing(view: StateView, name: str) -> list[Contact]:
    """What is on, and what could join it to make another aspect, as yellow over a red that always burns."""
    aspects = next(dict(one.aspects) for one in view.build.netlist.signals if one.name == name).values()
    on = [item for items in aspects for item in items if view.holds(item)]
    fuller = [item for items in aspects if set(items).issuperset(on) for item in items]
    return [term for item in (*on, *fuller) for term in terms_of(item) if isinstance(term, Contact)]


def _telling_parts(teller: Teller, device: Device) -> list[str]:
    """The parts that say where a whole device stands."""
    places = device.places
    standing = [place for place in places if teller.rising(f"{device.name}.{place}", teller.frame)]
    if device.kind == "clockwork":
        return ["", "R"] if teller.rising(device.name, teller.frame) else [""]
    if device.description.family == "machine":
        view = teller.history.view(teller.frame)
        armatures, nodes = view.build.logic.armatures, view.build.nodes
        called = [place for place in places if view.value(armatures[nodes[f"{device.name}.{place}"]].pick)]
        return standing or called or list(places or device.parts)
    return ["", *standing]


def look_up(
    build: Build, name: str, signal: bool | None = None
) -> tuple[Device | None, str, str | None, str | None]:
    """The device and its part, and the signal and its aspect, that a name stands for."""
    whole, _, rest = fold(bare(name)).partition(".")
    device = None if signal else build.netlist.by_key.get(whole)
    lit = next((one for one in build.aspects if fold(one) == whole and signal is not False), None)
    if device is None and lit is None:
        hint = suggestion(name, [*build.netlist.by_name, *build.aspects])
        raise UnknownName(f"there is no device or signal {name}{hint}")
    if "." not in name:
        return device, "", lit, None
    parts, aspects = [p for p in device.parts if p] if device else [], list(build.aspects[lit]) if lit else []
    if part := next((part for part in parts if fold(part) == rest), None):
        return device, part, None, None
    if aspect := next((aspect for aspect in aspects if fold(aspect) == rest), None):
        return None, "", lit, aspect
    known = f"it has {listing([*parts, *aspects])}" if parts or aspects else "it has no parts"
    raise UnknownName(f"there is no {name}: {known}")
