"""From a `.trk` file to a netlist and its text."""

import os
from dataclasses import dataclass
from pathlib import Path

from allrelay.diagnostics import Diagnostic, Report
from allrelay.language import write_netlist
from allrelay.language.reader import uncollected
from allrelay.netlist import Layout, Netlist
from allrelay.nxsys.draft import Draft
from allrelay.nxsys.field import add_field
from allrelay.nxsys.interlocking import read_interlocking

IMPORTED = "Imported from the NXSYS file"
"""By this comment `check` knows a file whose inputs were not chosen, but left over."""


@dataclass(frozen=True)
class Import:
    netlist: Netlist
    text: str
    """The same circuit as a `.relay` file."""
    left_out: tuple[Diagnostic, ...]
    """A warning for each thing that could not be carried over as it was."""


@uncollected()
def read_trk(path: str | os.PathLike[str], *, logic_only: bool = False) -> Import:
    """Convert an NXSYS interlocking. Raises `CircuitError` with every error that can be found.

    With `logic_only` the layout is passed over, and each name that has no coil is an input.
    """
    top, report = Path(path), Report()
    interlocking = read_interlocking(top, report)
    draft = Draft(interlocking)
    layout = Layout() if logic_only else add_field(draft, interlocking, report)
    left_out = report.finish()
    netlist, comments = draft.finish(layout)
    heading = "\n".join(filter(None, [interlocking.title, f"{IMPORTED} {top.name}."]))
    return Import(netlist, write_netlist(netlist, heading=heading, comments=comments), left_out)
