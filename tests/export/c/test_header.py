"""What the header of the exported C promises to a host."""

import re
import subprocess

import pytest

import allrelay
from allrelay.diagnostics import limits
from allrelay.export import to_c
from allrelay.export.c import c
from allrelay.language import read_text
from allrelay.simulation.build import Build
from tests.export import awkward
from tests.export.c.host import (
    CHECKED,
    DONE,
    INVALID,
    REFUSED,
    SHORT,
    STRICT,
    TOO_LATE,
    call,
    compiled,
    write,
)
from tests.outside import ROOT, program

MESH = "battery B, N: 12V\ninput A\nlamp M: pickup 1mA\nB -- A -- (M) -- @j0\n" + "".join(
    f"input K{n}\n@j{n} -- [K{n} | (20 ohm)] -- @j{n + 1} -- ({900 + n} ohm) -- N\n" for n in range(30)
)
"""Too large for a table, so the solver comes with it."""
PLANT = """
battery B, N: 12V
input A, BRIDGE, FREE
lever 1: positions L C R, start L, dwell 1s
lock 1 from C to R unless FREE
relay X: pickup 2s
lamp K
signal S: Stop = K
B -- A -- (X) -- N
B -- 1.R -- (Y) -- N
B -- [!X | Y] -- (K) -- N
B -- BRIDGE -- N
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("plant"), [Build(read_text(PLANT))], *CHECKED)[0]


@pytest.fixture
def host(built, capfd):
    assert built.init() == DONE
    yield built
    assert capfd.readouterr().err == ""


def test_a_wrong_argument_is_invalid_and_changes_nothing(host):
    before, (a, lever) = bytes(host.state), (host.find_device(name) for name in (b"A", b"1"))
    x, lamp, position = (host.contacts[name] for name in ("X", "K", "1.C"))
    statuses = [
        *(host.set(*pair) for pair in [(-1, 0), (4, 0), (2**31 - 1, 0), (a, 2), (a, -1), (lever, 3)]),
        *(host.set_together(*host.moves([(a, 1), pair])) for pair in [(a, 0), (lever, 3), (9, 0)]),
        *(host.put(*host.moves([(x, 1), pair])) for pair in [(x, 0), (lamp, 1), (position, 1), (99, 1)]),
        host.put(*host.moves([(x, 2)])),
        host.put(None, -1),
        host.set_together(None, -1),
        host.advance(-1),
        *map(host.advance_seconds, (-0.001, float("nan"), float("-inf"))),
    ]
    assert set(statuses) == {INVALID} and bytes(host.state) == before
    assert (host.set_together(None, 0), host.put(None, 0)) == (DONE, DONE)


@pytest.mark.parametrize("number", [-(2**31), -1, 99, 2**31 - 1])
def test_a_number_out_of_range_reads_as_nothing(host, number):
    assert (host.get(number), host.in_loop(number)) == (0, 0)
    assert {host.position(number), host.aspect(number), host.broken_rule(number)} == {-1}
    assert {host.find_position(number, b"L"), host.find_aspect(number, b"Stop")} == {-1}
    names = (host.contact_name, host.device_name, host.signal_name, host.rule_title)
    assert {name(number) for name in names} == {None}
    for name in (host.position_name, host.aspect_name):
        assert (name(number, 0), name(0, number)) == (None, None)


def test_names_are_found_whole_and_in_any_case(host):
    assert host.contact_name(host.find_contact(b"1.r")) == b"1.R"
    assert host.aspect_name(0, host.find_aspect(host.find_signal(b"s"), b"STOP")) == b"Stop"
    assert {host.find_device(name) for name in (b"BRIDG", b"BRIDGES", b"", None)} == {-1}


def test_the_clock_stops_short_of_overflow(host):
    assert {host.advance(2**63 - 1), host.advance_seconds(float("inf"))} == {TOO_LATE}
    assert (host.now(), host.advance(limits.CLOCK), host.advance(1)) == (0, DONE, TOO_LATE)
    assert (host.now(), host.move({"A": 1}), host.status()) == (limits.CLOCK, DONE, DONE)


def test_fractions_of_a_tick_carry_over(host):
    assert (host.move({"A": 1}), host.next_due()) == (DONE, 2000)
    assert {host.advance_seconds(1 / 60) for _ in range(119)} == {DONE} and "X" not in host.up()
    assert (host.advance_seconds(1 / 60), host.now()) == (DONE, 2000) and "X" in host.up()


def test_a_lever_stays_where_its_lock_stops_it(host):
    assert (host.move({"1": "R"}), host.now(), host.positions()["1"]) == (REFUSED, 1000, "C")
    assert host.device_name(host.refused_control()) == b"1"
    assert (host.move({"FREE": 1}), host.move({"1": "R"}), host.positions()["1"]) == (DONE, DONE, "R")


def test_a_stopped_plant_stays_so_until_a_copy_is_put_over_it(host):
    assert (host.move({"A": 1}), host.advance(1500)) == (DONE, DONE)
    saved = host.state[:]
    assert host.move({"BRIDGE": 1}) == SHORT
    stopped = bytes(host.state)
    moves = ({"BRIDGE": 0}, {"BRIDGE": 1}, {"1": "C"}, {"A": 0, "BRIDGE": 0})
    assert {*map(host.move, moves), host.place({"X": 1}), host.advance_seconds(1)} == {SHORT}
    assert bytes(host.state) == stopped
    host.state[:] = saved
    assert (host.advance(500), host.up()) == (DONE, {"A", "X", "1.L"})


@pytest.mark.slow
def test_circuits_of_any_name_link_into_one_cpp_program(tmp_path):
    prefixes = {
        "status": "status_circuit",
        "Move": "move_circuit",
        "4": "4",
        'Ü */ ??/"\n#': "u00dc__________",
    }
    lines, checks = [], []
    for number, (name, stem) in enumerate(prefixes.items()):
        p = f"allrelay_{stem}"
        for suffix, text in zip("ch", c(Build(read_text(MESH)), name, f"{number}.h"), strict=True):
            (tmp_path / f"{number}.{suffix}").write_text(text)
        lines += [f'#include "{number}.h"'] * 2 + [f"static {p} plant{number};"]
        checks += [f"{p}_init(&plant{number})", f"{p}_set(&plant{number}, 0, {number % 2})"]
        checks += [f"{p}_get(&plant{number}, {p.upper()}_CONTACT_M) != {number % 2}"]
    (tmp_path / "main.cpp").write_text("\n".join([*lines, f"int main() {{ return {' || '.join(checks)}; }}"]))
    call(tmp_path, "gcc", *STRICT, "-c", *(f"{number}.c" for number in range(len(prefixes))))
    call(tmp_path, "g++", "-std=c++11", *STRICT[1:], "main.cpp", *map(str, tmp_path.glob("*.o")))
    call(tmp_path, "./a.out")


def test_every_awkward_name_has_its_own_constant_and_every_title_comes_back(tmp_path):
    titles = [*awkward.TITLES, "??/ ??) \\", "信" * (limits.TITLE_LENGTH - 1)]
    rules = "".join(f'never "{title} ": P.x-y & P.x_y\n' for title in titles[2:])
    (host,) = compiled(tmp_path, [Build(read_text(awkward.TEXT + rules))])
    assert [host.rule_title(n).decode().strip() for n in range(len(titles))] == titles
    assert {*awkward.NAMES, "P.x-y", "P.x_y"} <= set(host.contacts)
    constants = dict(re.findall(r"ALLRELAY_C0_CONTACT_(\w+) = (\d+)", (tmp_path / "c0.h").read_text()))
    assert sorted(map(int, constants.values())) == list(host.contacts.values())
    spelled = {"4": "4", "int": "int", "A_B": "A_B", "A_B_2": "A_B_2", "A-B": "A_B_3", "WÜ1": "Wu00DC1_2"}
    for name, constant in spelled.items():
        assert host.find_contact(name.encode()) == int(constants[constant])


@pytest.mark.slow
def test_the_source_needs_no_library_and_keeps_no_state_of_its_own(tmp_path):
    write(tmp_path, Build(read_text(MESH)), "mesh")
    call(
        tmp_path, "gcc", *STRICT, "-Os", "-ffreestanding", "-fno-pie", "-fno-stack-protector", "-c", "mesh.c"
    )
    symbols = [line.split()[-2:] for line in call(tmp_path, "nm", "mesh.o").splitlines()]
    assert {kind for kind, _ in symbols} == {"T", "t", "r"}
    assert all(name.startswith("allrelay_mesh_") for kind, name in symbols if kind == "T")


def test_the_source_is_also_cpp_and_holds_its_header_if_it_cannot_name_it(tmp_path):
    (tmp_path / "alone.cpp").write_text(c(Build(read_text(MESH)), "mesh", 'a"b.h')[0])
    call(tmp_path, "g++", "-std=c++11", *STRICT[1:], "-Wshadow", "-fsyntax-only", "alone.cpp")


@pytest.mark.parametrize(("text", "refused"), [(MESH, True), (PLANT, False)], ids=["mesh", "plain"])
def test_only_a_mesh_is_refused_by_a_compiler_with_short_doubles(text, refused, tmp_path):
    write(tmp_path, Build(read_text(text)), "p")
    command = [program("gcc"), "-U__DBL_MANT_DIG__", "-D__DBL_MANT_DIG__=24", "-fsyntax-only", "p.c"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert (done.returncode != 0, "needs a double of 64 bits" in done.stderr) == (refused, refused)


@pytest.mark.slow
def test_the_host_in_the_manual_prints_what_it_shows(tmp_path):
    blocks = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", (ROOT / "docs" / "c.md").read_text(encoding="utf-8")))
    source, header = to_c(allrelay.load("example:pekin"), "pekin")
    for name, text in {"pekin.c": source, "pekin.h": header, "main.c": blocks["c"]}.items():
        (tmp_path / name).write_text(text)
    call(tmp_path, "gcc", *STRICT, "main.c", "pekin.c")
    assert call(tmp_path, "./a.out") == blocks["text"]
