"""Scenarios as files: one that the page hands in to be played, and one that it is given to save."""

import os
import re
from collections.abc import Iterator
from pathlib import PurePosixPath

from allrelay.analysis.findings import new_scenario
from allrelay.diagnostics import Error, Misbehavior, Refused, StepFailed, listing
from allrelay.language import examples, write_title
from allrelay.netlist import And, Condition, Contact, Expect, Netlist, Step
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import run
from allrelay.serve.panel.record import Bookmark
from allrelay.serve.panel.session import Session

_SCENARIO = re.compile(r'^[ \t]*scenario[ \t]+"([^\n]*)"[^\n]*\n', re.I | re.M)
_BLOCK = re.compile(r"^[ \t]*(?:(repeat)[ \t]|end[ \t\r]*(?:#|$))", re.I | re.M)
_INCLUDE = re.compile(r'include\s+"(.*)"\s*(?:#.*)?', re.I)


def play_file(session: Session, text: str) -> None:
    """Only the steps of its first scenario. The text comes from a browser, so no include is followed."""
    scenarios = list(_scenarios(text))
    if not scenarios:
        raise Error("the file holds no scenario")
    (found, end), *_ = scenarios
    name = found[1].replace('""', '"')
    steps = session.build.fragments.steps(
        "\n" * text.count("\n", 0, found.end()) + text[found.end() : end], "<file>"
    )
    for found, end in reversed(scenarios):
        text = text[: found.start()] + text[end:].partition("\n")[2]
    ending = ""
    if unread := _unread(session.build.netlist, text):
        ending = (
            f'The steps of "{name}" have ended, but {listing(unread, most=4)} went unread, so no rule '
            "there was checked. To check them, start the panel on that file."
        )
    elif name.startswith("finding"):
        ending = f'"{name}" has ended, and what it found did not happen on this circuit.'
    session.play(name, steps, ending)


def _scenarios(text: str) -> Iterator[tuple[re.Match[str], int]]:
    """The heading of each, and where its `end` stands."""
    start = 0
    while found := _SCENARIO.search(text, start):
        depth = 1
        for line in _BLOCK.finditer(text, found.end()):
            depth += 1 if line[1] else -1
            if not depth:
                yield found, line.start()
                start = line.end()
                break
        else:
            return


def _unread(netlist: Netlist, text: str) -> list[str]:
    """What a text without scenarios holds besides includes of the files that are loaded."""
    loaded = {os.path.basename(path).casefold() for path in netlist.files}
    loaded.update(
        f"example:{name}" for name, path in examples().items() if os.path.realpath(path) in netlist.files
    )
    unread: dict[str, None] = {}
    for line in map(str.strip, text.lstrip("\ufeff").splitlines()):
        if include := _INCLUDE.fullmatch(line):
            name = PurePosixPath(include[1].replace("\\", "/")).name
            if not loaded & {name.casefold(), f"{name.casefold().removeprefix('library:')}.relay"}:
                unread[include[1]] = None
        elif line and not line.startswith("#"):
            unread["the file's other statements"] = None
    return list(unread)


def _outcome(railway: Railway) -> Iterator[Condition]:
    """The aspect of each signal and the lie of each switch; in a circuit with neither, what is up."""
    build, view = railway.base, railway.view()
    switches = [device.name for device in build.netlist.devices if device.kind == "switch"]
    yield from (aspects[view.aspect(signal)] for signal, aspects in build.aspects.items())
    yield from (Contact(switch, side) for switch in switches if (side := view.position(switch)))
    if not switches and not build.aspects:
        names = (d.name for d in build.netlist.devices if d.description.family in ("relay", "lamp"))
        yield from (Contact(name) for name in names if view.up(name))


def saved_file(session: Session, file: str, undone: list[str]) -> str:
    """For the circuit's folder. It includes the circuit, does what was done, and expects what came of it."""
    record, error = session.record, session.error
    steps, railway, notes = list(record.steps()), session.railway, []
    if isinstance(error, StepFailed | Refused):
        notes.append(f"Left out, because it failed: {error.diagnostic.message}")
        if record.done and record.done[-1].step is error.step:
            steps = list(record.steps(until=Bookmark(len(record.done) - 1, record.done[-1].start)))
        error, railway = run(session.build, steps)
    outcome = [] if error else list(_outcome(railway))
    if isinstance(error, Misbehavior):
        notes.append(f"This goes wrong: {error.diagnostic.message}")
    notes += (f"Could not be done on this circuit: {line}" for line in undone)
    steps += [Step(Expect(And(tuple(outcome[at : at + 6])))) for at in range(0, len(outcome), 6)]
    scenario = new_scenario(session.build.netlist, "from the panel", steps)
    name = os.path.basename(session.build.netlist.files[0]) if os.path.exists(file) else file
    heading = "".join(f"# {' '.join(note.split())}\n" for note in notes)
    return f"{heading}include {write_title(name)}\n\n{scenario}"
