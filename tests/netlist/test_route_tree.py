from itertools import product

import pytest

import allrelay
from allrelay.language import read_text
from allrelay.netlist import FALSE, TRUE, simplified
from allrelay.netlist.route_tree import RouteTree
from allrelay.netlist.routes import routes
from allrelay.trackplan import complete
from benchmarks.blocks import ladder
from tests.trackplan.plans import crossovers


def test_it_says_what_listing_the_routes_would():
    layout = complete(read_text(crossovers(3)).layout).layout
    needs = [route.needs for route in routes(layout) if route.mast == layout.masts[0]]
    tree, switches = RouteTree(needs), sorted({side.device for sides in needs for side in sides})
    assert len(needs) > 4
    for lies in product("NR-", repeat=len(switches)):
        lie = dict(zip(switches, lies, strict=True))

        def up(side, lie=lie):
            return lie[side.device] == side.part

        for side in tree.sides:
            listed = any(all(up(one) or one == side for one in sides) for sides in needs if side in sides)
            assert simplified(tree.lined_but_for(side), up) == (TRUE if listed else FALSE)


def test_a_ladder_with_a_lock_missing_breaks_the_rule_of_that_switch():
    text = ladder(20).replace("lock 7 unless 0.N & 7T", "")
    sim = allrelay.Simulation(allrelay.loads(text))
    sim.set({"19": "R"})
    sim.set({"0": "R"})
    with pytest.raises(allrelay.RuleBroken, match="switch 7 leaves N in the route of a signal at proceed"):
        sim.set({"7": "R"})
