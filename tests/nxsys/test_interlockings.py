"""NXSYS's own interlockings, imported whole and worked from their panels."""

from random import Random

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from tests.nxsys import records
from tests.nxsys.tower import tower

# Entrances and exits whose signal stays at Stop on a plant at rest, since they need more than one route:
# an opposing stop driven down by the route before them, the traffic lever turned, or a call-on.
WANTING = {
    "progman": {("18", None)},
    "islington": {("18", "10XPB"), ("48", "10XPB")},  # a race lines only the far half of these
    "atlantic": {("230", "244XPB"), ("238", None), ("7236", None), ("7246", None)},
    "240th": {("266", "254XPB"), ("384", "374XPB")}
    | {(entrance, None) for entrance in ["262", "268", "274", "284", "286", "346", "362", "7252", "8252"]},
}
CALL_ON_ONLY = ("240th", "374XPB")  # a stub, short of which a train waits at signal 384
ROUTES = {"progman": 46, "islington": 37, "atlantic": 65, "240th": 509}


@pytest.mark.slow
@pytest.mark.parametrize("name", records.NAMES)
def test_an_interlocking_passes_check_and_comes_to_rest_with_its_switches_normal(name, tmp_path):
    here = tower(name)
    (tmp_path / "plant.relay").write_text(here.text, encoding="utf-8")
    assert CliRunner().invoke(main, ["check", str(tmp_path / "plant.relay")]).exit_code == 0
    plant = here.push()
    assert plant.next_event() is None
    assert {plant.position(d.name) for d in here.netlist.devices if d.kind == "switch"} == {"N"}
    assert {plant.aspect(entrance) for entrance in here.entrances} == {"Stop"}


@pytest.mark.slow
@pytest.mark.parametrize("name", records.NAMES)
def test_a_train_runs_from_every_entrance_to_every_exit_that_it_offers(name):
    here, held, routes = tower(name), set(), 0
    for entrance in here.entrances:
        for exit in here.offers(entrance) or [None]:
            if entered := here.run(entrance, exit):
                routes += 1
                if exit and (name, exit) != CALL_ON_ONLY:
                    assert here.tracks_at(exit) & set(entered), (entrance, exit)
                assert here.plant[f"{entrance}.Stop & !{entrance}-ENTRANCE"], (entrance, exit)
            else:
                held.add((entrance, exit))
    assert (held, routes) == (WANTING[name], ROUTES[name])


def test_at_progman_st_an_entrance_and_an_exit_take_a_train_over_a_crossover():
    tower("progman").push().do("""
        press 6PB
        press 8PB
        expect 8-ENTRANCE & 10-EXIT & 30-EXIT & !24-EXIT & 8.Stop
        press 30XPB
        expect !SW9.N & 8.Stop
        wait until SW9.R within 1.8s
        wait until 8.DivergingClear within 1s
        expect 4707-ROUTE & 2707-ROUTE & 9-LOCKED & 8-ARM.CLEAR
        train A: at J4693
        wait until A.2707T within 2min
        expect 8.Stop & !8-ENTRANCE
        wait until A.gone within 3min
        expect !4707-ROUTE & !2707-ROUTE & !9-LOCKED & 8-ARM.STOP
    """)


def test_at_progman_st_an_entrance_button_serves_as_an_exit_that_has_no_light():
    assert tower("progman").run("10", "20PB") == ["4714T", "3720T", "3727T", "1725T", "1735T"]
    assert tower("progman").run("20", "38PB") == ["1725T"]
    assert tower("progman").plant["A.stopped & 18.Stop"]  # the next signal, at the exit's joint
    for entrance in ("4", "8", "28", "32", "34"):
        assert tower("progman").run(entrance, "20PB")[-1] == "1735T"


@pytest.mark.parametrize(
    ("name", "entrance", "buttons"),
    [
        ("progman", "18", "20PB 38PB 18PB"),
        ("atlantic", "238", "240PB 238PB"),
        ("240th", "8252", "250PB 8252PB"),
    ],
)
def test_a_signal_that_waits_for_the_route_before_it_clears_with_that_route(name, entrance, buttons):
    plant = tower(name).push(*buttons.split())
    plant.do(f"wait 15s\ntrain A: at {entrance}\nwait until A.moving within 1min")


def test_at_240th_st_the_traffic_lever_lets_a_signal_clear_the_other_way():
    tower("240th").push().do("set 349 R\nset 349 C\npress 284PB\nwait until !284.Stop within 15s")


def test_at_240th_st_a_train_is_called_on_into_the_stub():
    tower("240th").push("384PB", "374XPB").do("""
        wait 9s
        train A: at 384, length 20m
        press 384COPB
        expect 384.StopCallOn & A.stopped for 5s
        press 384VPB
        wait until A.8390T within 2s
    """)


@pytest.mark.slow
def test_at_progman_st_no_pushing_of_buttons_wrecks_a_train():
    """All trains run one way, since the far ends of the tracks have no traffic control."""
    here, chance, sent = tower("progman"), Random(3), 0
    plant = here.push()
    buttons = [f"{n}{kind}" for kind in ("PB", "XPB", "-CANCEL") for n in here.numbers(kind)]
    for turn in range(1500):
        if len(plant.trains) < 4 and turn % 20 == 0:
            sent += 1
            plant.add_train(f"T{sent}", chance.choice(["J2693", "J4693"]), length=100)
        button = chance.choice(buttons)
        plant.set(button, True)
        plant.set(button, False)
        plant.advance(chance.choice([0.5, 2, 20]))
    assert sent - len(plant.trains) >= 10
