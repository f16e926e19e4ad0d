"""Names between backticks."""

import pytest

import allrelay
from allrelay.language import read_text, write_name, write_netlist
from tests.language.samples import BATTERY, errors, read

NAMES = [
    "4L/RHR", "101(M)UR", "12.3T", "2RA'", "a  b", "#1", '"', "[", ")", "a--b", "a,", "x:", "-5", "+5",
    "1,000", "{p}", "!A", "@w", "10 ohm", "10ohm", "km/h", "A–B", "“x”", "→", "a..b", ".", "end.", ">|",
]  # fmt: skip


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_read_as_written_and_written_back(name):
    netlist = read(
        f"input A\nrelay `{name}`: polar\nB -- A -- @`{name}` -- (-`{name}`) -- N\n"
        f"@`{name}` -- [!`{name}` | `{name}`.R] -- (X) -- N  # `\n"
        f'scenario "`"\n  expect !`{name}`\n  fault open `{name}`.R in @`{name}`\nend'
    )
    assert list(netlist.by_name) == ["A", name, "X"]
    assert read_text(write_netlist(netlist)) == netlist


def test_backticks_make_no_other_name():
    assert read("track `4TR`\n`b` -- 4tr -- (`X`) -- N") == read("track 4TR\nB -- 4TR -- (X) -- N")
    assert write_name("A-BX10") == "A-BX10"


def test_arguments_go_into_names_inside_backticks_and_outside():
    netlist = read("""
        input `4L/R`, `a b`
        typical t(n, feed)
          B -- {feed} -- @w
          @w -- [({n}P) | (`{n}(M)`) | (`5/`{n})] -- N
          always "{n}": {n}P | !{n}P
        end
        use t(`4L/R`, [!`a b` | `4L/R`])""")
    assert list(netlist.by_name)[2:] == ["4L/RP", "4L/R(M)", "5/4L/R"]
    assert netlist.rungs[0].elements[-1].name == "t-4L/R-w"
    assert netlist.rules[0].title == "4L/R"


def test_a_name_that_looks_like_syntax_is_not_taken_for_it():
    simulation = allrelay.Simulation(
        allrelay.loads(f"""{BATTERY}battery `@w`, M: 6V
        input A, `!A`
        B -- `!A` -- (X) -- N
        B -- !A -- @w
        @w -- (Y) -- N
        `@w` -- (Z) -- M
        B -- (V) -- @u
        @u -- @`u#0`
        @`u#0` -- N""")
    )
    assert [simulation[name] for name in "XYZV"] == [False, True, True, True]
    simulation.fault("dead M")
    simulation.fault("open @u")
    assert [simulation[name] for name in "ZV"] == [False, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("input `4L/R", "this name has no closing `"),
        ("input ``", "this name is empty"),
        ("input ` A`", "a name cannot begin or end with a space"),
        ("input `A\u202eB`", "a name cannot hold the right-to-left override"),
        (f"input `{'/' * 501}`", "longer than 500 characters"),
        ("input 4L/R", "a name that holds / stands between backticks"),
        ("track 12.3T", "or put it between backticks"),
        (
            "track `12.3T`\nB -- 12.3T -- (X) -- N",
            "holds a dot stands between backticks: `12.3T`",
        ),
        ("lever 4\ninput `4.n`", "`4.n` and 4.N would both be shown as 4.N"),
        ("lamp L\nsignal 2: Stop = L\ninput `2.dark`", "would both be shown as 2.dark"),
        ("input `4L/RHR`\nB -- `4L/RH` -- (X) -- N", "did you mean `4L/RHR`?"),
        ("typical t(n)\ninput `{m}/P`\nend\nuse t(A)", "t has no parameter m"),
    ],
)
def test_a_mistake_is_named(text, message):
    assert message in errors(text)[0]
