"""Meshes as Boolean functions agree with exact nodal analysis."""

from fractions import Fraction
from random import Random

import pytest

from allrelay.compiler.labels import Rest, Sense
from allrelay.compiler.logic import Logic
from allrelay.compiler.shannon_expansion import without_meshes
from allrelay.diagnostics import CircuitError, limits
from allrelay.language import read_text
from tests.reference.currents import solve
from tests.reference.generate import random_circuit, text


def value(logic, literal, rests, known):
    def leaf(node):
        assert isinstance(node, Rest)
        return rests[node]

    return logic.fold(literal, known, leaf, all, lambda holds: not holds)


def exact_currents(mesh, closed):
    """By branch, or None for a short."""
    live = [(n, b) for n, b in enumerate(mesh.branches) if closed[n]]
    resistors = {n: (b.start, b.end, b.value) for n, b in live if b.kind == "resistor"}
    amps = solve(
        [(b.start, b.end, b.value) for _, b in live if b.kind in ("battery", "link")],
        list(resistors.values()),
        [(b.start, b.end) for _, b in live if b.kind == "rectifier"],
    )
    return None if amps is None else dict(zip(resistors, amps, strict=True))


def compare(source, rng, samples):
    """Gives how many senses were seen both to hold and not to hold."""
    logic = Logic(read_text(source))
    plain = without_meshes(logic)
    senses = {n: 2 * i for i, n in logic.aig.labels.items() if isinstance(n, Sense)}
    seen = set()
    for _ in range(samples):
        rests, known, bias = {}, {}, rng.random()
        for armature in range(len(logic.armatures)):
            up, moving = rng.random() < bias, rng.random() < 0.1
            rests[Rest(armature, True)], rests[Rest(armature, False)] = up and not moving, not (up or moving)
        for mesh in logic.meshes:
            amps = exact_currents(mesh, [value(plain, b.closed, rests, known) for b in mesh.branches])
            for sense in (sense for sense in senses if sense.mesh is mesh):
                if amps is None or not sense.terms:
                    expected = amps is None and not sense.terms
                else:
                    total = sum((sign * amps.get(branch, 0) for branch, sign in sense.terms), Fraction(0))
                    expected = total >= sense.least
                assert value(plain, senses[sense], rests, known) == expected, source
                seen.add((sense, expected))
    return sum((sense, True) in seen and (sense, False) in seen for sense in senses)


def route_network(tracks, crossovers, ohms=lambda end: 500):
    """Parallel tracks with a route relay at each end, and crossovers between them."""
    lines, joints = ["battery B, N: 24V"], [0] * tracks
    for n in range(crossovers):
        upper = n % (tracks - 1)
        lines += [
            f"lever X{n}",
            f"@t{upper}_{joints[upper]} -- X{n}.R -- @t{upper + 1}_{joints[upper + 1] + 1}",
        ]
        for track in (upper, upper + 1):
            lines.append(f"@t{track}_{joints[track]} -- X{n}.N -- @t{track}_{joints[track] + 1}")
            joints[track] += 1
    for end in range(2 * tracks):
        lines += [
            f"input G{end}",
            f"relay R{end}: {ohms(end)} ohm",
            f"N -- G{end} -- @feed{end}",
            f"B -- !G{end} -- @feed{end}",
            f"@feed{end} -- (R{end}) -- @t{end // 2}_{joints[end // 2] * (end % 2)}",
        ]
    return "\n".join(lines)


@pytest.mark.slow
def test_generated_meshes_agree_with_exact_analysis():
    varied = 0
    for seed in range(120):
        rng = Random(seed)
        varied += compare(text(random_circuit(rng, 6, stores=False).statements), rng, 12)
    assert varied > 100


@pytest.mark.slow
def test_networks_wired_at_random_agree_with_exact_analysis():
    varied = 0
    for seed in range(40):
        rng = Random(seed)
        points = ["B", "C", "N", "B2", "N2", *[f"@w{n}" for n in range(4)] * 2]
        parts = [f"I{n}" for n in range(7)] + [
            "(X)",
            "(Y)",
            "(-Y)",
            "I0 -- (Z)",
            "(300 ohm)",
            ">|",
            "I1 -- |<",
        ]
        lines = ["battery B, C, N: 12V", "battery B2, N2: 9V", "input I0, I1, I2, I3, I4, I5, I6"]
        lines += ["relay X: biased, pickup 9mA", "relay Y: windings 2, 200 ohm, pickup 12mA"]
        lines += [f"{rng.choice(points)} -- {part} -- {rng.choice(points[5:])}" for part in parts]
        varied += compare("\n".join(lines), rng, 25)
    assert varied > 60


