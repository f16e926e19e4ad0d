"""`allrelay routes`, and `allrelay.routes`."""

import csv
import io
import json

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.cli import main
from allrelay.language import read_text
from allrelay.netlist.routes import RouteTable
from allrelay.trackplan import complete
from allrelay.views.control_table import ControlTable
from tests.trackplan.plans import BALLOON, CROSSOVER, SIDING, SIDING_MASTS, layout_of, tangle
from tests.work import lines_run

PLAN = SIDING + SIDING_MASTS.replace("toward P3\nmast 4RB", "toward P3, overlap JE\nmast 4RB")
SIGNALED_CROSSOVER = CROSSOVER + "mast 1: at A, toward P"


@pytest.fixture
def routes(tmp_path):
    def run(text, *options):
        (tmp_path / "plan.relay").write_text(text, "utf-8")
        return CliRunner().invoke(main, ["routes", str(tmp_path / "plan.relay"), *options])

    return run


def test_a_route_has_all_that_it_needs():
    table = allrelay.routes(allrelay.loads(PLAN))
    assert len(table) == 10
    assert table[0] == allrelay.Route(
        name="2R to 4RA",
        entrance="2R",
        exit="4RA",
        next_signal="4RA",
        switches={"1W": "N"},
        tracks=("1T", "MT"),
        fouling=(),
        flanks={},
        overlaps=(allrelay.Overlap("JE", {"3W": "N"}, ("3T",)),),
        approach=("WAT",),
        conflicts=(
            *("2R to 4RB", "2LA to WEST", "2LB to WEST", "4L to 2LA", "4L to 2LB", "4L to MILL"),
            *("4RB to EAST", "4RC to EAST"),
        ),
    )


def test_the_three_formats_agree(routes):
    rows = json.loads(routes(PLAN, "--format", "json").stdout)["routes"]
    cells = list(csv.DictReader(io.StringIO(routes(PLAN, "--format", "csv").stdout)))
    assert [row["conflicts"] for row in rows] == [row["conflicts"].split("; ") for row in cells]
    assert rows[0]["overlaps"] == [{"to": "JE", "switches": {"3W": "N"}, "tracks": ["3T"]}]
    text = routes(PLAN).stdout
    assert text.startswith("2R to 4RA\n  next signal  4RA\n  switches     1W.N\n  tracks       1T, MT\n")
    assert text.endswith(f"10 routes, {sum(len(row['conflicts']) for row in rows) // 2} conflicting pairs\n")


def test_names_stay_text_in_a_spreadsheet(routes):
    shown = routes(PLAN.replace("mast 2R", "mast `=A1`").replace("mast 4RA", "mast 1E3"), "--format", "csv")
    assert shown.stdout.splitlines()[1].startswith(""""'=A1 to 1E3","'=A1","'1E3",""")


def test_a_plan_gets_flank_protection_and_a_circuit_has_only_what_it_states():
    circuit = "battery X, Y: 12V\nswitch 1W, 3W\nlamp R\nsignal 1: Stop = R\n"
    assert ControlTable(read_text(SIGNALED_CROSSOVER))[0].flanks == {"3W": "N"}
    assert ControlTable(read_text(circuit + SIGNALED_CROSSOVER))[0].flanks == {}


def test_what_keeps_the_table_from_being_whole_is_told(routes):
    assert "no home signal, and so no routes" in routes(SIDING).stderr
    assert json.loads(routes(SIDING, "--format", "json").stdout) == {"routes": []}
    assert "route 1 to P runs into itself at P" in routes(BALLOON + "mast 1: at IN, toward P").stderr
    result = routes("track T")
    assert (result.exit_code, "has no layout" in result.stderr) == (2, True)


def test_routes_conflict_just_if_they_share_a_node_other_than_a_joint_a_rail_or_a_switch():
    for seed in range(25):
        table = RouteTable(complete(layout_of(tangle(seed))).layout)

        def ground(route, nodes=table.nodes):
            junctions = (name for name in route.nodes if nodes[name].kind not in ("joint", "end"))
            return {*map(frozenset, route.headings), *junctions}

        for one in table.routes:
            wanted = [
                other
                for other in table.routes
                if other is not one
                and (
                    ground(one) & ground(other)
                    or any(a.device == b.device and a != b for a in one.needs for b in other.needs)
                )
            ]
            assert table.conflicts(one) == wanted, seed


def test_a_long_route_takes_work_in_proportion_to_its_length():
    def work(joints):
        chain = " -- 1m -- ".join(f"J{n}" for n in range(joints + 1))
        layout = layout_of(f"section T: {chain}\nend J0, J{joints}\nmast 1: at J0, toward J1")
        return lines_run(lambda: RouteTable(layout))

    assert work(8000) < 11 * work(800)
