"""Steps in the words in which one would tell an operator."""

from collections.abc import Sequence

from allrelay.diagnostics import listing
from allrelay.language import unquoted, write_condition, write_quantity, write_step
from allrelay.netlist import (
    AddTrain,
    And,
    Condition,
    Contact,
    Device,
    Drive,
    Named,
    Netlist,
    Not,
    Or,
    Press,
    Set,
    Step,
    TrainIs,
    Wait,
)

_TWO_WAYS = {
    "track": {"up": "clear track {}", "down": "occupy track {}"},
    "button": {"up": "hold button {} in", "down": "let go of button {}"},
    "clockwork": {"up": "wind time release {}", "down": "restore time release {}"},
}
_ORDERS = {
    "halt": "halt train {}",
    "go": "tell train {} to go",
    "reverse": "reverse train {}",
    "overrun": "let train {} overrun its signal",
    "remove": "remove train {}",
}


def titled(device: Device) -> str:
    """Such as "lever 37"."""
    return f"{'key' if device.look.key else device.kind} {device.name}"


def _setting(device: Device, position: str) -> str:
    if device.kind in _TWO_WAYS:
        return _TWO_WAYS[device.kind][position].format(device.name)
    if not device.positions:
        return f"put {device.name} {position}"
    return f"{'turn' if device.look.key else 'put'} {titled(device)} to {position}"


def _told(netlist: Netlist, condition: Condition, holds: bool = True) -> str:
    match condition:
        case And(terms) | Or(terms) if (
            holds and terms and not any(isinstance(one, And | Or) for one in terms)
        ):
            return listing(
                (_told(netlist, term) for term in terms), "or" if isinstance(condition, Or) else "and"
            )
        case Not(term) if isinstance(term, Contact | TrainIs):
            return _told(netlist, term, not holds)
        case TrainIs(train, "gone" | "stopped" | "moving" as state) if holds:
            return f"train {train} {'is' if state == 'moving' else 'has'} {state}"
        case TrainIs(train, state) if state not in ("gone", "stopped", "moving"):
            return f"train {train} is {'on' if holds else 'off'} {state}"
        case Named(name, _, signal) if signal:
            return f"signal {signal} shows {name[len(signal) + 1 :]}"
        case Contact(name, part, ""):
            said = netlist.by_name[name].words(part, holds).state
            return said[:1].lower() + said[1:] if not said.startswith(name) else said
    return unquoted(write_condition(condition if holds else Not(condition)))


def in_words(netlist: Netlist, step: Step) -> str:
    """An order, with no capital and no stop."""
    match step.action:
        case Set(moves):
            return listing(_setting(netlist.by_name[name], position) for name, position in moves)
        case Press(buttons, seconds):
            return f"push {listing(buttons)}" + (f" for {write_quantity(seconds, 'time')}" if seconds else "")
        case Wait(seconds, until):
            return f"wait until {_told(netlist, until)}" if until else f"wait {float(seconds):g} s"
        case AddTrain(train, at):
            return f"send in train {train} at {at}"
        case Drive(train, order, None):
            return _ORDERS[order].format(train)
    return unquoted(write_step(step))


def sentence(orders: Sequence[str]) -> str:
    """Such as "Do this, wait, and then do that."."""
    *first, last = orders
    text = f"{', '.join(first)}, and then {last}" if first else last
    return f"{capital(text)}."


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
