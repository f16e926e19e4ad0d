"""Follows reasons back to the outside, and keeps as many as can be read."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from allrelay.analysis.why.explainer import Explainer, Topic
from allrelay.analysis.why.lines import Cause, Explanation, Line, Reason, clock
from allrelay.diagnostics import UnknownName, listing, suggestion
from allrelay.netlist import LEVERS, Contact, Device, Fault, dotted, fold, terms_of
from allrelay.netlist.flashing import LONGEST_BEAT
from allrelay.scenario.history import History
from allrelay.simulation.arguments import bare
from allrelay.simulation.build import Build
from allrelay.simulation.state_view import StateView

_CHAIN, _REASONS, _CAUSES, _LEADS = 8, 10, 10, 20  # the most that a short explanation has
_ALL = 1000  # and a full one
_INDIRECT = 400  # topics looked at for a fault that no open contact leads to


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
    explainer = Explainer(history, last, time)
    opening, topics = _subjects(explainer, name, signal)
    shown = _chosen(explainer, topics, full)

    reasons, causes = list(opening), dict[Cause, list[str]]()
    spare: dict[Topic, None] = {}
    complete, done, waiting, stack = True, set(), topics[::-1], list[Topic]()
    while waiting or stack:
        asked = bool(waiting)  # what was asked about comes first, and then each chain of causes in turn
        topic = (waiting or stack).pop()
        answer = explainer.answer(topic)
        if (key := explainer.last_move(topic)) not in done:
            done.add(key)
            if answer.lines or (asked and not opening):
                headline = answer.headline if reasons else f"At {clock(time)}, {answer.headline}"
                reasons.append(Reason(topic.name, headline, tuple(answer.lines)))
            causes.update({cause: [] for cause in answer.causes})
            at = 0 if asked else len(stack)
            stack[at:at] = [lead for lead in (*answer.leads, *answer.asides)[::-1] if lead in shown]
            asides = (a for a in answer.asides if not explainer.at_start(a.frame) or asked)
            spare.update(dict.fromkeys(other for other in (*answer.leads, *asides) if other not in shown))
    for topic in (topic for topic in spare if explainer.last_move(topic) not in done):
        near = not explainer.answer(topic).lines
        complete &= near
        for cause in _roots(explainer, topic):
            if cause not in causes and len(causes) >= (_ALL if full else _CAUSES):
                complete = False
            elif cause not in causes:
                causes[cause] = [] if near else [topic.name]
            elif causes.get(cause):
                causes[cause].append(topic.name)
    listed = (replace(cause, through=tuple(dict.fromkeys(names))[:4]) for cause, names in causes.items())
    ordered = sorted(listed, key=lambda cause: -1 if cause.time is None else cause.time)
    return Explanation(tuple(reasons), tuple(ordered), complete)


def _chosen(explainer: Explainer, topics: list[Topic], full: bool) -> set[Topic]:
    """First the chains to faults and that of the foremost causes, then the others, nearest first."""
    shown: dict[Topic, None] = dict.fromkeys(topics)
    # A flasher's every beat is caused by the one before, so each name is explained once in each direction.
    directions = {explainer.direction(topic) for topic in topics}
    size = len(topics)

    def show(topic: Topic) -> None:
        nonlocal size
        shown[topic] = None
        directions.add(explainer.direction(topic))
        if explainer.answer(topic).lines:
            size += 1

    def admit(topic: Topic, most: int) -> bool:
        if topic in shown or size >= most or explainer.direction(topic) in directions:
            return False
        show(topic)
        return True

    for topic in _toward_faults(explainer, topics):
        if topic not in shown:
            show(topic)
    onward = explainer.answer(topics[0]).leads if topics else []
    while lead := next((lead for lead in onward if admit(lead, len(topics) + _CHAIN)), None):
        onward = explainer.answer(lead).leads
    queue = deque(shown)
    while queue:
        answer = explainer.answer(queue.popleft())
        others = [*answer.leads, *answer.asides] if full else answer.leads[:_LEADS]
        queue += [other for other in others if admit(other, _ALL if full else len(topics) + _REASONS)]
    return set(shown)


def _toward_faults(explainer: Explainer, topics: list[Topic]) -> list[Topic]:
    """For each fault that the reasons lead to, the shortest chain, however long that is.

    It ends where the fault makes the difference, or else where it is first in the wiring. Failing both,
    closed contacts are followed too: a switch that failed to move may have let an opposing route be set.
    Failing that too, so are rival paths.
    """
    history = explainer.history
    frames = [0, *(frame for frame in history.rebuilt if frame <= explainer.frame)]
    sought = {fault for frame in frames for fault in history.frames[frame].faults if isinstance(fault, Fault)}
    came: dict[Topic, Topic | None] = dict.fromkeys(topics)
    ends: dict[Fault, Topic] = {}
    queue, later, seen = deque(topics), deque[Topic](), set[tuple[tuple[str, bool], bool]]()
    indirect = False
    while sought and (queue or later) and len(seen) < (_INDIRECT if indirect else _ALL):
        if not queue:
            sought -= ends.keys()
            queue, indirect = later, True
            continue
        topic = queue.popleft()
        if (key := (explainer.direction(topic), topic.move)) in seen:
            continue
        seen.add(key)
        answer = explainer.answer(topic)
        for fault, decides in answer.faults.items():
            if fault in sought and (decides or fault not in ends):
                ends[fault] = topic
            if decides or indirect:
                sought.discard(fault)
        for lead in answer.leads:
            came.setdefault(lead, topic)
            queue.append(lead)
        for aside in answer.asides:
            if aside not in came:
                came[aside] = topic
                later.append(aside)
    chains = [link for end in ends.values() for link in _chain(came, end)]
    return chains + _along_rivals(explainer, topics, sought - ends.keys())


def _along_rivals(explainer: Explainer, topics: list[Topic], sought: set[Fault]) -> list[Topic]:
    """The chains to faults that keep open a path which an answer passes over. That path is added to it.

    A switch that missed its throw may now be locked, so that its route is not the nearest to closing.
    """
    came: dict[Topic, Topic | None] = dict.fromkeys(topics)
    queue, chains = deque(topics), list[Topic]()
    untold: dict[Topic, list[Line]] = {}
    for _ in range(_INDIRECT):
        if not sought or not queue:
            break
        answer = explainer.answer(topic := queue.popleft())
        if found := sought & answer.faults.keys():
            sought = sought - found
            chains += _chain(came, topic)
        leads = [] if answer.held_by_lever else answer.leads  # that takes no fault to explain
        rivals = {one: lines for one, lines in explainer.rivals(topic).items() if one not in answer.leads}
        for lead in (*leads, *rivals):
            if lead not in came:
                came[lead] = topic
                queue.append(lead)
                untold[lead] = rivals.get(lead, [])
    for link in dict.fromkeys(chains):
        if untold.get(link) and (before := came[link]):
            explainer.answer(before).lines += untold[link]
            explainer.answer(before).asides.append(link)
    return chains


def _chain(came: dict[Topic, Topic | None], link: Topic | None) -> Iterator[Topic]:
    while link:
        yield link
        link = came[link]


def _roots(explainer: Explainer, topic: Topic) -> list[Cause]:
    """The outside cause at the end of its foremost chain."""
    queue, seen = deque([topic]), set()
    while queue:
        topic = queue.popleft()
        if (key := (explainer.direction(topic), topic.move)) not in seen:
            seen.add(key)
            answer = explainer.answer(topic)
            if answer.causes:
                return answer.causes
            queue.extendleft(reversed(answer.leads))
            queue += answer.asides
    return []


def _subjects(explainer: Explainer, name: str, signal: bool | None) -> tuple[list[Reason], list[Topic]]:
    """What a name stands for: a signal's opening sentence, and the armatures and lamps to tell of."""
    build, frame = explainer.history.base, explainer.frame
    device, part, mast, aspect = look_up(build, name, signal)
    opening, topics = [], []
    if mast is not None:
        view = explainer.history.view(frame)
        aspects, shows = build.aspects[mast], view.aspect(mast)
        text = f"{mast} is {shows}" if shows in ("dark", "invalid") else f"{mast} shows {shows}"
        if aspect is not None and not view.holds(aspects[aspect]):
            inside = (term for wrong in view.culprits(aspects[aspect].term) for term in terms_of(wrong))
            terms = sorted((term for term in inside if isinstance(term, Contact)), key=view.holds)
            text += f", not {aspect}"
        else:
            terms = _showing(view, mast)
        opening.append(Reason(mast, f"At {clock(explainer.time)}, signal {text}.", _beats(view, mast)))
        topics += [explainer.topic(term, frame) for term in terms]
    if device is not None:
        parts = [part] if part else _position_parts(explainer, device)
        own = [Topic(dotted(device.name, one), frame) for one in parts]
        topics += [explainer.topic(Contact(device.name), frame)] if device.kind in LEVERS else own
    return opening, list(dict.fromkeys(topics))


