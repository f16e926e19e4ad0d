"""The orders that a page may give. Each is a JSON object whose `do` names it."""

import json
import os
import re
from collections.abc import Iterator
from itertools import count
from typing import Any

from allrelay.analysis.findings import new_scenario
from allrelay.language import write_name, write_title
from allrelay.netlist import And, Condition, Contact, Expect, Step, fold
from allrelay.serve.panel.record import POWER_UP
from allrelay.serve.panel.session import Session

FASTEST = 100
_LONGEST_STEP = 2000
_SCENARIO = re.compile(r'[ \t]*scenario[ \t]+"([^\n]*)"[^\n]*\n', re.I)
_BLOCK = re.compile(r"^[ \t]*(?:(repeat)[ \t]|end[ \t\r]*(?:#|$))", re.I | re.M)


class BadOrder(Exception):
    """The message is not one that the page sends."""


def parsed(text: str | None) -> dict[str, Any]:
    try:
        order = json.loads(text or "")
    except (ValueError, RecursionError):
        raise BadOrder("the message is not JSON text") from None
    if not isinstance(order, dict):
        raise BadOrder("the message is not a JSON object")
    return order


def _steps(session: Session, text: str) -> list[Step]:
    if len(text) > _LONGEST_STEP:
        raise BadOrder(f"a step may have at most {_LONGEST_STEP} characters")
    return session.build.fragments.steps(text, "<step>", session.railway.train_names())


def _train_name(session: Session) -> str:
    """A, B and so on, passing over any that the circuit or another train has."""
    build = session.build
    taken = {*map(fold, session.railway.train_names()), *build.netlist.by_key, *map(fold, build.aspects)}
    taken.update(fold(named.name) for named in build.netlist.conditions)
    taken.update(fold(bus) for battery in build.netlist.batteries for bus in battery.buses)
    names = (f"{chr(ord('A') + n % 26)}{n // 26 or ''}" for n in count())
    return next(name for name in names if fold(name) not in taken)


def _open(session: Session, text: str) -> None:
    """Only the steps are taken. The text comes from a browser, so its includes are never followed."""
    start = re.search(r"^[ \t]*scenario[ \t]", text, re.I | re.M)
    found = start and _SCENARIO.match(text, start.start())
    if not found or (end := _end_of_block(text, found.end())) is None:
        raise BadOrder("the file holds no scenario")
    steps = "\n" * text.count("\n", 0, found.end()) + text[found.end() : end]
    session.play(found[1].replace('""', '"'), session.build.fragments.steps(steps, "<file>"))


def _end_of_block(text: str, start: int) -> int | None:
    depth = 1
    for line in _BLOCK.finditer(text, start):
        depth += 1 if line[1] else -1
        if not depth:
            return line.start()
    return None


def _outcome(session: Session) -> Iterator[Condition]:
    """The aspect of each signal and the lie of each switch; in a circuit with neither, what is up."""
    build, view = session.build, session.railway.view()
    switches = [device.name for device in build.netlist.devices if device.kind == "switch"]
    yield from (aspects[view.aspect(signal)] for signal, aspects in build.aspects.items())
    yield from (Contact(switch, side) for switch in switches if (side := view.position(switch)))
    if not switches and not build.aspects:
        names = (d.name for d in build.netlist.devices if d.description.family in ("relay", "lamp"))
        yield from (Contact(name) for name in names if view.up(name))


def saved(session: Session, file: str) -> str:
    """A file that includes the circuit, does what was done, and expects what came of it."""
    steps = list(session.record.steps())
    outcome = [] if session.problem else list(_outcome(session))
    steps += [Step(Expect(And(tuple(outcome[at : at + 6])))) for at in range(0, len(outcome), 6)]
    scenario = new_scenario(session.build.netlist, "from the panel", steps)
    path = os.path.abspath(file) if os.path.exists(file) else file
    return f"include {write_title(path.replace(os.sep, '/'))}\n\n{scenario}"


def obey(session: Session, order: dict[str, Any]) -> None:
    """An order that moves the plant. Raises `BadOrder`, or `CircuitError` for a step that is wrong."""
    scenarios = session.build.netlist.scenarios
    match order:
        case {"do": "step", "text": str(text)}:
            session.do(_steps(session, text))
        case {"do": "train", "at": str(at), "options": str(options)}:
            session.do(_steps(session, f"train {_train_name(session)}: at {write_name(at)}, {options}"))
        case {"do": "run" | "pause" as verb}:
            session.run(verb == "run")
        case {"do": "speed", "times": int(times) | float(times)} if 1 <= times <= FASTEST:
            session.speed = float(times)
        case {"do": "round"}:
            session.step_round()
        case {"do": "back", "to": int(index)} if 0 <= index < len(session.record.done):
            session.undo(int(index))
        case {"do": "back"} if "to" not in order:
            session.step_back()
        case {"do": "restart"}:
            session.go_back(POWER_UP)
            session.running = not session.problem
        case {"do": "play", "number": int(number)} if 0 <= number < len(scenarios):
            session.play(scenarios[number].name, scenarios[number].steps)
        case {"do": "open", "text": str(text)}:
            _open(session, text)
        case _:
            raise BadOrder("the panel has no such order")
