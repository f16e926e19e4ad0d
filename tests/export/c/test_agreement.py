"""The exported C does what the reference model, the kernel and NXSYS do."""

from contextlib import suppress
from dataclasses import replace

import pytest

import allrelay
from allrelay.language import examples, read_file, read_text
from allrelay.netlist import Expect, Press, Set, Wait
from allrelay.scenario.speed import record
from allrelay.simulation.build import Build
from allrelay.simulation.circuit import build_of
from allrelay.simulation.simulation import engine_of
from benchmarks import work
from benchmarks.exported_c import against_kernel
from tests.export import awkward
from tests.export.bench import THOROUGH
from tests.export.c.host import BROKEN, BUZZ, CHECKED, DONE, REFUSED, SHORT, compiled
from tests.nxsys import records
from tests.outside import ROOT, program
from tests.reference.generate import random_case, text
from tests.reference.model import Broken, Buzz, Failed, Model, Refused, Short

STOPS = {Short: SHORT, Buzz: BUZZ, Broken: BROKEN}


@pytest.fixture(autouse=True)
def _nothing_undefined(capfd):
    yield
    assert "runtime error" not in capfd.readouterr().err


class Lockstep(Model):
    """The reference model, which hands each move and wait on to the C, and compares the two after it."""

    def __init__(self, netlist, host, reverse, seen):
        self.host, self.seen, self.setting = host, seen, False
        self.both(host.init(), lambda: Model.__init__(self, netlist, reverse))

    def both(self, status, act):
        self.seen.add(status)
        try:
            act()
        except Refused as refusal:
            assert status == REFUSED
            assert self.host.device_name(self.host.refused_control()).decode() in refusal.names
        except (Short, Buzz, Broken) as stop:
            assert status == self.host.status() == self.host.advance(1) == STOPS[type(stop)]
            assert self.host.now() == self.now
            assert self.host.broken() == (stop.names if status == BROKEN else set())
            assert status != BUZZ or self.host.looping() == stop.names
            raise
        else:
            assert status == DONE
        self.compare()

    def compare(self):
        host, up = self.host, self.up
        assert (host.now(), host.up(), host.status()) == (self.now, up, DONE)
        due = min(self.delays.values(), default=-1)  # a store may be due sooner
        assert host.next_due() == due or (
            self.netlist.stores and (due < 0 or self.now < host.next_due() < due)
        )
        assert (host.dead_heats(), host.looping()) == (len(self.dead_heats), [set(), *self.dead_heats][-1])
        self.seen.update(["dead heat"] * bool(self.dead_heats))
        aspects = host.aspects()
        for signal in self.netlist.signals:
            assert aspects[signal.name] == next(
                n for n, term in signal.conditions().items() if self.holds(term)
            )
        for name, position in host.positions().items():
            if position in ("up", "down"):
                assert (name in up) == (position == "up")
            else:
                sides = {"N", "R", "STOP", "CLEAR", *self.devices[name].places}
                assert f"{name}.{position}" in up if position else not {f"{name}.{s}" for s in sides} & up

    def set(self, moves):
        self.setting = True
        self.both(self.host.move(moves), lambda: Model.set(self, moves))
        self.setting = False

    def _passing(self, ticks, awaited=None):
        if self.setting:
            yield from super()._passing(ticks)
            return
        end = self.now + ticks
        yield
        while self.now < end:
            span = min([end, *self.delays.values()]) - self.now
            self.both(self.host.advance(span), lambda span=span: list(Model._passing(self, span)))
            yield


def agree(folder, netlists, flags, reverse=False):
    """On every scenario, less the steps that only a simulation can take. Gives the outcomes that came up."""
    seen = set()
    hosts = compiled(folder, [Build(netlist, reverse) for netlist in netlists], *flags)
    for netlist, host in zip(netlists, hosts, strict=True):
        for steps in [scenario.steps for scenario in netlist.scenarios] or [()]:
            with suppress(Short, Buzz, Broken):
                model = Lockstep(netlist, host, reverse, seen)
                for step in steps:
                    if isinstance(step.action, Set | Press | Wait | Expect):
                        with suppress(Failed):
                            model.perform(replace(step, keeping=None))
    return seen


def generated(seeds, *size):
    return [
        read_text(text(*random_case(seed, *size, faults=False, retime=False, crank=False))) for seed in seeds
    ]


@pytest.mark.slow
def test_the_conformance_cases(tmp_path):
    paths = [
        path for kind in ("pass", "stopped") for path in (ROOT / "tests/conformance" / kind).glob("*.relay")
    ]
    seen = agree(tmp_path, [read_file(path) for path in sorted(paths)], CHECKED)
    assert seen >= {DONE, SHORT, BUZZ, BROKEN, "dead heat"}


@pytest.mark.slow
def test_generated_circuits(tmp_path):
    seen = agree(tmp_path, generated(range(600 if THOROUGH else 40), 7, 30), CHECKED)
    assert seen >= {DONE, REFUSED, SHORT, BUZZ, BROKEN}


@pytest.mark.slow
@pytest.mark.parametrize("level", ["-O1", "-O2", "-O3", "-Os"])
def test_generated_circuits_at_each_level_of_optimization_with_ties_reversed(level, tmp_path):
    seeds = [f"{level} {seed}" for seed in range(30 if THOROUGH else 1)]
    assert DONE in agree(tmp_path, [*generated(seeds, 1), *generated(seeds, 12, 30)], [level], reverse=True)


@pytest.mark.slow
def test_the_optimizer_finds_no_store_to_warn_of(tmp_path):
    """These have a rectifier in a mesh that is solved, and a delay but no inner node."""
    assert DONE in agree(tmp_path, [*generated([14], 5), *generated([25], 1)], ["-O3"])


