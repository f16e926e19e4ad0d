"""Input past a limit is refused by name, and large honest input takes work in proportion."""

import gc
import os
import re
from random import Random

import pytest

from allrelay.diagnostics import CircuitError, limits
from allrelay.language import Fragments, chains, parser, read_file, read_text, write_netlist
from allrelay.nxsys import read_trk
from tests.language.samples import errors, fragments, read
from tests.outside import ROOT
from tests.work import lines_run


def chain(first, step, times, last):
    return "\n".join([first, *(step.format(n=n + 1, m=n) for n in range(times)), last.format(n=times)])


def passing(argument, times, body="B -- {p} -- N"):
    """Typicals that each pass this argument to the next."""
    step = f"typical t{{n}}(p)\nuse t{{m}}({argument.replace('p', '{{p}}')})\nend"
    return chain(f"input A\ntypical t0(p)\n{body}\nend", step, times, "use t{n}(A)")


DOUBLED_STEPS = chain("steps s0\nwait 1s\nend", "steps s{n}\ndo s{m}\ndo s{m}\nend", 60, "")
TOO_MUCH = {
    "groups": ("B -- " + "[" * 100_000 + "(X)" + "]" * 100_000 + " -- N", "limit of nesting"),
    "one group too many": ("input A\nB -- " + "[" * 65 + "A" + "]" * 65 + " -- N", "limit of nesting"),
    "brackets": ('never "t": ' + "(" * 100_000, "limit of nesting"),
    "stray brackets": (")" * 100_000, "has no ( before it"),
    "doubling uses": (
        chain("typical t0\nend", "typical t{n}\nuse t{m}\nuse t{m}\nend", 60, "use t{n}"),
        "3,000,000",
    ),
    "doubling steps": (DOUBLED_STEPS + 'scenario "s"\ndo s60\nend', "3,000,000"),
    "deep uses": (chain("typical t0\nend", "typical t{n}\nuse t{m}\nend", 2000, "use t{n}"), "uses nest"),
    "doubling arguments": (passing("[p | p]", 60), "an argument here is longer"),
    "swelling arguments": (passing(f"[{'|'.join('p' * 3000)}]", 5), "an argument here is longer"),
    "doubling names": (passing("pp", 60), "longer than 500"),
    "deepening arguments": (passing("[[p]]", 60), "groups nest"),
    "deepening conditions": (passing("[[[[p]]]]", 60, 'never "t": {p}'), "nests deeper"),
    "doubling conditions": (chain("input C0", "condition C{n}: C{m} & !C{m}", 60, ""), "3,000,000"),
    "deep conditions": (chain("input C0", "condition C{n}: C{m}", 400, ""), "nests deeper"),
    "deep conditions, last first": (chain("input C400", "condition C{m}: C{n}", 400, ""), "nests deeper"),
    "time": (f"timer T: {'9' * 400}s", "24 digits"),
    "longer time": (f"timer T: {'9' * 10_000}s", "500 characters"),
    "century": ("timer T: 999999h", "a hundred years"),
    "resistance": ("B -- (9999999999 ohm) -- N", "outside the limits"),
    "name": (f"input {'A' * 501}", "500 characters"),
    "contact": (f"B -- {'A-' * 100_000}A -- N", "500 characters"),
    "title": (f'scenario "{"x" * 10_001}"\nend', "10,000 characters"),
    "accents": ("input A" + "\u0301\u0323" * 100_000, "accents in a row"),
    "positions": ("lever L: positions " + " ".join(map(str, range(257))), "256 positions"),
}


@pytest.mark.parametrize("what", TOO_MUCH)
def test_a_circuit_past_a_limit_is_refused(what):
    text, words = TOO_MUCH[what]
    assert words in errors(text)[-1]
    assert gc.isenabled()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("expect " + "(" * 100_000, "limit of nesting"),
        (f"wait {'9' * 400}s", "24 digits"),
        (Random(1).randbytes(10_000), "not a text file"),
    ],
    ids=["brackets", "time", "junk"],
)
def test_a_script_past_a_limit_is_refused(text, words):
    with pytest.raises(CircuitError, match=words):
        fragments().steps(text)


