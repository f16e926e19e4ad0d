"""The warnings of `check`: each is given where it is due, and none is false."""

from collections import Counter
from contextlib import suppress

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.analysis.warnings import possible, warnings_of
from allrelay.cli import main
from allrelay.kernel.layout import LOG
from allrelay.language import examples, read_file, read_text
from allrelay.netlist import Wire
from allrelay.netlist.connections import segments
from allrelay.nxsys import read_trk
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform
from allrelay.simulation.build import Build
from allrelay.simulation.paths import live
from allrelay.simulation.watching import Watch
from tests.nxsys import records
from tests.reference.generate import random_case, text
from tests.work import lines_run

HEAD = "battery B, C0, N: 24V\ninput A, C, D\nlever K: positions L M R\n"
NO_CURRENT = "no closing of its contacts brings the current that it takes"


def said(source):
    return [warning.message for warning in warnings_of(Build(read_text(source)))]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("relay X", "relay X can never pick: it is not wired"),
        (
            "B -- A -- X -- (X) -- N",
            "relay X can never pick: only its own contact feeds it, so it needs a pickup path",
        ),
        ("relay X: start up\nB -- A -- X -- (X) -- N", "relay X can never pick again: only its own contact"),
        ("B -- A -- !A -- (X) -- N", f"relay X can never pick: {NO_CURRENT}"),
        ("B -- A -- C -- [!A | !C] -- (X) -- N", "relay X can never pick"),
        ("B -- K.L -- K.R -- (X) -- N", "relay X can never pick"),
        ("B -- K.L..M -- K.R -- (X) -- N", "relay X can never pick"),
        ("B -- !K.L -- !K.M -- !K.R -- (X) -- N", "relay X can never pick"),
        ("B -- A -- (X) -- B", "relay X can never pick"),
        ("battery P, Q: 12V\nB -- A -- (X) -- Q", "relay X can never pick"),
        ("B -- A -- |< -- (X) -- N", "relay X can never pick"),
        ("B -- (9 ohm) -- A -- [(X) | A] -- N", "relay X can never pick"),
        ("relay X: biased\nN -- A -- (X) -- B", "relay X can never pick: it gets no positive current"),
        ("relay X: pickup 50mA\nB -- A -- (X) -- N", "never pick: it gets at most 48 mA, and it takes 50 mA"),
        ("relay X: pickup 30mA\nB -- (500 ohm) -- A -- [(X) | C -- (9 ohm)] -- N", "relay X can never pick"),
        ("relay X: windings 2\nB -- A -- (X) -- (-X) -- N", "relay X can never pick"),
        ("timer X: 5s\nB -- X -- (X) -- N", "timer X can never pick"),
        ("lamp X\nB -- A -- !A -- (X) -- N", "lamp X can never light"),
        ("switch X\nB -- A -- (X) -- N", "the motor can never make X leave N: it gets no negative current"),
        ("B -- (X) -- N", "relay X can never drop: nothing cuts off its current"),
        ("B -- [A | X] -- (X) -- N", "relay X can never drop: nothing breaks its stick circuit"),
        ("B -- [A -- C | X] -- [D | X] -- (X) -- N", "relay X can never drop: nothing breaks its stick"),
        ("timing instant\nB -- [A | !A] -- (X) -- N", "relay X can never drop"),
        ("relay X: latch\nB -- A -- (X) -- N", "relay X can never drop: it gets no negative current"),
        ("relay X: polar\nB -- A -- (X) -- N", "relay X can never leave N"),
        ("relay X: pickup 40mA, release 5mA\nB -- [A | (500 ohm)] -- (X) -- N", "relay X can never drop"),
        ("B -- A -- @x\nB -- C -- @x", "wire @x leads nowhere"),
        ("B -- A -- @x -- (X) -- N\n@x -- C -- @y\n@x -- D -- @y", "wire @y leads nowhere"),
        (
            "@x -- A -- @y\n@x -- C -- @y",
            "wire @x leads nowhere: no path through it joins two sides of a battery; ",
        ),
    ],
)
def test_a_mistake_gets_one_warning(lines, message):
    (warning,) = said(HEAD + lines)
    assert message in warning