def test_ties_can_be_reversed(tmp_path):
    race = "battery B, N: 12V\ninput A\nrelay X, Y: pickup 1s\nB -- A -- [!Y -- (X) | !X -- (Y)] -- N"
    hosts = compiled(tmp_path, [Build(read_text(race), reverse) for reverse in (False, True)])
    for host, winner in zip(hosts, "XY", strict=True):
        assert (host.init(), host.move({"A": 1}), host.advance(1000)) == (DONE, DONE, DONE)
        assert host.up() == {"A", winner}


def test_awkward_names(tmp_path):
    assert agree(tmp_path, [read_text(awkward.TEXT)], CHECKED) == {DONE}


@pytest.mark.slow
def test_circuits_so_small_that_the_optimizer_sees_the_ends_of_their_arrays(tmp_path):
    bodies = [
        "",
        "input A",
        "lamp L, M\nB -- (L) -- (M) -- N",
        "timer T: 1s\nB -- (T) -- N",
        'lamp L\nB -- (L) -- N\nalways "lit": recent(L, 1s)',
    ]
    texts = [f'battery B, N: 12V\n{body}\nscenario "s"\nwait 2s\nend' for body in bodies]
    assert agree(tmp_path, [*map(read_text, texts)], ["-O2"]) == {DONE}


@pytest.mark.parametrize("timing", ["", "timing instant"])
def test_the_lists_have_room_when_every_contact_that_moves_changes_its_rung(timing, tmp_path):
    inputs = [f"A{n}" for n in range(8)]
    odd = " | ".join(
        " -- ".join("!" * (n >= count) + name for n, name in enumerate(inputs)) for count in (1, 3, 5, 7)
    )
    lines = [timing, "battery B, N: 12V", f"input {', '.join(inputs)}"]
    for n in range(12):
        lines += [f"lamp L{n}", f"B -- [{odd} | A0 -- !A0 -- X{n}] -- [(X{n}) | (L{n})] -- N"]
    (host,) = compiled(tmp_path, [Build(read_text("\n".join(lines)))], *CHECKED)
    assert host.init() == DONE
    for act in (host.move, host.place):
        assert (act(dict.fromkeys(inputs[:7], 1)), len(host.up())) == (DONE, 7 + 24)
        assert (act(dict.fromkeys(reversed(inputs), 0)), host.up()) == (DONE, set())


@pytest.mark.slow
def test_a_mesh_with_more_loads_than_a_word_has_bits_and_more_states_than_are_remembered(tmp_path):
    lines = ["battery B, N: 24V", "B -- (10 ohm) -- @j0"]
    for n in range(70):
        lines += [f"input K{n}", f"lamp L{n}: {900 + 10 * n} ohm, pickup 4mA"]
        lines += [f"@j{n} -- [K{n} | (20 ohm)] -- @j{n + 1}", f"@j{n + 1} -- (L{n}) -- N"]
    circuit = allrelay.loads("\n".join(lines))
    (host,), sim = compiled(tmp_path, [build_of(circuit)], *CHECKED), allrelay.Simulation(circuit)
    assert host.init() == DONE
    lit = set()
    for up in (True, False, True):
        for n in range(70):
            assert (host.move({f"K{n}": up}), sim.set(f"K{n}", up)) == (DONE, None)
            assert host.up() == {name for name in circuit.devices if sim[name]}
            lit.add(sum(name[0] == "L" for name in host.up()))
    assert min(lit) < 30 and max(lit) > 62


@pytest.mark.slow
@pytest.mark.parametrize("plant", sorted(examples()))
def test_a_plant_under_traffic_agrees_with_the_kernel(plant, tmp_path):
    circuit = allrelay.load(f"example:{plant}")
    (host,) = compiled(tmp_path, [build_of(circuit)], *CHECKED)
    recording, sim = record(circuit, 3000 if THOROUGH else 200), allrelay.Simulation(circuit)
    engine, shown = engine_of(sim), set()
    assert host.init() == DONE and recording.changes >= 200
    for number, item in enumerate(recording.items):
        if isinstance(item, float):
            assert (host.advance_seconds(item), sim.advance(item)) == (DONE, None)
        else:
            assert (host.move(item), sim.set(item)) == (DONE, None)
        assert (host.now(), host.next_due()) == (engine.now, engine.next_tick() or -1)
        if number % 10 == 0:
            assert host.up() == {name for name in engine.nodes if sim[name]}
            assert (positions := host.positions()) == {name: sim.position(name) for name in positions}
        assert host.aspects() == {name: sim.aspect(name) for name in circuit.signals}
        shown |= host.aspects().items()
    assert len(shown) > len(circuit.signals)


@pytest.mark.slow
@pytest.mark.parametrize("name", records.NAMES)
def test_the_nxsys_records_replay(name, tmp_path):
    recorded = records.load(name)
    (host,) = compiled(tmp_path, [Build(read_text(recorded.text()))], *CHECKED)
    assert (host.init(), host.place(recorded.start)) == (DONE, DONE)
    compared = set(recorded.relays)
    for number, (step, state) in enumerate(recorded.states()):
        assert (host.move(step.changes) if step.changes else host.advance(step.wait_ms)) == DONE
        if step.resync:
            assert host.place(state) == DONE
        else:
            moved = compared.intersection((*step.picked, *step.dropped))
            looked = compared if THOROUGH or number % 25 == 0 else moved
            assert [relay for relay in looked if host.get(host.contacts[relay]) != state[relay]] == [], number


@pytest.mark.slow
def test_the_benchmarks_two_sides_end_in_the_same_state(tmp_path):
    program("gcc")
    figure = against_kernel(work.generated(80, 2000), tmp_path, repeats=1)
    assert len(figure.ours) == len(figure.peer) == 1
