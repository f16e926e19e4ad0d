"""Wiring that is cut at its rectifiers stays exact, and its logic stays small."""

import os
from fractions import Fraction
from random import Random

import pytest

import allrelay
from allrelay.compiler.labels import Rest
from allrelay.compiler.logic import Logic
from allrelay.compiler.shannon_expansion import without_meshes
from allrelay.diagnostics import ShortCircuit, limits
from allrelay.kernel.layout import DOWN, UP
from allrelay.language import read_text
from allrelay.netlist import Rectifier
from allrelay.netlist.connections import segments
from allrelay.simulation.build import Build
from allrelay.simulation.paths import live
from allrelay.simulation.state_view import StateView
from tests.compiler.test_shannon_expansion import value
from tests.reference import devices
from tests.reference.wiring import Wiring

HEAD = "timing instant\nbattery B, C, N: 12V\ninput TEST, ON"


def lamps(count, common, each):
    """`each` is the wiring of lamp {n}, whose neighbor is {next}."""
    own = "input A{n}\nlamp L{n}: 1 kohm, pickup 8mA\n" + each
    return "\n".join([HEAD, common, *(own.format(n=n, next=n + 1) for n in range(count))])


def matrix(count, crossing, row="", column=""):
    """`crossing` is at row {r} and column {c} of a square of about `count`."""
    side = range(round(count**0.5))
    lines = [f"input R{n}, K{n}\n" + f"{row}\n{column}".format(n=n) for n in side]
    return "\n".join([HEAD, *lines, *(crossing.format(r=r, c=c, next=r + 1) for r in side for c in side)])


TEST, FED = "B -- TEST -- @test", "B -- A{n} -- @l{n}\n"
LAMP, ROW = "lamp L{r}_{c}: 1 kohm, pickup 8mA\n", "B -- R{n} -- @r{n}"
SHAPES = {
    "lamp test": lambda n: lamps(n, TEST, FED + "@test -- >| -- @l{n} -- (L{n}) -- N"),
    "own rectifier": lambda n: lamps(
        n, TEST, "B -- A{n} -- >| -- @l{n}\n@test -- >| -- @l{n} -- (L{n}) -- N"
    ),
    "return side": lambda n: lamps(
        n, "@test -- TEST -- N", "B -- (L{n}) -- @l{n} -- A{n} -- N\n@l{n} -- >| -- @test"
    ),
    "both sides": lambda n: lamps(
        n,
        TEST + "\n@back -- TEST -- N",
        FED + "@test -- >| -- @l{n} -- (L{n}) -- @m{n} -- ON -- N\n@m{n} -- >| -- @back",
    ),
    "series resistor": lambda n: lamps(n, TEST, FED + "@test -- >| -- @l{n} -- (90 ohm) -- (L{n}) -- N"),
    "dim test": lambda n: lamps(n, TEST, FED + "@test -- >| -- (200 ohm) -- @l{n} -- (L{n}) -- N"),
    "two voltages": lambda n: lamps(
        n, TEST + "\nC -- ON -- >| -- @test", FED + "@test -- >| -- @l{n} -- (L{n}) -- N"
    ),
    "flashing bus": lambda n: lamps(
        n, TEST + "\nB -- ON -- @on", "@on -- A{n} -- @l{n}\n@test -- >| -- @l{n} -- (L{n}) -- N"
    ),
    "chain": lambda n: lamps(n, "B -- TEST -- @l0", FED + "@l{n} -- >| -- @l{next}\n@l{n} -- (L{n}) -- N"),
    "chain with a common return": lambda n: lamps(
        n, "@back -- ON -- N", FED + "@l{n} -- >| -- @l{next}\n@l{n} -- (L{n}) -- @back"
    ),
    "lamp matrix": lambda n: matrix(
        n, LAMP + "@r{r} -- >| -- (L{r}_{c}) -- @c{c}", ROW, "@c{n} -- K{n} -- N"
    ),
    "OR matrix": lambda n: matrix(n, "@r{r} -- >| -- @c{c}", ROW, "@c{n} -- K{n} -- (X{n}) -- N"),
    "AND matrix": lambda n: matrix(
        n, "@r{r} -- >| -- @c{c}", "B -- (90 ohm) -- @r{n} -- R{n} -- (X{n}) -- N", "@c{n} -- K{n} -- N"
    ),
}


COMMON_RESISTOR = {
    "feed": lambda n: lamps(
        n, "B -- TEST -- (250 ohm) -- @test", FED + "@test -- >| -- @l{n} -- (L{n}) -- N"
    ),
    "return": lambda n: lamps(
        n, "@test -- TEST -- (250 ohm) -- N", "B -- (L{n}) -- @l{n} -- A{n} -- N\n@l{n} -- >| -- @test"
    ),
}


