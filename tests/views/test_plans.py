"""Plans are read back from their geometry, as a wireman would, and must give the circuit as written."""

from functools import partial
from itertools import combinations, count
from xml.etree import ElementTree

import pytest

from allrelay.language import read_file, read_text
from allrelay.netlist import Bus, Load, Parallel, Rectifier, Wire, leaves
from allrelay.views.plans import Plans
from allrelay.views.plans.arrange import arranged
from allrelay.views.plans.networks import End, Part, WireLabel, figures
from allrelay.views.plans.sheets import ROOM, pages
from allrelay.views.plans.symbols import symbol_width
from tests.outside import ROOT
from tests.reference.generate import random_case, text

SVG = "{http://www.w3.org/2000/svg}"
CONFORMANCE = sorted((ROOT / "tests/conformance/pass").glob("*.relay"))


class Nets:
    def __init__(self):
        self.parent = {}

    def find(self, point):
        while self.parent.get(point, point) != point:
            point = self.parent[point]
        return point

    def join(self, one, other):
        self.parent[self.find(one)] = self.find(other)

    def partition(self, terminals):
        groups = {}
        for terminal in terminals:
            groups.setdefault(self.find(terminal), set()).add(terminal)
        return {frozenset(group) for group in groups.values()}


def as_written(netlist):
    nets, indices, fresh, terminals = Nets(), count(), count(), set()

    def walk(chain, at):
        for element in chain:
            if isinstance(element, Parallel):
                after = next(fresh)
                for branch in element.branches:
                    nets.join(walk(branch, at), after)
                at = after
                continue
            index = next(indices)
            if isinstance(element, Load) and netlist.by_name[element.device].kind == "fuse":
                continue  # the link before it is drawn for both
            if isinstance(element, Bus | Wire):
                nets.join(at, element)
                terminals.update([element] * isinstance(element, Bus))
            else:
                nets.join(at, (index, "left"))
                at = (index, "right")
                terminals.update([(index, "left"), at])
        return at

    for rung in netlist.rungs:
        walk(rung.elements, next(fresh))
    return nets.partition(terminals), terminals


def as_drawn(netlist, terminals, widths):
    nets = Nets()
    for number, figure in enumerate(figures(netlist, lambda _: widths == (ROOM,))):
        drawing = arranged(figure.line, partial(symbol_width, netlist), widths)

        def point(x, y, number=number):
            return (number, round(x + 0.001, 1), y)

        for lead in drawing.leads:
            nets.join(point(lead.x, lead.y), point(lead.x2, lead.y2))
        for placed in drawing.symbols:
            left, right = point(placed.x, placed.y), point(placed.x + placed.width, placed.y)
            match placed.symbol:
                case Part(_, index, turned):
                    nets.join((index, "left"), right if turned else left)
                    nets.join((index, "right"), left if turned else right)
                case End(name, on_left):
                    nets.join(name, right if on_left else left)
                case WireLabel(wire, shared=True):
                    nets.join(wire, left)
        assert_nothing_crosses(drawing)
    return nets.partition(terminals)


def assert_nothing_crosses(drawing):
    bodies = [(p.x, p.x + p.width, p.y) for p in drawing.symbols if not isinstance(p.symbol, WireLabel)]
    level = bodies + [(*sorted((lead.x, lead.x2)), lead.y) for lead in drawing.leads if lead.y == lead.y2]
    for (start, stop, y), (other_start, other_stop, other_y) in combinations(level, 2):
        assert y != other_y or min(stop, other_stop) - max(start, other_start) < 0.01
    for lead in drawing.leads:
        low, high = sorted((lead.y, lead.y2))
        assert low == high or lead.x == lead.x2
        assert not any(low < y < high and start <= lead.x <= stop for start, stop, y in level)
    assert all(
        start > -0.01 and stop < drawing.width + 0.01 and y < drawing.height for start, stop, y in level
    )


def check(netlist):
    wanted, terminals = as_written(netlist)
    for widths in ((ROOM,), (330,)):
        assert as_drawn(netlist, terminals, widths) == wanted


@pytest.mark.parametrize("path", CONFORMANCE, ids=lambda path: path.stem)
def test_the_drawing_has_the_connections_of_the_text(path):
    check(read_file(path))


@pytest.mark.slow
def test_the_drawing_has_the_connections_of_generated_circuits():
    for seed in range(80):
        check(read_text(text(random_case(seed, size=8, steps=0)[0])))


