"""The sheet of the switches: control, correspondence, and what locks each."""

from collections import defaultdict

from allrelay.designer.contacts import either, front, series
from allrelay.designer.geography import first_rail
from allrelay.designer.scheme import Scheme
from allrelay.designer.sheet import Sheet
from allrelay.diagnostics import listing
from allrelay.netlist import Contact
from allrelay.netlist.routes import Heading

_HEADING = """\
Switches. The lock relay LR is up only while the switch's tracks are clear (detector locking), and no route \
holds it: to run over, on a flank, or in an overlap."""


def switch_sheet(scheme: Scheme) -> Sheet:
    sheet, reservations = Sheet(_HEADING, scheme.names.buses), scheme.reservations
    places = defaultdict[str, dict[str, None]](dict)
    for node in scheme.geography.layout.nodes:
        for side in (side for way in node.ways for side in way.needs):
            places[side.device][f"{node.kind} {node.name}"] = None
    holding = _holding_rails(scheme)
    for switch in scheme.geography.switches:
        stem, detector = scheme.names.switch[switch], front(*scheme.geography.detectors[switch])
        free = series(detector, *map(reservations.free, holding[switch]), reservations.overlap_holds[switch])
        sheet.comment(f"Switch {switch}, at {listing(places[switch]) or 'no node of the layout'}.")
        # A derail at a joint has no track of its own. A typical takes no empty group, but a closed one.
        closed = either(*(scheme.names.controlled_to((Contact(switch, side),)) for side in "NR"))
        sheet.use("keyed_switch", stem, switch, detector or closed, free or closed)
    return sheet


def _holding_rails(scheme: Scheme) -> dict[str, list[Heading]]:
    """By switch: the rails whose reservation locks it."""
    geography, found = scheme.geography, defaultdict[str, list[Heading]](list)
    for mast in scheme.traffic.controlled:
        for side in geography.needs_at(mast):
            found[side.device].append(first_rail(mast))
    for rail in scheme.reservations.rails:
        turns = geography.ahead[rail].values()
        for side in (*(side for needs in turns for side in needs), *geography.flanks(rail)):
            found[side.device].append(rail)
    return found
