"""What `check` can tell of a circuit without running it. Every warning is certain, and some are missed."""

from allrelay.analysis.warnings.slips import slips
from allrelay.analysis.warnings.stuck import stuck_devices
from allrelay.analysis.warnings.wires import dead_ends
from allrelay.diagnostics import Diagnostic, in_own_file
from allrelay.language.reader import uncollected
from allrelay.simulation.build import Build


def warnings_of(build: Build) -> list[Diagnostic]:
    """Likely causes come before their effects."""
    with uncollected():
        found = [*slips(build.netlist), *dead_ends(build.netlist), *stuck_devices(build.logic)]
    return list(map(in_own_file, found))
