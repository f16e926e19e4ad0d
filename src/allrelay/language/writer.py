"""Netlist to text that reads back as the same netlist."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import Any

from allrelay.language.layout import BOUNDS
from allrelay.language.quantities import dimension_of, reads_as_capacitor, write_number, write_quantity
from allrelay.language.quoting import write_name
from allrelay.netlist import (
    FALSE,
    LOADS,
    TRUE,
    AddTrain,
    And,
    Bus,
    Capacitor,
    Chain,
    Condition,
    Contact,
    Crank,
    Current,
    Device,
    Drive,
    Element,
    Expect,
    Fail,
    Fault,
    Implies,
    Layout,
    Load,
    Named,
    Netlist,
    Node,
    Not,
    Or,
    Parallel,
    Past,
    Press,
    Rectifier,
    Repair,
    Resistor,
    Retime,
    Set,
    Settings,
    Signal,
    Step,
    TrainBounds,
    TrainIs,
    Wait,
    Wire,
    simplified,
)
from allrelay.netlist.kinds.options import Option
from allrelay.netlist.wiring import is_fusible

WIDTH = 100
_FIELD_ORDER = (
    "positions", "pickup_time", "release_time", "dwell", "ohms", "pickup_amps", "release_amps",
    "preliminary_amps", "windings", "continuity", "start", "key", "color", "lamps", "at",
)  # fmt: skip


def _time(seconds: Fraction) -> str:
    return write_quantity(seconds, "time")


def write_title(text: str) -> str:
    return '"' + " ".join(text.splitlines()).replace('"', '""') + '"'


def _spaced(names: Iterable[str]) -> str:
    return " ".join(map(write_name, names))


def write_load_name(name: str) -> str:
    """`(10ohm)` is a resistor, so a load of that name needs its backticks."""
    return f"`{name}`" if dimension_of(name) == "resistance" or reads_as_capacitor(name) else write_name(name)


def write_element(element: Element) -> str:
    match element:
        case Contact(device, part, through, back):
            band = f"..{write_name(through)}" if through else ""
            name = f"{write_name(device)}.{write_name(part)}{band}" if part else write_name(device)
            return f"!{name}" if back else name
        case Bus(name):
            return write_name(name)
        case Wire(name):
            return f"@{write_name(name)}"
        case Load(device, reversed):
            return f"({'-' if reversed else ''}{write_load_name(device)}{'.2' if element.second else ''})"
        case Capacitor(farads):
            return f"({write_quantity(farads, 'capacitance')})"
        case Resistor(ohms):
            return f"({write_quantity(ohms, 'resistance')})"
        case Rectifier(rightward):
            return ">|" if rightward else "|<"
        case Parallel(branches) if is_fusible(element):
            return write_element(branches[0][-1])
        case Parallel(branches):
            return f"[{' | '.join(' -- '.join(map(write_element, branch)) for branch in branches)}]"


def write_chain(chain: Chain, indent: int = 0) -> str:
    """A chain that starts in column `indent`. A group too long for a line takes a line for each branch."""
    text, column, margin = "", indent, " " * (indent or 2)
    for element in chain:
        piece, dash = write_element(element), " -- " if text else ""
        if text and column + len(dash + piece) > WIDTH:
            dash, column = f"\n{margin}-- ", len(margin) + 3
        else:
            column += len(dash)
        if isinstance(element, Parallel) and not is_fusible(element) and column < WIDTH < column + len(piece):
            branches = (write_chain(branch, column + 2) for branch in element.branches)
            piece = "[ " + f"\n{' ' * column}| ".join(branches) + " ]"
        text += dash + piece
        column = len(piece) - piece.rfind("\n") - 1 if "\n" in piece else column + len(piece)
    return text


def write_condition(condition: Condition, binding: int = 0) -> str:
    """`binding` is how tightly the operator outside holds it: 1 for `->`, 2 `|`, 3 `&`, 4 `!`."""
    match condition:
        case Not(term):
            text, own = "!" + write_condition(term, 4), 4
        case And((term,)) | Or((term,)):
            return write_condition(term, binding)
        case And(terms):
            text, own = " & ".join(write_condition(term, 3) for term in terms), 3
        case Or(terms):
            text, own = " | ".join(write_condition(term, 2) for term in terms), 2
        case Implies(premise, conclusion):
            text, own = f"{write_condition(premise, 1)} -> {write_condition(conclusion, 1)}", 1
        case Named(name, _, ""):
            return write_name(name)
        case Named(name, _, signal):
            return f"{write_name(signal)}.{write_name(name[len(signal) + 1 :])}"
        case Current(device, relation, amps):
            text, own = f"{write_name(device)} {relation} {write_quantity(amps, 'current')}", 4
        case Past("leaves" | "reaches" as how, term):
            text, own = f"{how} {write_condition(term)}", 4
        case Past(how, term, seconds, during):
            second = write_condition(during) if how == "since" else _time(seconds)
            return f"{how}({write_condition(term)}, {second})"
        case TrainIs(train, state):
            return f"{write_name(train)}.{write_name(state)}"
        case Contact():
            return write_element(condition)
    return f"({text})" if own <= binding else text


def write_fault(fault: Fault) -> str:
    named = (part for part in (fault.target, fault.other) if part)
    parts = [write_name(part.device) if isinstance(part, Load) else write_element(part) for part in named]
    if fault.volts:
        parts.append(write_quantity(fault.volts, "voltage"))
    return f"{fault.kind} {(' in ' if fault.kind in ('open', 'welded') else ' ').join(parts)}"


def write_step(step: Step) -> str:
    match step.action:
        case Set(moves, refused):
            text = f"set {', '.join(map(_spaced, moves))}{' refused' if refused else ''}"
        case Press(buttons, seconds, refused):
            text = f"press {', '.join(map(write_name, buttons))}"
            text += "" if seconds is None else f" for {_time(seconds)}"
            text += " refused" if refused else ""
        case Wait(seconds, until):
            text = f"wait {f'until {write_condition(until)} within ' if until else ''}{_time(seconds)}"
        case Expect(condition, seconds):
            return f"expect {write_condition(condition)}{f' for {_time(seconds)}' if seconds else ''}"
        case Fail(fault):
            text = f"fault {write_fault(fault)}"
        case Repair(mended):
            text = f"repair {write_fault(mended) if mended else 'all'}"
        case Retime(device) as retime:
            stated = ", ".join(f"{key} {_time(time)}" for key, time in retime.times.items())
            text = f"retime {write_name(device)} {stated}"
        case Crank(switch, side):
            text = f"crank {write_name(switch)} {side}"
        case AddTrain(train, at, length, speed):
            sizes = f"length {write_quantity(length, 'length')}, speed {write_quantity(speed, 'speed')}"
            text = f"train {write_name(train)}: at {write_name(at)}, {sizes}"
        case Drive(train, order, new_speed):
            text = f"{order} {write_name(train)}"
            text += f" at {write_quantity(new_speed, 'speed')}" if new_speed else ""
    return f"{text} keeping {write_condition(step.keeping)}" if step.keeping else text


def write_scenario(name: str, steps: Iterable[Step | str]) -> str:
    """A step may be given as its text."""
    lines = "".join(f"  {step if isinstance(step, str) else write_step(step)}\n" for step in steps)
    return f"scenario {write_title(name)}\n{lines}end\n"


def _at(point: tuple[float, float] | None) -> list[str]:
    return [f"at {write_number(point[0], 3)} {write_number(point[1], 3)}"] if point else []


def write_option(option: Option, value: Any) -> str:
    match option.form:
        case "flag":
            return option.keyword
        case "cams":
            return ", ".join(
                f"cam {write_name(name)} {' '.join(map(write_number, ends))}" for name, *ends in value
            )
        case "numbers":
            return " ".join((option.keyword, *map(write_number, value)))
        case "point":
            return " ".join((option.keyword, *(write_number(number, 3) for number in value)))
        case "names":
            return f"{option.keyword} {_spaced(value)}"
        case "count" | "choice":
            return f"{option.keyword} {value}"
    text = write_quantity(value, option.form)
    return text if option.keyword == option.form else f"{option.keyword} {text}"


def _in_volts(option: Option, amps: Any, device: Device) -> str:
    """A rating that has no exact spelling in amperes, since it was given in volts."""
    exact = option.form != "current" or (amps * 10**18).denominator == 1
    return "" if exact else f"{option.keyword} {write_quantity(amps * device.ohms, 'voltage')}"


def device_options(device: Device) -> list[str]:
    bare, known = Device(device.name, device.kind), device.description.by_field
    if device == bare:
        return []
    if "ohms" in known and known["ohms"].default:
        bare = replace(bare, ohms=known["ohms"].default)
    options = {"neutral": [], "centered": ["polar", "centered"]}.get(device.sense, [device.sense])
    state = {None: None, True: "up", False: "down"}[device.start_up]
    for field in (*dict(device.extra), *_FIELD_ORDER):
        if field == "start":
            if start := _spaced(filter(None, (state, device.start_position))):
                options.append(f"start {start}")
        elif field in known and (value := device.stated(field)) != bare.stated(field):
            implied = value == known[field].default == 0
            if not implied:
                options.append(_in_volts(known[field], value, device) or write_option(known[field], value))
    return options


def _listed(head: str, items: Iterable[str]) -> str:
    lines = [head]
    for index, item in enumerate(items):
        if index:
            lines[-1] += ","
            if len(lines[-1]) + len(item) + 2 > WIDTH:
                lines.append(" ")
        lines[-1] += f" {item}"
    return "\n".join(lines)


def _declaration(kind: str, names: Iterable[str], options: list[str]) -> str:
    written = map(write_load_name if kind in LOADS else write_name, names)
    return _listed(kind, written) + (f": {', '.join(options)}" if options else "")


def _flags(**flags: bool) -> list[str]:
    return [word for word, wanted in flags.items() if wanted]


def _node_options(node: Node) -> list[str]:
    ways = node.ways
    options = [*_at(node.at), *_flags(bumper=node.bumper, limit=node.limit)]

    def points(switch: Contact, normal: Iterable[str], reverse: Iterable[str]) -> list[str]:
        return [
            f"switch {write_name(switch.device)}",
            f"normal {_spaced(normal)}",
            f"reverse {_spaced(reverse)}",
        ]

    match node.kind:
        case "turnout":
            options += points(ways[0].needs[0], ways[0].ends[1:], ways[1].ends[1:])
        case "slip" if len(ways[0].needs) == 1:
            options.append(f"switch {write_name(ways[0].needs[0].device)}")
            for key, own in (("normal", (ways[0], ways[3])), ("reverse", ways[1:3])):
                options += [f"{key} {_spaced(way.ends)}" for way in own]
        case "slip":
            options += points(ways[0].needs[0], ways[0].ends[:1], ways[3].ends[:1])
            options += points(ways[0].needs[1], ways[0].ends[1:], ways[3].ends[1:])
        case "crossing" if ways[0].needs:
            options += points(ways[0].needs[0], ways[0].ends, ways[1].ends)
        case "crossing":
            options += [f"between {_spaced(way.ends)}" for way in ways]
        case "derail":
            side = ways[0].needs[0]
            options.append(f"switch {write_name(side.device)}")
            if side.part == "N":
                options.append("passes N")
    return options


def _facing(node: str, toward: str) -> list[str]:
    return [f"at {write_name(node)}", f"toward {write_name(toward)}"]


def _layout(layout: Layout) -> Iterator[tuple[object, str]]:
    for node in layout.nodes:
        if (options := _node_options(node)) or node.kind != "joint":
            yield node, _declaration(node.kind, [node.name], options)
    for section in layout.sections:
        chains: list[str] = []
        last = None
        for rail in section.rails:
            if rail.ends[0] != last:
                chains.append(write_name(rail.ends[0]))
            last = rail.ends[1]
            chains[-1] += f" -- {write_quantity(rail.length, 'length')} -- {write_name(last)}"
        yield (
            section,
            _listed(f"{'dead ' if section.dead else ''}section {write_name(section.name)}:", chains),
        )
    for mast in layout.masts:
        named = {
            "restricting": mast.restricting,
            "approach": mast.approach,
            "overlap": mast.overlap,
            "permissive": mast.permissive,
        }
        lists = [f"{key} {_spaced(names)}" for key, names in named.items() if names]
        facing = _facing(mast.node, mast.toward)
        release = [] if mast.release is None else [f"release {_time(mast.release)}"]
        yield (
            mast,
            _declaration("mast", [mast.signal], facing + lists + release + _flags(distant=mast.distant)),
        )
    for flank in layout.flanks:
        side = "normal" if flank.side.part.upper() == "N" else "reverse"
        yield flank, f"flank {write_name(flank.side.device)}: {side} {_spaced(flank.rail)}"
    for ramp in layout.ramps:
        braking = [f"braking {write_quantity(ramp.braking, 'length')}"] if ramp.braking else []
        facing = [*_facing(ramp.node, ramp.toward), f"clear {write_condition(ramp.clear)}"]
        yield ramp, _declaration("ramp", [ramp.name], facing + braking)
    for label in layout.labels:
        yield label, f"label {write_title(label.text)}: {_at(label.at)[0]}"
    if (bounds := layout.trains) != TrainBounds():
        options = [f"{key} {write_quantity(getattr(bounds, key), unit)}" for key, unit in BOUNDS.items()]
        yield bounds, f"trains: {', '.join(options)}"


def _signal(signal: Signal) -> str:
    def lit(aspect: str, item: Condition) -> str:
        return (
            f"flashing {write_condition(item)}"
            if (aspect, item) in signal.flashing
            else write_condition(item)
        )

    items = [
        f"{write_name(name)} = {' '.join(lit(name, item) for item in on)}" for name, on in signal.aspects
    ]
    for option, aspects in (("order", signal.order), ("stop", signal.stop)):
        if aspects:
            items.append(f"{option} {_spaced(aspects)}")
    return _listed(f"signal {write_name(signal.name)}:", items)


def _settings(settings: Settings) -> Iterator[str]:
    if settings.tick != Settings().tick:
        yield f"tick {_time(settings.tick)}"
    if settings.instant:
        yield "timing instant"
    if times := settings.default_times:
        yield f"default: pickup {_time(times[0])}, release {_time(times[1])}"


def write_netlist(netlist: Netlist, heading: str = "", comments: Mapping[int, str] | None = None) -> str:
    """`comments` holds, by `id` of a device, rung or other item, a comment to put before it."""
    comments = comments or {}
    coils = {load.device for load in netlist.loads()}

    def commented(text: str) -> str:
        return "".join(f"# {line}".rstrip() + "\n" for line in text.splitlines())

    def spelled(condition: Condition) -> str:
        condition = simplified(condition)
        if condition not in (TRUE, FALSE):
            return write_condition(condition)
        first = netlist.devices[0]  # the language has no constants
        anything = Contact(first.name, next(iter(first.parts), ""))
        return write_condition((Or if condition == TRUE else And)((anything, Not(anything))))

    def declarations() -> Iterator[tuple[object, str]]:
        declared = (
            d for d in netlist.devices if d.kind != "relay" or d.name not in coils or device_options(d)
        )
        run = 0

        def key(device: Device) -> tuple[str, list[str], int]:
            nonlocal run
            run += id(device) in comments
            return device.kind, device_options(device), run

        for (kind, options, _), alike in groupby(declared, key):
            group = list(alike)
            yield group[0], _declaration(kind, (device.name for device in group), options)

    def rules() -> Iterator[tuple[object, str]]:
        for named in netlist.conditions:
            yield named, f"condition {write_name(named.name)}: {spelled(named.term)}"
        for lock in netlist.locks:
            origin = f" from {write_name(lock.origin)}" if lock.origin else ""
            target = f" to {write_name(lock.target)}" if lock.target else ""
            yield lock, f"lock {write_name(lock.control)}{origin}{target} unless {spelled(lock.unless)}"
        for rule in netlist.rules:
            kind = f"strict {rule.kind}" if rule.strict else rule.kind
            yield rule, f"{kind} {write_title(rule.title)}: {spelled(rule.condition)}"
        for aim in netlist.aims:
            yield aim, f"possible {write_title(aim.title)}: {spelled(aim.condition)}"

    paragraphs: list[Iterable[tuple[object, str]]] = [
        ((None, line) for line in _settings(netlist.settings)),
        (
            (b, _declaration("battery", b.buses, [write_quantity(b.volts, "voltage")]))
            for b in netlist.batteries
        ),
        declarations(),
        ((signal, _signal(signal)) for signal in netlist.signals if signal.aspects),
        ((rung, write_chain(rung.elements)) for rung in netlist.rungs),
        _layout(netlist.layout),
        rules(),
        *(
            [(scenario, write_scenario(scenario.name, scenario.steps).rstrip())]
            for scenario in netlist.scenarios
        ),
    ]
    texts = [commented(heading)]
    for paragraph in paragraphs:
        notes = ((comments.get(id(item)), text) for item, text in paragraph)
        texts.append("".join(("\n" + commented(note) if note else "") + f"{text}\n" for note, text in notes))
    return "\n".join(text.lstrip("\n") for text in texts if text)