def wired_at_random(rng):
    """Mostly rectifiers and contacts, with loads that lean toward the buses."""
    buses = rng.choice([["B", "N"], ["B", "C", "N"], ["B", "C", "N", "B2", "N2"], ["B", "C", "N"]])
    wires = [f"@w{n}" for n in range(rng.randint(3, 8))]
    lines = ["timing instant", "battery B, C, N: 24V", "battery B2, N2: 9V", "input I0, I1, I2, I3, I4, I5"]

    def contact():
        return f"{rng.choice(['', '', '!'])}I{rng.randrange(6)}"

    def rung(part, to_bus):
        ends = rng.sample(wires, 2)
        if rng.random() < to_bus:
            ends[rng.randrange(2)] = rng.choice(buses)
        lines.append(f"{ends[0]} -- {part} -- {ends[1]}")

    for _ in range(rng.randint(2, 7)):
        rung(rng.choice([">|", ">|", f"{contact()} -- >|", f"[{contact()} | |<]"]), 0.1)
    for _ in range(rng.randint(2, 6)):
        rung(contact(), 0.8)
    for n in range(rng.randint(2, 5)):
        lines.append(f"relay X{n}: biased, {rng.choice([200, 500])} ohm, pickup {rng.choice([7, 19, 31])}mA")
        rung(rng.choice(["({})", "(-{})", ">| -- ({})", "({}) -- (90 ohm)"]).format(f"X{n}"), 0.6)
    return "\n".join(lines)


def compare(source, rng, samples):
    """Checks the currents, the Boolean logic and the kernel. Gives how many loads both worked and did not."""
    netlist = read_text(source)
    build, wiring, circuit = Build(netlist), Wiring(netlist, set()), allrelay.loads(source)
    plain = without_meshes(build.logic)
    works = plain.lamps | {one.name: one.pick for one in plain.armatures if not one.outside}
    seen = set()
    for _ in range(samples):
        bias = rng.random()
        ups = {one.name: rng.random() < bias for one in plain.armatures if one.outside}
        phases = [UP if ups.get(one.name) else DOWN for one in plain.armatures]
        rests, known = {Rest(n, True): phase == UP for n, phase in enumerate(phases)}, {}
        amps = wiring.currents(tuple(ups[one.device] != one.back for one in wiring.contacts))
        assert any(value(plain, short, rests, known) for short in plain.shorts) == (amps is None), source
        if amps is None:
            continue
        try:
            sim = allrelay.Simulation(circuit)
            before = {name: sim[name] for name in works}
            sim.set(ups)
        except ShortCircuit:
            sim = None
            assert wiring.currents(tuple(one.back for one in wiring.contacts)) is None, source
        picture = StateView(build, phases)
        for name, literal in works.items():
            device = netlist.by_name[name]
            assert picture.current(name) == pytest.approx(float(amps[name]), abs=1e-9), source
            signed = amps[name] if device.sense == "biased" else abs(amps[name])
            expected = devices.reaches(Fraction(signed), devices.ratings(device)[0])
            assert value(plain, literal, rests, known) == expected, source
            if sim and not before[name]:
                assert sim[name] == expected, source
            seen.add((name, expected))
    return sum((name, True) in seen and (name, False) in seen for name in works)


@pytest.mark.slow
def test_rectifiers_wired_at_random_agree_with_the_reference():
    seeds = range(int(os.environ.get("ALLRELAY_FUZZ", 150)))
    assert sum(compare(wired_at_random(Random(seed)), Random(seed), 10) for seed in seeds) > len(seeds) / 4


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_agrees_with_the_reference(shape):
    assert compare(SHAPES[shape](4), Random(0), 40) >= 2


@pytest.mark.slow
@pytest.mark.parametrize("count", [100, 1000])
@pytest.mark.parametrize("shape", SHAPES)
def test_logic_grows_no_faster_than_the_wiring(shape, count, monkeypatch):
    monkeypatch.setattr(limits, "SPLITTING", 1000)
    assert len(without_meshes(Logic(read_text(SHAPES[shape](count)))).aig) < 20 * count


@pytest.mark.slow
@pytest.mark.parametrize("side", COMMON_RESISTOR)
def test_lamps_that_share_a_resistor_are_counted_and_not_enumerated(side, monkeypatch):
    assert compare(COMMON_RESISTOR[side](5), Random(0), 60) == 5
    monkeypatch.setattr(limits, "SPLITTING", 200_000)
    assert without_meshes(Logic(read_text(COMMON_RESISTOR[side](30)))).meshes == []


@pytest.mark.slow
def test_a_lamp_test_is_proved_and_one_with_a_rectifier_turned_is_not():
    source = SHAPES["lamp test"](100) + '\nalways "lit": TEST -> L7\nalways "apart": L7 -> TEST | A7'
    turned = source.replace(">| -- @l3 ", "|< -- @l3 ")
    sound, sneaking = (allrelay.prove(allrelay.loads(one)) for one in (source, turned))
    assert len(sound.having("proved")) == len(sound.verdicts)
    assert len(sneaking.having("broken")) == 1


def test_a_drawing_still_shows_which_rectifiers_conduct():
    build = Build(read_text(SHAPES["chain"](3)))
    picture = StateView(build, [UP if one.name == "A1" else DOWN for one in build.logic.armatures])
    carrying = live(picture, segments(build.netlist.rungs))
    assert [str(one.start) for one in carrying if isinstance(one.element, Rectifier)] == ["@l1"]
