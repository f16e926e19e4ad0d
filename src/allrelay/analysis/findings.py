"""Writes a finding as a file whose first scenario shows it."""

import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from allrelay import files
from allrelay.language import examples, title_key, write_netlist, write_scenario, write_title
from allrelay.netlist import Netlist, Step


def new_scenario(netlist: Netlist, name: str, steps: Iterable[Step | str]) -> str:
    """Its text. If the circuit has a scenario of that name, a number is added."""
    taken = {title_key(scenario.name) for scenario in netlist.scenarios}
    names = (f"{name} {number}" if number > 1 else name for number in count(1))
    return write_scenario(next(one for one in names if title_key(one) not in taken), steps)


def _finding_text(netlist: Netlist, steps: Iterable[Step | str], comment: str, folder: Path) -> str:
    """For that folder. Its first scenario shows the problem. A circuit with no file is written out."""
    scenario = new_scenario(netlist, "finding", steps)
    heading = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    if not netlist.files or not os.path.isfile(netlist.files[0]):
        return f"{heading}\n{scenario}\n{write_netlist(netlist)}"
    top = netlist.files[0]
    shipped = [f"example:{name}" for name, path in examples().items() if os.path.realpath(path) == top]
    try:
        path = shipped[0] if shipped else Path(os.path.relpath(top, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        path = top
    return f"{heading}include {write_title(path)}\n\n{scenario}"


def write_finding(
    netlist: Netlist, steps: Iterable[Step | str], comment: str, folder: str | Path, stem: str
) -> Path:
    """Write `stem.relay`, or the next name that is not one of the circuit's own files."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    paths = (folder / f"{stem}{'-again' * number}.relay" for number in count())
    path = next(path for path in paths if os.path.realpath(path) not in netlist.files)
    files.write(path, _finding_text(netlist, steps, comment, folder))
    return path
