"""Large honest circuits run, at a cost in proportion to their size. A long run takes no more memory."""

import sys
import tracemalloc

import pytest

import allrelay
from allrelay.language import read_text
from allrelay.simulation.build import Build
from tests.simulation.circuits import FLASHER, loaded

pytestmark = pytest.mark.slow


def lines(form, size):
    return "".join(form.format(n=n + 1, m=n) for n in range(size))


def cascade(size):
    return "B -- GO -- (R0) -- N\n" + lines("B -- R{m} -- (R{n}) -- N\n", size) + f"B -- R{size} -- (X) -- N"


def long_rung(size):
    return lines("track A{n}\n", size) + f"B -- GO {lines('-- A{n} ', size)} -- (X) -- N"


def pairs(size):
    return lines("track A{n}, C{n}\n", size) + f"B -- GO {lines('-- [A{n} | C{n}] ', size)} -- (X) -- N"


def lattice(size, end="(X) -- N"):
    """Each stage joins two wires to the next two, straight and crosswise."""
    stage = "track A{n}, C{n}\n" + "".join(
        f"@{here}{{m}} -- {contact}{{n}} -- @{there}{{n}}\n"
        for here, contact, there in ("aAa", "bAb", "aCb", "bCa")
    )
    return f"B -- GO -- @a0\nB -- GO -- @b0\n{lines(stage, size)}@a{size} -- {end}"


def mesh_lattice(size):
    return lattice(size, "(X) -- @y\n@y -- (Y) -- N\n@b1 -- (1 kohm) -- @y")


def circuit(shape, size):
    return f"battery B, N: 12V\ninput GO\n{shape(size)}"


@pytest.mark.parametrize(
    ("shape", "size"),
    [(cascade, 20_000), (long_rung, 5_000), (pairs, 60), (lattice, 200), (mesh_lattice, 200)],
)
def test_a_large_circuit_runs(shape, size):
    sim = allrelay.Simulation(allrelay.loads(circuit(shape, size)))
    assert not sim["X"]
    sim.set("GO", True)
    assert sim["X"]
    if shape is not cascade:
        sim.set("A40", False)
        assert sim["X"] == (shape is not long_rung)
        sim.set("C40" if sim["X"] else "A41", False)
        assert not sim["X"]
    assert sim.warnings == []


@pytest.mark.parametrize("shape", [cascade, long_rung, pairs, lattice, mesh_lattice])
def test_compiling_takes_work_and_tables_in_proportion(shape):
    def cost(size):
        netlist, calls = read_text(circuit(shape, size)), []
        sys.setprofile(lambda *_: calls.append(None))
        try:
            build = Build(netlist)
        finally:
            sys.setprofile(None)
        return len(calls), build.tables.words.size

    for small, large in zip(cost(50), cost(400), strict=True):
        assert large < 8 * 1.3 * small


def test_a_flasher_runs_for_a_year_in_constant_memory():
    sim, year = allrelay.Simulation(loaded(FLASHER)), 365 * 86_400
    sim.advance(1)
    tracemalloc.start()
    try:
        sim.advance(year - 0.5)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (sim.time, sim["F"]) == (year + 0.5, True)
    assert peak < 10_000
