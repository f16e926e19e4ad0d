"""The drawings of a compiled circuit, for programs and notebooks."""

from pathlib import PurePath

from allrelay.diagnostics import Misbehavior
from allrelay.diagnostics.extras import extra
from allrelay.netlist import Netlist
from allrelay.simulation.arguments import string
from allrelay.simulation.build import Build
from allrelay.simulation.circuit import Circuit, build_of
from allrelay.simulation.engine import Engine
from allrelay.views.diagram import Diagram
from allrelay.views.plans import Plans

_LONGEST_TITLE = 60


def title_of(netlist: Netlist) -> str:
    """The comment on the top file's first line, up to a colon. Failing that, the file's name."""
    for device in netlist.devices[:1]:
        source = device.place.source
        while source.included_at:
            source = source.included_at.source
        line = source.text.partition("\n")[0]
        title = line.partition(":")[0].strip("# ")
        if line.startswith("#") and 0 < len(title) <= _LONGEST_TITLE:
            return title
    return PurePath(netlist.files[0]).stem if netlist.files else "Circuit"


def plans_of(build: Build, title: str | None = None) -> Plans:
    try:
        closed = Engine(build).power_up().view().closed
    except Misbehavior:  # plans are wanted most when the circuit does not work
        closed = None
    title = title_of(build.netlist) if title is None else string(title, "a title")
    return Plans(build.netlist, title, closed)


def plans(circuit: Circuit, title: str | None = None) -> Plans:
    """The circuit plans: a sequence of sheets, each with its `number`, `subject` and `svg`."""
    return plans_of(build_of(circuit), title)


def book_of(build: Build, title: str | None = None) -> bytes:
    with extra("pdf", "typst"):
        from allrelay.views.plan_book import pdf

    return pdf(build.netlist, plans_of(build, title))


def plan_book(circuit: Circuit, title: str | None = None) -> bytes:
    """One PDF with the track plan, the control table and the circuit plans. It needs the extra `pdf`."""
    return book_of(build_of(circuit), title)


def diagram(circuit: Circuit) -> Diagram:
    """The track diagram, whose `svg` is the drawing."""
    return Diagram(build_of(circuit).netlist)
