"""From a JMRI or TS2 file, known by its content, to a plan and its text."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from allrelay.diagnostics import CircuitError, Diagnostic, Mistake, Source
from allrelay.importers.jmri import read_jmri
from allrelay.importers.jmri_map import write_map
from allrelay.importers.sketch import Sketch, tidy, whole_file
from allrelay.importers.ts2 import read_ts2
from allrelay.language import read_source, write_netlist, write_quantity
from allrelay.language.reader import uncollected
from allrelay.netlist import Layout, Netlist, TrainBounds
from allrelay.trackplan import complete, standing_room

_KINDS = "JMRI panels (XML), TS2 simulations (JSON) and NXSYS interlockings (.trk)"
_LISP = re.compile(r"\s*(?:[(;]|#\|)")


@dataclass(frozen=True)
class ImportedPlan:
    layout: Layout
    text: str
    """The layout as a `.relay` file."""
    mqtt_map: str | None
    """For a JMRI layout: the text of the map for its turnouts, sensors and masts."""
    notes: tuple[Diagnostic, ...]
    """A warning for each kind of thing that was left out, changed or supplied."""


def is_nxsys(path: str | os.PathLike[str]) -> bool:
    """By its content, or else by its name. A pipe can be read only once, and is taken to be one."""
    if not os.path.isfile(path):
        return True
    try:
        text = read_source(Path(path), stray_codes=True).text
    except Mistake:
        text = ""
    if text.lstrip().startswith(("<", "{")):
        return False
    return bool(_LISP.match(text)) or Path(path).suffix.lower() == ".trk"


@uncollected()
def read_plan(path: str | os.PathLike[str], panels: Iterable[str] = ()) -> ImportedPlan:
    """`panels` names those of a JMRI file that are wanted. Raises `CircuitError`."""
    try:
        return _converted(_source(Path(path)), tuple(panels))
    except Mistake as mistake:
        raise CircuitError([mistake.diagnostic]) from None


def _source(path: Path) -> Source:
    try:
        return read_source(path)
    except Mistake as mistake:
        advice = "; unzip it first" if path.suffix.lower() in (".tsz", ".zip") else ""
        raise Mistake(mistake.diagnostic.place, mistake.diagnostic.message + advice) from None


def _converted(source: Source, panels: tuple[str, ...]) -> ImportedPlan:
    sketch, first = Sketch(source), source.text.lstrip()[:1]
    apparatus = None
    if first == "<":
        apparatus = read_jmri(sketch, panels)
    elif first != "{":
        raise Mistake(
            whole_file(source), f"this is not a kind of file that can be imported; those are {_KINDS}"
        )
    elif panels:
        raise Mistake(whole_file(source), "only a JMRI file has panels to choose from")
    else:
        read_ts2(sketch)
    done = complete(sketch.layout())
    supplied = [*sketch.supplied, *done.notes()]
    if not (longest := sketch.longest_train):
        longest = standing_room(done.layout)
        supplied.append(f"trains are taken to be at most {write_quantity(longest, 'length')} long")
    layout = replace(done.layout, trains=TrainBounds(min(longest, TrainBounds().shortest), longest))
    notes = (*sketch.notes(), *(Diagnostic("warning", note, whole_file(source)) for note in supplied))
    origin = f"Imported from the {'JMRI' if apparatus else 'TS2'} file {tidy(Path(source.path).name)}."
    heading = "\n".join(filter(None, [sketch.title, origin, *(f"- {note.message}" for note in notes)]))
    comments = {}
    if done.signals:
        comments[id(layout.masts[-len(done.signals)])] = "The signals from here on were supplied."
    if done.tracks:
        comments[id(layout.sections[-len(done.tracks)])] = "The track circuits from here on were supplied."
    text = write_netlist(Netlist(layout=layout), heading, comments)
    return ImportedPlan(layout, text, write_map(apparatus, sketch, layout) if apparatus else None, notes)