@pytest.mark.parametrize(
    "lines",
    [
        "B -- [A | X] -- !C -- (X) -- N",
        "B -- [A | !A] -- (X) -- N",  # it drops while A is in transit
        "relay Y: continuity\nB -- A -- (Y) -- N\nB -- Y -- !Y -- (X) -- N",
        "B -- A -- (Y) -- N\nB -- A -- !Y -- (X) -- N",
        "B -- K.L..M -- K.M..R -- (X) -- N",
        "B -- (90 ohm) -- [A | X] -- [(X) | C] -- N",  # a shunt drops it
        "relay X: windings 2\nB -- [A | X] -- (X) -- N\nB -- C -- (-X) -- N",
        "lamp X\nB -- (X) -- N",
        "relay ONCE: start up\nB -- [ONCE | X] -- A -- (X) -- N",
        "switch W\nB -- W.R -- (X) -- N",  # it can be cranked
        "battery P, Q: 12V\nB -- A -- @x -- (X) -- @y -- Q\nP -- (9 ohm) -- N\n@x -- C -- @y",
        "B -- A -- @x -- C -- @y\n@y -- D -- @z",  # reading has warned of @z
        'B -- (POR) -- N\nscenario "the power fails"\nfault dead B\nexpect !POR\nend',
    ],
)
def test_sound_circuits_get_none(lines):
    assert said(HEAD + lines) == []


def test_causes_come_before_the_relays_that_wait_for_them():
    assert said(HEAD + "B -- A -- [Z | Y] -- (Y) -- N\nB -- Z -- (Z) -- N")[1:] == [
        "relay Y can never pick: it waits for Z, which can never move"
    ]
    assert said(HEAD + "B -- X -- (LAST) -- N\nB -- A -- Y -- (X) -- N\nB -- X -- (Y) -- N") == [
        "relay Y can never pick: it waits for X, which can never move",
        "relay X can never pick: it waits for Y, which can never move",
        "relay LAST can never pick: it waits for X, which can never move",
    ]


def test_a_mesh_too_large_to_solve_in_every_state_is_judged_by_its_paths():
    common = [f"input I{n}\nB -- I{n} -- (R{n}) -- @return" for n in range(30)]
    source = "\n".join([*common, "@return -- (5 ohm) -- N", "B -- A -- X -- (X) -- @return"])
    assert [message.partition(":")[0] for message in said(HEAD + source)] == ["relay X can never pick"]


def lattice(stages):
    yield "B -- A -- @a0\nB -- C -- @b0"
    for n in range(stages):
        yield f"input S{n}"
        for here, there in ("ab", "ba"):
            yield f"@{here}{n} -- S{n} -- @{here}{n + 1}\n@{here}{n} -- !S{n} -- @{there}{n + 1}"
        yield f"@a{n + 1} -- (X{n}) -- N"


def cascade(count):
    return ["relay R0", *(f"B -- R{n} -- (R{n + 1}) -- N" for n in range(count))]