def test_a_script_cannot_call_steps_that_double():
    with pytest.raises(CircuitError, match="3,000,000"):
        Fragments(read(DOUBLED_STEPS)).steps("do s60")


@pytest.mark.parametrize("reader", [read_file, read_trk])
def test_a_file_that_is_too_large_or_no_text_is_refused(tmp_path, reader, monkeypatch):
    path = tmp_path / "file"
    path.write_bytes(Random(1).randbytes(100_000))
    with pytest.raises(CircuitError, match="not a text file"):
        reader(path)
    os.truncate(path, limits.FILE_BYTES + 1)
    with pytest.raises(CircuitError, match="larger than 32 MiB"):
        reader(path)
    monkeypatch.setattr(limits, "EXPANSION", 1000)
    path.write_text("a " * 1001)
    with pytest.raises(CircuitError, match="more than 1,000 words"):
        reader(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize(("reader", "form"), [(read_file, 'include "{}"'), (read_trk, '(include "{}")')])
@pytest.mark.parametrize("target", [os.devnull, "pipe", "."])
def test_an_include_of_a_device_a_pipe_or_a_folder_is_refused(tmp_path, reader, form, target):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "top").write_text(form.format(target))
    with pytest.raises(CircuitError, match="not a file"):
        reader(tmp_path / "top")


def test_includes_that_nest_too_deep_are_refused(tmp_path):
    for level in range(100):
        (tmp_path / str(level)).write_text(f'include "{level + 1}"')
    with pytest.raises(CircuitError, match="includes nest more than 64 deep"):
        read_file(tmp_path / "0")


def test_nesting_right_up_to_the_limit_is_read_and_written():
    group = "[A | A -- " * limits.NESTING + "A" + "]" * limits.NESTING
    condition = "(A & " * limits.NESTING + "A" + ")" * limits.NESTING
    named = chain("input C0", "condition C{n}: !C{m}", limits.NESTING, "")
    netlist = read(f'input A\nB -- {group} -- (X) -- N\nnever "t": {condition}\n{named}')
    assert write_netlist(read_text(write_netlist(netlist))) == write_netlist(netlist)


def lines(form, size):
    return "".join(form.format(n=n + 1, m=n) for n in range(size))


HONEST = {
    "cascade": lambda size: "input R0\n" + lines("B -- R{m} -- (R{n}) -- N\n", size),
    "long rung": lambda size: f"input A{lines(', A{n}', size)}\nB {lines('-- A{n} ', size)} -- (X) -- N",
    "parallel pairs": lambda size: "input A\nB" + lines("\n -- [A | !A]", size) + " -- (X) -- N",
    "lattice": lambda size: "input A\n" + lines("@a{m} -- A -- @a{n} -- !A -- @b{n} -- A -- @b{m}\n", size),
    "uses": lambda size: "typical t(x)\nB -- @w\n@w -- ({x}) -- N\nend\n" + lines("use t(R{n})\n", size),
    "long condition": lambda size: 'input A\nnever "t": A' + " & !A | A -> A" * size,
    "scenario": lambda size: 'input A\nscenario "s"\n' + "set A up\nwait 1s\n" * size + "end",
    "line": lambda size: f"end J0, J{size}\n" + lines("track T{n}\nsection T{n}: J{m} -- 1m -- J{n}\n", size),
}


def work_to_read(text):
    for remembered in (parser._parsed, chains._parsed, chains._nesting):
        remembered.cache_clear()
    return lines_run(lambda: read(text))


@pytest.mark.slow
@pytest.mark.parametrize("what", HONEST)
def test_work_grows_in_proportion_to_an_honest_circuit(what):
    read(HONEST[what](2))
    small, large = HONEST[what](50), HONEST[what](400)
    assert work_to_read(large) < 9 * work_to_read(small)


@pytest.mark.slow
def test_a_long_cascade_and_a_long_rung_are_read():
    assert len(read(HONEST["cascade"](20_000)).rungs) == 20_000
    assert len(read(HONEST["long rung"](5_000)).rungs[0].elements) == 5_003


def test_the_manual_states_every_limit_with_its_value():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)` \| ([\d,]+)", page)
    stated = {name: int(value.replace(",", "")) for name, value in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}