def _beats(view: StateView, name: str) -> tuple[Line, ...]:
    """How each lamp that can flash is seen, if it is."""
    sights = next(one.sights for one in view.build.netlist.signals if one.name == name)
    lines = []
    for lamp, sight in sights.items():
        if view.holds(sight.shines):
            text = f"{lamp} {'is' if view.holds(sight.flashes) else 'is not'} flashing"
            if view.holds(sight.dark_beat):
                text += f", and counts as on until it has been dark for {clock(float(LONGEST_BEAT))}"
            lines.append(Line("note", f"{text}."))
    return tuple(lines)


def _showing(view: StateView, name: str) -> list[Contact]:
    """What is on, and what could join it to make another aspect, as yellow over a red that always burns."""
    aspects = next(dict(one.aspects) for one in view.build.netlist.signals if one.name == name).values()
    on = [item for items in aspects for item in items if view.holds(item)]
    fuller = [item for items in aspects if set(items).issuperset(on) for item in items]
    return [term for item in (*on, *fuller) for term in terms_of(item) if isinstance(term, Contact)]


def _position_parts(explainer: Explainer, device: Device) -> list[str]:
    """The parts that say where a whole device stands."""
    places = device.places
    standing = [place for place in places if explainer.rising(f"{device.name}.{place}", explainer.frame)]
    if device.kind == "clockwork":
        return ["", "R"] if explainer.rising(device.name, explainer.frame) else [""]
    if device.description.family == "machine":
        view = explainer.history.view(explainer.frame)
        armatures, nodes = view.build.logic.armatures, view.build.nodes
        called = [place for place in places if view.value(armatures[nodes[f"{device.name}.{place}"]].pick)]
        return standing or called or list(places or device.parts)
    return ["", *standing]


def look_up(
    build: Build, name: str, signal: bool | None = None
) -> tuple[Device | None, str, str | None, str | None]:
    """The device and its part, and the signal and its aspect, that a name stands for."""
    whole, rest = map(fold, build.netlist.undotted(bare(name)))
    device = None if signal else build.netlist.by_key.get(whole)
    mast = next((one for one in build.aspects if fold(one) == whole and signal is not False), None)
    if device is None and mast is None:
        hint = suggestion(name, [*build.netlist.by_name, *build.aspects])
        raise UnknownName(f"there is no device or signal {name}{hint}")
    if whole == fold(bare(name)):
        return device, "", mast, None
    parts, aspects = (
        [p for p in device.parts if p] if device else [],
        list(build.aspects[mast]) if mast else [],
    )
    if part := next((part for part in parts if fold(part) == rest), None):
        return device, part, None, None
    if aspect := next((aspect for aspect in aspects if fold(aspect) == rest), None):
        return None, "", mast, aspect
    known = f"it has {listing([*parts, *aspects])}" if parts or aspects else "it has no parts"
    raise UnknownName(f"there is no {name}: {known}")