def long_rung(count):
    names = [f"I{n}" for n in range(count)]
    return [f"input {', '.join(names)}", f"B -- [{' -- '.join(names)} | X] -- (X) -- N"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "size", "count"), [(lattice, 200, 0), (cascade, 5000, 22), (long_rung, 5000, 1)]
)
def test_large_circuits_are_judged_with_work_in_proportion(shape, size, count):
    half, whole = (Build(read_text(HEAD + "\n".join(shape(n)))) for n in (size // 2, size))
    found = []
    assert lines_run(lambda: found.extend(warnings_of(whole))) < 2.5 * lines_run(lambda: warnings_of(half))
    assert len(found) == count


def moves_and_live_wires(build):
    """Of the first scenario: each (armature or lamp, state) entered, and each wire that carried current."""
    railway, moves, wires = Railway(build), set(), set()
    railway.add_watch(Watch(None, LOG, lambda changes: moves.update(c[1:3] for c in changes)))
    wiring = segments(build.netlist.rungs)
    with suppress(allrelay.Misbehavior):
        railway.power_up()
        for step in build.netlist.scenarios[0].steps:
            perform(railway, step)
            carrying = (s for s in live(railway.view(), wiring) if type(s.element).__name__ == "Load")
            wires.update(str(point) for s in carrying for point in s[:2] if isinstance(point, Wire))
    return moves, wires


def check_truth(seed, counts):
    source = text(*random_case(f"warn {seed}", 5, 40, faults=False, rules=False, locks=False, checks=False))
    build = Build(read_text(source))
    if not (warnings := warnings_of(build)):
        return
    moves, wires = moves_and_live_wires(build)
    for warning in warnings:
        kind, name, *words = warning.message.partition(":")[0].split()
        claim = " ".join(words).removeprefix("can never ").removesuffix(" again")
        verb, _, place = claim.replace("go to", "go").partition(" ")
        if kind == "wire":
            assert name not in wires, source
        elif kind != "the":  # a switch may be cranked
            state = "up" if verb in ("pick", "light", "go", "close") else "down"
            assert (f"{name}.{place}".rstrip("."), state) not in moves, f"{source}\n{warning.message}"
        counts[verb] += 1


@pytest.mark.slow
@pytest.mark.parametrize("small_mesh", [possible._SMALL_MESH, 0])
def test_no_run_of_a_generated_circuit_does_what_a_warning_rules_out(small_mesh, monkeypatch):
    monkeypatch.setattr(possible, "_SMALL_MESH", small_mesh)
    counts = Counter()
    for seed in range(80):
        check_truth(f"{small_mesh} {seed}", counts)
    assert min(counts["pick"], counts["drop"], counts["leave"]) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(examples()))
def test_a_shipped_plant_gets_none(name):
    netlist = read_file(f"example:{name}")
    assert [str(warning) for warning in (*netlist.warnings, *warnings_of(Build(netlist)))] == []


def slips(tmp_path, forms):
    (tmp_path / "a.trk").write_text(forms)
    messages = said(read_trk(tmp_path / "a.trk", logic_only=True).text)
    return {m.split()[0]: m.partition("did you mean ")[2] for m in messages if "slip" in m}


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        ("13NCW", "13NWC"),
        ("13NW", "13NWC"),
        ("13NWWC", "13NWC"),
        ("13MWC", "13NWC"),
        ("31NWC", "13NWC"),
        ("133NWC", "13NWC"),
        ("14NWC", "13NWC"),
    ],
)
def test_an_imported_name_that_is_nearly_a_real_one_is_a_slip(slip, meant, tmp_path):
    others = " ".join(f"(relay {name} 1T)" for name in ("13NWC", "13LS", "13L", "14AS", "14H", "14R"))
    assert slips(tmp_path, f"{others} (relay 2H {slip})") == {slip: f"{meant}?"}


def test_names_that_the_field_works_or_that_a_plant_merely_lacks_are_no_slips(tmp_path):
    forms = "(relay 4NWC 4NWP) (relay 4PBS 4PB) (relay 4VS 4T) (relay 6AS 6VS 8AS) (relay 6C 6A 6B)"
    assert slips(tmp_path, forms) == {}


def test_an_input_that_somebody_declared_is_no_slip():
    assert said("battery B, N: 12V\ninput 4NCW\nB -- 4NCW -- (4NWC) -- N") == []


@pytest.mark.slow
def test_the_slips_of_a_real_interlocking_are_found():
    messages = said(read_trk(records.load("atlantic").top).text)
    found = {message.split()[0] for message in messages if "slip" in message}
    assert {"215RWN", "230PS", "204NWC"} <= found
    assert not any(name.endswith("FL") for name in found)


def test_check_shows_the_place_and_strict_makes_it_an_error(tmp_path):
    (path := tmp_path / "a.relay").write_text("battery B, N: 12V\nbutton GO\nB -- [GO | S] -- (S) -- N\n")
    plain, strict = (CliRunner().invoke(main, ["check", *more, str(path)]) for more in ([], ["--strict"]))
    assert (plain.exit_code, strict.exit_code) == (0, 2)
    assert plain.stderr.startswith(f"{path}:3:18: warning: relay S can never drop")
    assert plain.stdout.endswith(", 1 warning\n")
