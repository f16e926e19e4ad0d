from dataclasses import replace
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from allrelay.language import read_text
from allrelay.nxsys import read_trk
from allrelay.views.diagram import Diagram
from allrelay.views.diagram.placing import places
from allrelay.views.diagram.space import box_of
from tests import outside
from tests.designer.plans import SHAPES

SVG = "{http://www.w3.org/2000/svg}"

SIDING = """
battery B, N: 12V
lever 1, 3
track WT, 1T, MT, ST, 3T, ET
lamp R, G
signal 2: Stop = R, Clear = G
B -- 1.N -- (G) -- N
B -- 1.R -- (R) -- N
section WT: WEST -- 500ft -- A
section 1T: A -- 50ft -- P -- 90ft -- M1, P -- 90ft -- S1
section MT: M1 -- 900ft -- M2
section ST: S1 -- 900ft -- S2
section 3T: M2 -- 90ft -- Q -- 50ft -- Z, S2 -- 90ft -- Q
section ET: Z -- 500ft -- EAST
turnout P: switch 1, normal M1, reverse S1
turnout Q: switch 3, normal M2, reverse S2
mast 2: at A, toward P
"""
ENDS = "end WEST\nend EAST\n"


def test_a_siding_with_no_places_is_drawn_beside_a_straight_main_line():
    at = places(read_text(SIDING + ENDS).layout)
    main = [at[name] for name in ("WEST", "A", "P", "M1", "M2", "Q", "Z", "EAST")]
    assert len({y for _, y in main}) == 1
    assert main in (sorted(main), sorted(main, reverse=True))
    assert at["S1"][1] == at["S2"][1] == pytest.approx(main[0][1] + 1)


def test_nodes_with_no_place_go_between_those_that_have_one():
    at = places(read_text(SIDING + "end WEST: at 30 5\nend EAST: at 0 5\n").layout)
    assert (at["WEST"], at["EAST"]) == ((30, 5), (0, 5))
    xs = [at[name][0] for name in ("WEST", "A", "P", "M1", "M2", "Q", "Z", "EAST")]
    assert all(one > other + 1 for one, other in pairwise(xs))
    assert abs(at["S1"][1] - at["M1"][1]) == 1


def test_a_loop_and_a_crossing_are_given_places_of_their_own():
    netlist = read_text(
        "track T, U\nsection T: A -- 9m -- B -- 9m -- C -- 9m -- D -- 9m -- A\n"
        "section U: W -- 9m -- X -- 9m -- E, S -- 9m -- X -- 9m -- N\n"
        "crossing X: between W E, between S N\nend W\nend E\nend S\nend N\n"
    )
    at = places(netlist.layout)
    assert len(set(at.values())) == 9
    assert (at["S"][1] - at["X"][1]) * (at["N"][1] - at["X"][1]) < 0
    ElementTree.fromstring(Diagram(netlist).svg)


def test_each_piece_names_what_it_shows_and_labels_stay_text():
    diagram = Diagram(read_text(SIDING + ENDS + 'label "<b>&": at 2 -1\n'))
    elements = list(ElementTree.fromstring(diagram._repr_svg_()).iter())

    def named(key):
        return {element.get(f"data-{key}") for element in elements} - {None}

    assert named("track") == {"WT", "1T", "MT", "ST", "3T", "ET"}
    assert (named("switch"), named("signal"), named("end")) == ({"1", "3"}, {"2"}, {"WEST", "EAST"})
    assert "<b>&" in [element.text for element in elements]


def overlapping_names(netlist):
    texts = ElementTree.fromstring(Diagram(netlist).svg).iter(f"{SVG}text")
    boxes = [(t.text, box_of(t.text, 8, complex(float(t.get("x")), float(t.get("y"))))) for t in texts]
    return [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlap(other)]


@pytest.mark.slow
def test_no_names_overlap_at_progman_st_with_or_without_its_places():
    netlist = read_trk(outside.nxsys() / "progman/progman.trk").netlist
    assert not overlapping_names(netlist)
    bare = replace(netlist.layout, nodes=tuple(replace(node, at=None) for node in netlist.layout.nodes))
    assert not overlapping_names(replace(netlist, layout=bare))


def crossings(diagram):
    """Pairs of rails whose lines touch, though they have no node in common."""
    points = {
        ends: [a + (b - a) * step / 20 for a, b in pairwise(course) for step in range(21)]
        for ends, course in diagram.courses.items()
        if ends[0] < ends[1]
    }
    apart = ((one, other) for one, other in combinations(points, 2) if set(one).isdisjoint(other))
    return [(a, b) for a, b in apart if min(abs(p - q) for p in points[a] for q in points[b]) < 8]


@pytest.mark.parametrize("shape", ["oval", "reversing loop"])
def test_a_loop_with_no_places_is_drawn_as_a_loop(shape):
    diagram = Diagram(read_text(SHAPES[shape]))
    assert not crossings(diagram)
    # Where a train goes straight on over a joint, its line makes no sharp bend.
    for node in read_text(SHAPES[shape]).layout.nodes:
        for way in node.ways:
            one, other = (
                diagram.courses[node.name, end][1] - diagram.courses[node.name, end][0] for end in way.ends
            )
            assert (one / other).real < 0