def fused(rng):
    """Many loads behind fuses, some of so many ohms that the other loads do matter."""
    ohms = [rng.choice(["", "", ", 2 ohm", ", 60 ohm"]) for _ in range(3)]
    lines = ["battery B, C, N: 12V", "input I0, I1, I2, I3, I4, I5, I6"]
    lines += [f"fuse F{n}: {rng.choice(['60mA', '5A', '9A'])}{ohms[n]}" for n in range(3)]
    lines += ["B -- (F0) -- @f", f"{rng.choice(['B', '@f'])} -- (F1) -- @g", "@n -- (F2) -- N"]
    for n in range(rng.randint(6, 9)):
        rating = rng.choice(["", ", pickup 11V", ", pickup 5V", ", biased"])
        feed, back = rng.choice([*[("@f", "N")] * 8, ("@g", "N"), ("@f", "@n"), ("@f", "C"), ("B", "@f")])
        way = rng.choice(["", "", "", ">| -- ", "(200 ohm) -- ", f"@w{n} -- "])
        lines += [f"relay R{n}: {300 + 50 * n} ohm{rating}", f"{feed} -- I{n % 7} -- {way}(R{n}) -- {back}"]
        if way.startswith("@"):
            lines.append(f"@w{n} -- I{rng.randrange(7)} -- {rng.choice(['', '>| -- '])}{back}")
    return "\n".join(lines)


@pytest.mark.slow
def test_loads_that_share_a_fuse_agree_with_exact_analysis():
    assert sum(compare(fused(Random(seed)), Random(seed), 40) for seed in range(40)) > 300


def test_a_coil_depends_on_its_fuse_but_not_on_the_forty_other_loads_there():
    rungs = (f"input I{n}\nrelay R{n}: {200 + 7 * n} ohm\n@f -- I{n} -- (R{n}) -- N" for n in range(41))
    head = "battery B, N: 12V\nfuse F: 10A\ninput GROUND\nB -- (F) -- @f\n@f -- GROUND -- N\n"
    logic = without_meshes(Logic(read_text(head + "\n".join(rungs))))
    named = {armature.name: armature for armature in logic.armatures}
    for call, names in ((named["R7"].pick, {"F", "GROUND", "I7"}), (named["F"].drop, {"F", "GROUND"})):
        assert {logic.armatures[number].name for number in logic.support([call])} == names


@pytest.mark.slow
def test_a_route_network_of_twelve_coils_and_sixty_links_is_split_exactly():
    assert compare(route_network(6, 17), Random(1), 120) == 24


@pytest.mark.slow
@pytest.mark.parametrize(
    "extra",
    [
        "relay M: biased, pickup 10mA\n@t0_1 -- (M) -- @t1_3",
        "relay M: windings 2\n@t0_1 -- (M) -- N\n@t1_2 -- (-M) -- B",
        "input F\nB -- F -- @t1_1\n@t1_3 -- G0 -- N\n@t0_1 -- >| -- (M) -- N",
        "battery B2, N2: 6V\nB2 -- (M) -- @t0_1\nN2 -- G1 -- @t1_3",
    ],
    ids=["a coil between two points", "two windings", "links to the buses", "a second supply"],
)
def test_a_route_network_may_hold_more_than_its_ends(extra):
    assert compare(f"{route_network(2, 5)}\n{extra}", Random(3), 80) >= 8


def test_a_long_line_with_many_taps_is_split():
    count = 200
    lines = ["battery B, N: 12V", "relay X: pickup 5mA", "B -- (X) -- @w0"]
    for n in range(count):
        lines += [f"input I{n}", f"@w{n} -- I{n} -- @w{n + 1}", f"@w{n + 1} -- (100 kohm) -- N"]
    logic = Logic(read_text("\n".join(lines)))
    plain = without_meshes(logic)
    pick = next(armature.pick for armature in logic.armatures if armature.name == "X")
    for gap, picks in ((count - 1, True), (9, False)):
        rests = {Rest(n, True): armature.name != f"I{gap}" for n, armature in enumerate(logic.armatures)}
        assert value(plain, pick, rests, {}) == picks


def test_a_circuit_without_meshes_is_left_alone():
    logic = Logic(read_text("battery B, N: 12V\ninput A\nB -- A -- (X) -- N"))
    assert without_meshes(logic) is logic


def test_the_original_keeps_its_meshes():
    logic = Logic(read_text(route_network(2, 1)))
    before = list(logic.aig.operands), dict(logic.aig.labels)
    assert without_meshes(logic).meshes == []
    assert (logic.aig.operands, logic.aig.labels) == before and len(logic.meshes) == 1


def test_past_the_limit_the_mesh_is_named(monkeypatch):
    monkeypatch.setattr(limits, "SPLITTING", 500)
    with pytest.raises(CircuitError, match=r"the mesh of R0, R1, .* has too many states"):
        without_meshes(Logic(read_text(route_network(3, 4))))


def test_branches_that_close_together_are_split_together(monkeypatch):
    """Two levers switch twenty unlike resistors, which would make a million currents if taken apart."""
    monkeypatch.setattr(limits, "SPLITTING", 2000)
    lines = ["timing instant\nbattery B, N: 12V\ninput P, Q\nrelay X: pickup 20mA\nB -- (X) -- @w"]
    lines += [f"@w -- {['P', '!P', 'Q'][n % 3]} -- ({900 + 7 * n} ohm) -- N" for n in range(20)]
    assert compare("\n".join(lines), Random(0), 20) >= 1
