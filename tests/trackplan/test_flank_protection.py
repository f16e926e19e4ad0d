"""The flank protection that a layout's track affords."""

from allrelay.netlist.routes import RouteTable, routes
from allrelay.trackplan import complete, with_flank_protection
from tests.fuzzing import LONG
from tests.trackplan.plans import CROSSOVER, SIDING, layout_of, tangle


def flanks(text):
    """By the switches that a route runs over: those on its flanks."""
    table = routes(with_flank_protection(complete(layout_of(text)).layout))
    return {" ".join(sorted(map(str, one.needs))): " ".join(sorted(map(str, one.flanks))) for one in table}


def test_each_end_of_a_crossover_protects_the_other_line():
    assert flanks(CROSSOVER) == {"1W.N": "3W.N", "3W.N": "1W.N", "1W.R 3W.R": ""}


def test_a_crossover_on_one_switch_and_a_plain_siding_need_none():
    assert set(flanks(CROSSOVER.replace("3W", "1W")).values()) == set(flanks(SIDING).values()) == {""}


def test_a_derail_protects_the_main_line_from_its_spur():
    text = (
        "dead section D: A -- 500m -- P -- 500m -- B, P -- 50m -- X -- 300m -- S\nend A, B, S\n"
        "turnout P: switch 1W, normal B, reverse X\nderail X: switch 2W"
    )
    assert flanks(text) == {"1W.N": "2W.N", "1W.R 2W.R": ""}


def test_a_road_across_a_diamond_is_turned_away():
    text = (
        "dead section D: A -- 500m -- X -- 500m -- B,\n"
        "  C -- 500m -- P -- 40m -- X -- 500m -- E, P -- 500m -- F\n"
        "end A, B, C, E, F\ncrossing X: between A B, between P E\nturnout P: switch 1W, normal X, reverse F"
    )
    assert flanks(text)[""] == "1W.R"


def test_a_switch_that_a_flank_statement_names_is_left_to_it():
    assert flanks(CROSSOVER + "flank 3W: reverse P B")["1W.N"] == "3W.R"


def test_it_never_takes_away_a_parallel_move():
    def conflicts(layout):
        table = RouteTable(layout)
        return {route.name: [other.name for other in table.conflicts(route)] for route in table.routes}

    found = 0
    for seed in range(LONG or 40):
        layout = complete(layout_of(tangle(seed, masts=0.05))).layout
        protected = with_flank_protection(layout)
        assert conflicts(protected) == conflicts(layout), seed
        found += len(protected.flanks)
    assert found
