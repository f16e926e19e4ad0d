"""The lamp. It has no armature, and is lit in the very round in which it has its pickup current."""

from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import AT, COLORS, LOAD, Option
from allrelay.netlist.kinds.words import said

LAMP = Kind(
    name="lamp",
    family="lamp",
    options=(*LOAD, Option("color", "color", "choice", choices=COLORS), AT),
    parts=lambda lamp: (),
    open_fault="burnt",
    own_words=(said("is dark", "went out", "go out", "goes out"), said("is lit", "lit", "light", "lights")),
    symbols=Symbols("lamp"),
)
