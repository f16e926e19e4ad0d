"""Each plant, seeded with a race or an open-circuit design. The analysis is quiet without the seed."""

import pytest

import allrelay
from tests.analysis.seeds import seeded
from tests.analysis.sidings import error_of, without
from tests.plants.harness import shipped

pytestmark = pytest.mark.slow

# The scenario to play, a relay that takes part, and the file with the text to find and to put in its place.
RACES = {
    "peru": ("U3", "QR", "locking", "relay QR: pickup 1s", ""),
    "pekin": ("P16: the track", "21LGZ", "junction", "1RTESP -- !1.R", "1RTESP"),
    "danville": ("D9", "22LBH", "controls", "[!{signal}G -- {free}]", "[!{signal}H -- {free}]"),
    "weldon": (
        "W7",
        "TES",
        "signals",
        "!{n}TES -- ({n}TE) -- N12",
        "!{n}TES -- !{n}TEP -- ({n}TE) -- N12\n  B12 -- {n}TE -- ({n}TEP) -- N12",
    ),
    "gresham": (
        "route 4 to 35",
        "4KR",
        "signals",
        "relay {key}KN: release 3s",
        "relay {key}KN: release 50ms\n  use slow_to_accept({key})\nend\n"
        "typical slow_to_accept(key)\n  relay {key}KR: pickup 45ms",
    ),
}

# The same, with the faults to try. Each seed adds a relay that must pick to make the plant safe.
OPEN_CIRCUITS = {
    "peru": (
        "tour",
        "ET*",
        "locking",
        "use home(1, 3, [ET],",
        "B -- !ET -- (ETX) -- N\nuse home(1, 3, [!ETX],",
    ),
    "pekin": (
        "P13",
        "13RH*",
        "signals",
        "use two_aspect_signal(13R, 13RH,",
        "BL -- !13RH -- (13RHX) -- NL\nBL -- !13RHX -- (13RHP) -- NL\nuse two_aspect_signal(13R, 13RHP,",
    ),
    "danville": (
        "D7",
        "9L*",
        "switches",
        "B -- {routes} -- {tracks} -- ({sw}LR) -- N",
        "B -- {routes} -- {tracks} -- ({sw}LY) -- N\n  B -- !{sw}LY -- ({sw}LX) -- N\n"
        "  B -- !{sw}LX -- ({sw}LR) -- N",
    ),
    "weldon": (
        "W7",
        "3?AS*",
        "signals",
        "lock {n} from B to N unless {n}AS",
        "lock {n} from B to N unless !{n}ASX\n  B12 -- !{n}AS -- ({n}ASX) -- N12",
    ),
    "gresham": (
        "route 4 to 35",
        "4HZ*",
        "signals",
        "B -- {sig}{relay}Z -- !{sig}AS",
        "B -- !{sig}{relay}Z -- ({sig}{relay}ZX) -- N\n  B -- !{sig}{relay}ZX -- !{sig}AS",
    ),
}


def starting(plant, words):
    return [name for name in shipped(plant).scenarios if name.startswith(words)]


@pytest.mark.parametrize("plant", RACES)
def test_a_seeded_race_is_found_and_the_plant_is_quiet_without_it(plant, tmp_path):
    words, relay, *edit = RACES[plant]
    options = {"scenarios": starting(plant, words), "cores": 1}
    quiet = allrelay.races(shipped(plant), **options)
    assert quiet.complete and quiet.trials and not quiet.found and not quiet.unconfirmed

    circuit = seeded(tmp_path, plant, *edit)
    race = allrelay.races(circuit, **options).found[0]
    assert any(name.endswith(relay) for name in race.relays)
    assert error_of(circuit, race.steps) and not error_of(circuit, without("retime", race.steps))


@pytest.mark.parametrize("plant", OPEN_CIRCUITS)
def test_a_seeded_open_circuit_design_fails_wrong_side_and_the_plant_does_not(plant, tmp_path):
    words, names, *edit = OPEN_CIRCUITS[plant]
    options = {"scenarios": starting(plant, words), "only": [f"open {names}"], "cores": 1}
    quiet = allrelay.faults(shipped(plant), **options)
    assert quiet.complete and quiet.on("right-side") and not quiet.on("wrong-side")

    circuit = seeded(tmp_path, plant, *edit)
    for scenario in options["scenarios"]:
        allrelay.Plant(circuit).run(scenario)  # the seed is one that the scenarios do not notice
    wrong = allrelay.faults(circuit, **options).on("wrong-side")
    assert wrong and all(one.fault.split()[1].endswith("X") for one in wrong)
    for one in wrong:
        assert error_of(circuit, one.steps) and not error_of(circuit, without("fault", one.steps))
