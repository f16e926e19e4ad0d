"""Puts the sheets of a designed plant together."""

import os
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from allrelay.designer import folder
from allrelay.designer.invariants import invariant_sheet
from allrelay.designer.locking_circuits import locking_sheet
from allrelay.designer.nomenclature import LEGEND
from allrelay.designer.preparation import obstacles, prepared
from allrelay.designer.scenarios import scenario_sheet
from allrelay.designer.scheme import ALLOWANCE, PICKUP, RELEASE, Scheme
from allrelay.designer.selection_circuits import selection_sheet
from allrelay.designer.sheet import Sheet
from allrelay.designer.signal_circuits import signal_sheet
from allrelay.designer.switch_circuits import switch_sheet
from allrelay.diagnostics import CircuitError, Diagnostic, Error, Mistake, counted, limits, listing
from allrelay.language import write_netlist, write_quantity
from allrelay.language.reader import uncollected
from allrelay.netlist import Netlist

if TYPE_CHECKING:
    from allrelay.simulation.circuit import Circuit

RELEASE_TIME = 120
"""Seconds of approach and time locking, for a mast that states none."""


@dataclass(frozen=True)
class Design:
    """A whole plant, as text."""

    files: dict[str, str]
    """By name. The top one is `plant.relay`."""
    notes: tuple[Diagnostic, ...]
    """A warning for each thing that was supplied, changed or left out."""
    summary: str

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> dict[Path, Path]:
        """Into a folder. Raises `Error` if a file there differs, unless it may `force` them.

        A file that its owner has edited is then copied first. Gives each such file, with its copy.
        """
        return folder.write_folder(path, self.files, force)


def design(plan: "Circuit", *, release: float = RELEASE_TIME) -> Design:
    """The circuits for the layout of a plan, or of any circuit. Raises `CircuitError` if there are none."""
    from allrelay.simulation.circuit import build_of

    return design_netlist(build_of(plan).netlist, Fraction(str(release)))


@uncollected()
def design_netlist(plan: Netlist, release: Fraction) -> Design:
    if not plan.layout.sections:
        raise Error(
            f"{''.join(plan.files[:1]) or 'the circuit'} has no layout, so there is nothing to design"
        )
    if not 1 <= release <= limits.SECONDS:
        raise Error("the release time must be at least 1s, and at most a hundred years")
    place = plan.layout.sections[0].place
    try:
        layout, notes = prepared(plan.layout)
        scheme = Scheme(layout, release)
    except Mistake as mistake:
        raise CircuitError([mistake.diagnostic]) from None
    if errors := list(obstacles(scheme.geography, place)):
        raise CircuitError(errors[: limits.ERRORS])
    if not plan.is_plan:
        notes.insert(0, "only the layout is taken, and none of the circuits")
    if looped := scheme.on_short_loops:
        longest = write_quantity(layout.trains.longest, "length")
        notes.append(
            f"no call-on at {listing(mast.signal for mast in looped)}, "
            f"as a train of {longest} could come round the loop to its own cars"
        )
    texts = {name: folder.sealed(text) for name, text in _texts(scheme, notes).items()}
    return Design(texts, tuple(Diagnostic("warning", note, place) for note in notes), _summary(scheme))


def _texts(scheme: Scheme, notes: list[str]) -> dict[str, str]:
    heading = "\n".join(
        ["The track plan, with the flank protection that it allows.", *(f"- {n}" for n in notes)]
    )
    texts = {"layout.relay": write_netlist(Netlist(layout=scheme.geography.layout), heading)}
    # In this order, each sheet knows all the route sticks that the ones before it test.
    texts["selection.relay"] = selection_sheet(scheme).text
    texts["switches.relay"] = switch_sheet(scheme).text
    texts["signals.relay"] = signal_sheet(scheme).text
    texts["locking.relay"] = locking_sheet(scheme).text
    texts["invariants.relay"] = invariant_sheet(scheme).text
    texts["scenarios.relay"] = scenario_sheet(scheme).text
    return {folder.TOP: _top(scheme, list(texts)).text} | texts


def _top(scheme: Scheme, parts: list[str]) -> Sheet:
    sheet = Sheet(
        f"An entrance-exit interlocking: {_summary(scheme)}.\n"
        "To set a route, push the entrance button -N at its signal, "
        "and then an exit button -X whose lamp is lit."
    )
    for line in ("", *LEGEND.splitlines()):
        sheet.line(f"# {line}".rstrip())
    sheet.line("")
    for name in (*(f"library:{one}" for one in ("locking", "nx", "signal")), *parts, folder.OWN):
        sheet.line(f'include "{name}"')
    pickup, release, allowance, time = (
        write_quantity(one, "time") for one in (PICKUP, RELEASE, ALLOWANCE, scheme.release)
    )
    sheet.comment("One battery feeds all. These are the times of the vital relays.")
    sheet.declare("battery", list(scheme.names.buses), "12V")
    sheet.line(f"default: pickup {pickup}, release {release}")
    sheet.declare("track", [section.name for section in scheme.geography.layout.sections])
    sheet.comment(
        "All that an interlocking owes its layout. Check it with: allrelay prove plant.relay --trains"
    )
    sheet.line(f"rules from layout: all, release {time}, allowance {allowance}")
    return sheet


def _summary(scheme: Scheme) -> str:
    switches, automatics = len(scheme.geography.switches), len(scheme.traffic.automatics)
    routes = counted(len(scheme.table.routes), "route")
    signals = counted(len(scheme.geography.layout.masts), "signal")
    return (
        f"{switches:,} switch{'' if switches == 1 else 'es'}, {signals}"
        f"{f' ({automatics:,} automatic)' if automatics else ''} and {routes}"
    )
