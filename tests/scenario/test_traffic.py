"""Seeded random operation."""

import pytest

import allrelay
from allrelay.netlist import AddTrain, Drive, Set
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform, run
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.circuit import build_of
from allrelay.simulation.snapshots import snapshot
from tests.plant.layouts import FORK, circuit

BLOCK = """
battery B, N: 12V
lever 1, 2
input P, Q
track AT, BT
locking 2.R: 1.N
assume "one at a time": !(P & Q)
B -- 1.R -- BT -- (H) -- N
signal S: Clear = H
section AT: WEST -- 300m -- J
section BT: J -- 900m -- EAST
end WEST, EAST
mast S: at J, toward EAST
"""


def operated(layout, seed=1, hours=6, **options):
    traffic = Traffic(Railway(build_of(circuit(layout))).power_up(), seed, **options)
    traffic.run(3600 * hours)
    return traffic


def actions(traffic, kind):
    return [step.action for step in traffic.steps if isinstance(step.action, kind)]


@pytest.mark.slow
def test_trains_get_through_and_enter_only_where_a_signal_receives_them():
    traffic = operated(BLOCK)
    assert traffic.railway.running.through >= 10
    assert {train.at for train in actions(traffic, AddTrain)} == {"WEST"}
    assert {name for each in actions(traffic, Set) for name, _ in each.moves} == {"1", "2", "P", "Q"}


@pytest.mark.slow
def test_a_seed_gives_one_run_and_its_steps_replay_it_refusals_and_all():
    traffic = operated(BLOCK)
    assert operated(BLOCK).steps == traffic.steps != operated(BLOCK, seed=2).steps
    assert any(each.refused for each in actions(traffic, Set))
    error, railway = run(traffic.railway.base, traffic.steps)
    assert error is None and snapshot(railway) == snapshot(traffic.railway)


@pytest.mark.slow
def test_no_assumption_is_broken():
    operated(f'{BLOCK}never "both": P & Q')
    with pytest.raises(allrelay.RuleBroken):
        operated(BLOCK.replace("assume", "always"))


@pytest.mark.slow
def test_without_trains_tracks_are_moved_by_hand():
    traffic = operated(BLOCK, trains=False)
    assert not actions(traffic, AddTrain)
    assert {"AT", "BT"} <= {name for each in actions(traffic, Set) for name, _ in each.moves}


def test_a_train_goes_back_from_a_bumper_if_a_signal_then_faces_it():
    stub = BLOCK.replace("end WEST, EAST", "end WEST\nend EAST: bumper") + "trains: longest 100m\n"
    jammed = operated(stub)
    assert jammed.railway.time < 3 * 3600 and jammed.railway.trains
    assert {order.order for order in actions(jammed, Drive)} <= {"halt", "go"}
    signaled = [
        operated(f"{stub}signal BACK: Clear = H\nmast BACK: at J, toward WEST", seed) for seed in range(8)
    ]
    assert "reverse" in {order.order for traffic in signaled for order in actions(traffic, Drive)}


@pytest.mark.slow
@pytest.mark.parametrize("backing", [False, True])
def test_trains_keep_to_their_bounds_get_in_at_once_and_reverse_only_with_backing(backing):
    traffic = operated(f"{BLOCK}trains: shortest 7.5m, longest 200m, fastest 54kmh", hours=3, backing=backing)
    sent, orders = actions(traffic, AddTrain), actions(traffic, Drive)
    lengths = {train.length for train in sent}
    assert (min(lengths), max(lengths)) == (7.5, 200) and len(lengths) > 2
    assert max(each.speed for each in (*sent, *orders) if each.speed) == 15
    assert {order.order for order in orders} == {"halt", "go", *(["reverse"] if backing else [])}
    railway = Railway(traffic.railway.base).power_up()
    for step in traffic.steps:
        perform(railway, step)
        if isinstance(step.action, AddTrain):
            assert railway.trains[step.action.train].spans[-1].rail == ("WEST", "J")
    assert snapshot(railway) == snapshot(traffic.railway)


def test_a_car_is_halted_on_a_dead_section_that_it_would_cross_in_a_moment():
    gap = BLOCK.replace("AT: WEST -- 300m -- J", "AT: WEST -- 300m -- G\ndead section GAP: G -- 10m -- H")
    gap = gap.replace("BT: J", "BT: H -- 1m -- K -- 1m -- J").replace("1.R -- BT -- (H)", "1.R -- (H)")
    layout = gap.replace("Clear = H", "Restricting = H") + "trains: shortest 9.9m, longest 9.9m"
    traffic = operated(layout, hours=1)
    railway, lost = Railway(traffic.railway.base).power_up(), 0
    for step in traffic.steps:
        perform(railway, step)
        if isinstance(step.action, Drive) and step.action.order == "halt":
            lost += all(
                each.dead for each in railway.running.sections_under(railway.trains[step.action.train])
            )
    assert lost >= 3


def test_a_plant_with_no_interlocking_is_soon_wrecked_and_the_steps_wreck_it_again():
    traffic = Traffic(Railway(build_of(circuit(FORK))).power_up(), 1)
    with pytest.raises(allrelay.Accident) as caught:
        traffic.run(24 * 3600)
    assert (
        run(traffic.railway.base, traffic.steps).error.diagnostic.message == caught.value.diagnostic.message
    )


def test_a_circuit_with_nothing_to_move_just_waits():
    assert operated("battery B, N: 12V\nB -- (R) -- N", hours=1).railway.time >= 3600


@pytest.mark.slow
def test_two_trains_are_not_sent_past_a_signal_at_an_end_in_one_instant():
    build = build_of(
        allrelay.loads(
            """
            battery B, N: 12V
            track T
            lamp R, G
            signal S: Stop = R, Clear = G
            B -- [T -- (G) | !T -- (R)] -- N
            section T: WEST -- 500m -- EAST
            end WEST, EAST
            mast S: at WEST, toward EAST
            """
        )
    )
    for seed in range(5):
        railway = Railway(build).power_up()
        Traffic(railway, seed).run(4 * 3600)
        assert railway.running.through > 5
