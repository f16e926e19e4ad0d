"""Runs every scenario under some paths, and writes the results as JUnit XML."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from time import perf_counter
from typing import NamedTuple
from xml.etree import ElementTree

from allrelay.diagnostics import CircuitError, Diagnostic
from allrelay.language import read_file
from allrelay.netlist import Netlist, Step
from allrelay.scenario.runner import Outcome, scenarios_with
from allrelay.simulation.build import Build

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class Result(NamedTuple):
    """Of one scenario. With no `scenario`, the file could not be read."""

    path: str
    scenario: str | None
    errors: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...] = ()
    seconds: float = 0.0
    failure: Outcome | None = None


def gather(paths: Iterable[str]) -> dict[str, Netlist | CircuitError]:
    """Read the files, and the `.relay` files in the folders, less those that another there includes."""
    found: dict[str, Netlist | CircuitError] = {}
    for path in paths:
        inside = _files_in(path) if os.path.isdir(path) else [path]
        own: dict[str, Netlist | CircuitError] = {}
        included: set[str] = set()
        for file in inside:
            if os.path.realpath(file) in included:
                continue
            try:
                netlist = own[file] = read_file(file)
                included.update(netlist.files[1:])
            except CircuitError as error:
                own[file] = error
                places = (
                    place for said in error.diagnostics for place in (said.place, *dict(said.place.trail()))
                )
                included.update({os.path.realpath(place.path) for place in places} - {os.path.realpath(file)})
        found.update(
            {file: read for file, read in own.items() if os.path.realpath(file) not in included} or own
        )
    return found


def _files_in(folder: str) -> list[str]:
    """A file that is named after its folder comes first, since it is likely to include the rest."""
    inside = (
        path for path in Path(folder).rglob("*") if path.suffix.lower() == ".relay" and not path.is_dir()
    )
    shown = (path for path in inside if not any(part[0] == "." for part in path.relative_to(folder).parts))
    return list(
        map(str, sorted(shown, key=lambda path: (path.parent, path.stem != path.resolve().parent.name, path)))
    )


def results(
    read: dict[str, Netlist | CircuitError],
    keyword: str,
    reverse: bool,
    run: Callable[[Build, Iterable[Step]], Outcome],
) -> Iterator[Result]:
    """Of each scenario whose name holds the keyword."""
    for path, netlist in read.items():
        try:
            if isinstance(netlist, CircuitError):
                raise netlist
            chosen = scenarios_with(netlist, keyword)
            build = Build(netlist, reverse)
        except CircuitError as error:
            yield Result(path, None, error.diagnostics)
            continue
        for scenario in chosen:
            start = perf_counter()
            outcome = run(build, scenario.steps)
            errors = (outcome.error.diagnostic,) if outcome.error else ()
            seconds, failure = perf_counter() - start, outcome if errors else None
            yield Result(path, scenario.name, errors, tuple(outcome.warnings), seconds, failure)


def junit(done: list[Result]) -> bytes:
    def element(
        parent: ElementTree.Element, tag: str, text: str = "", **attributes: object
    ) -> ElementTree.Element:
        child = ElementTree.SubElement(
            parent, tag, {k: _NOT_XML.sub(" ", str(v)) for k, v in attributes.items()}
        )
        child.text = _NOT_XML.sub(" ", text)
        return child

    def counts(own: list[Result]) -> dict[str, str]:
        failures = sum(bool(result.errors and result.scenario is not None) for result in own)
        errors = sum(result.scenario is None for result in own)
        return {"tests": str(len(own)), "failures": str(failures), "errors": str(errors)}

    root = ElementTree.Element("testsuites", counts(done))
    for path in dict.fromkeys(result.path for result in done):
        own = [result for result in done if result.path == path]
        suite = element(root, "testsuite", "", name=path, **counts(own))
        for result in own:
            case = element(
                suite, "testcase", classname=path, name=result.scenario or path, time=f"{result.seconds:.4f}"
            )
            if result.errors:
                tag = "error" if result.scenario is None else "failure"
                element(case, tag, "\n".join(map(str, result.errors)), message=result.errors[0].message)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"