def test_a_large_mesh_is_cut_into_figures_that_name_their_wires():
    rungs = [f"@w{x}_{y} -- A -- @w{x + a}_{y + 1 - a}" for x in range(6) for y in range(6) for a in (0, 1)]
    check(read_text(text(["battery B, N: 12V", "input A", "B -- @w0_0", "@w6_5 -- (X) -- N", *rungs])))


def circuit(*lines):
    return read_text(text(["battery B, N: 12V", "input A, C", *lines]))


def parts(sheet):
    return [g for g in ElementTree.fromstring(sheet.svg).iter(f"{SVG}g") if "part" in g.get("class", "")]


def test_rungs_that_share_a_wire_are_one_figure():
    (figure,) = figures(circuit("B -- A -- @x", "B -- C -- @x", "@x -- (X) -- N", "@x -- !A -- (Y) -- N"))
    drawing = arranged(figure.line, lambda _: 50, (ROOM,))
    assert [str(p.symbol.point) for p in drawing.symbols if isinstance(p.symbol, End)] == ["B", "B", "N", "N"]


def test_a_long_rung_is_folded_to_the_sheet():
    netlist = circuit("B -- " + "A -- " * 100 + "(X) -- N")
    check(netlist)
    (page,) = pages(netlist)
    assert page.drawing.width == ROOM
    assert len({placed.y for placed in page.drawing.symbols}) == 5


def test_a_tall_figure_goes_on_over_the_next_sheet_with_its_wires_lettered():
    netlist = circuit("B -- [" + " | ".join(["A"] * 20) + "] -- (X) -- N")
    first, second = pages(netlist)
    assert [(x, letter) for x, _, letter in first.breaks] == [(x, letter) for x, _, letter in second.breaks]
    assert len(first.breaks) == 2
    assert [len(parts(sheet)) for sheet in Plans(netlist, "")[:2]] == [15, 6]


def test_a_part_drawn_backward_keeps_its_direction():
    netlist = circuit("relay X: biased", "B -- (Y) -- @x", "B -- (Z) -- @x", "N -- (-X) -- |< -- @x")
    (page,) = pages(netlist)
    turned = {
        type(p.symbol.element): p.symbol.turned for p in page.drawing.symbols if isinstance(p.symbol, Part)
    }
    assert turned[Load] and turned[Rectifier]
    rectifier, coil = parts(Plans(netlist, "")[0])[2:]
    assert rectifier[1].get("d").startswith("M-6-6v12L6 0")
    assert [t.get("x") for t in coil.iter(f"{SVG}text") if t.text == "+"] == ["-23"]


def test_a_coil_lists_its_contacts_and_a_contact_its_coil():
    plans = Plans(circuit("B -- A -- (X) -- N", "B -- X -- (Y) -- N", "B -- !X -- (Z) -- N"), "")
    notes = {g[0].text: [t.text for t in g.iter(f"{SVG}text")] for g in reversed(parts(plans[0]))}
    assert notes["X"] == ["X", "F 1/2; B 1/3"]
    assert notes["!X"] == ["X", "1/1"]
    assert "F 1/2; B 1/3" in plans[-1].svg
    assert (plans.sheet_of("X"), plans.sheet_of("A"), plans.sheet_of("C")) == (1, 1, None)


def test_only_the_wires_on_the_path_of_the_current_are_lit():
    netlist = circuit("B -- [A | C | !A] -- (X) -- N")
    names = [str(getattr(e, "device", "")) for e in leaves(netlist.rungs[0].elements)]
    (page,) = pages(netlist)
    plans = Plans(netlist, "")
    lit = plans.leads(1, {names.index("C"), names.index("X")})
    lines = {(lead.y, lead.y2) for lead, on in zip(page.drawing.leads, lit, strict=True) if on}
    assert lines == {(0, 0), (0, 1), (1, 1)}
    assert not any(plans.leads(1, set()))


def test_titles_and_comments_stay_text():
    plans = Plans(circuit("# <script>x</script> & so on", "B -- A -- (X) -- N"), '<b>"\x01')
    words = [element.text for element in ElementTree.fromstring(plans[0].svg).iter(f"{SVG}text")]
    assert {'<b>"\ufffd', "<script>x</script> & so on", "1 of 2"} <= set(words)
    assert "<script>" not in plans._repr_html_()
    assert plans[0]._repr_svg_() in plans._repr_html_()


def test_a_circuit_with_no_wiring_has_its_key():
    (sheet,) = Plans(read_text(""), "empty")
    assert "Front, closed" in sheet.svg
