"""What `why` says of each kind of circuit."""

from pathlib import Path

import pytest

import allrelay
from allrelay.analysis.why import History, explain
from allrelay.diagnostics import limits
from allrelay.nxsys import read_trk
from allrelay.simulation.circuit import build_of
from tests.nxsys import records
from tests.work import lines_run

HEAD = "battery B, C, N: 24V\ninput A, D, E\nlever K: positions L M R, start M\n"


def circuit(lines, *steps):
    return allrelay.loads("\n".join([HEAD + lines, 'scenario "it"', *steps, "end"]))


def told(lines, name, *steps, **options):
    """The text, with no places and no line breaks."""
    explanation = allrelay.why(circuit(lines, *steps), name, **options)
    parts = [text for r in explanation.reasons for text in (r.headline, *(line.text for line in r.lines))]
    return " ".join(parts), [(cause.time, cause.text) for cause in explanation.causes]


def test_a_stick_relay_is_followed_back_to_the_button_that_was_let_go_long_ago():
    lines = "button GO\nB -- GO -- (P) -- N\nB -- [P | S] -- !A -- (S) -- N"
    text, causes = told(lines, "s", "wait 2s", "press GO", "wait 1min")
    assert "through its own stick contact: B -- S -- !A -- (S) -- N" in text
    assert "It picked when P closed, by this path: B -- P -- !A -- (S) -- N P picked at 2 s." in text
    assert (2, "GO was pushed, by `press GO`") in causes


def test_what_broke_a_stick_is_named_though_it_has_closed_again():
    lines = "track T\nB -- T -- [A | S] -- (S) -- N"
    text, causes = told(lines, "S", "set A up", "set A down", "wait 1s", "occupy T", "wait 1s", "clear T")
    assert "It is starved by the open contact A:" in text
    assert "It dropped when T opened and broke its stick." in text
    assert (1, "T was occupied, by `occupy T`") in causes


def test_the_fewest_open_contacts_are_named_each_with_its_line():
    lines = "B -- A -- D -- E -- @x\nB -- K.L -- @y\n@y -- E -- @x\n@x -- (X) -- N"
    starved = allrelay.why(circuit(lines), "X").reasons[0].lines[0]
    assert [(str(contact), contact.place.line) for contact in starved.elements] == [("K.L", 5), ("E", 6)]


ROUTES = """track T, U
B -- K.L -- (LEFT) -- N
B -- K.R -- T -- (RIGHT) -- N
B -- [LEFT | RIGHT -- U] -- (X) -- N"""


def test_the_path_that_the_controls_ask_for_is_told_though_another_has_fewer_open_contacts():
    text, causes = told(ROUTES, "X", "occupy T", "occupy U", "set K R")
    assert "starved by the open contacts RIGHT and U:" in text
    assert "The controls ask for that path" in text
    assert (0, "T was occupied, by `occupy T`") in causes
    assert "starved by the open contact LEFT:" in told(ROUTES, "X", "occupy T", "occupy U")[0]


def test_a_path_that_a_fault_has_broken_is_told_and_not_a_way_around_it():
    text, _ = told(ROUTES, "X", "fault open RIGHT in X", "set K R")
    assert "A fault keeps it from being fed by this path: B -- RIGHT -- U -- (X) -- N" in text
    assert "LEFT" not in text


def test_a_path_that_needs_a_lever_both_ways_is_passed_over():
    lines = "B -- K.L -- (LEFT) -- N\nB -- K.R -- (RIGHT) -- N\nB -- RIGHT -- [LEFT | A -- D] -- (X) -- N"
    text, _ = told(lines, "X", "set K R")
    assert "starved by the open contacts A and D:" in text
    assert "Another path has fewer open contacts, but it cannot stay closed." in text
    assert "That path cannot stay closed" in told(lines.replace(" | A -- D", ""), "X", "set K R")[0]


def test_a_fault_is_reached_where_it_let_an_opposing_route_be_set():
    lines = "B -- K.R -- (W) -- N\nB -- !W -- A -- (OPPOSING) -- N\nB -- !OPPOSING -- D -- (X) -- N"
    text, _ = told(lines, "X", "fault open W", "set K R", "set A up", "set D up")
    assert "The fault `open W` makes the difference." in text


def test_a_short_answer_follows_a_long_chain_to_a_fault():
    lines = "\n".join(["B -- A -- (R0) -- N", *(f"B -- R{n} -- (R{n + 1}) -- N" for n in range(50))])
    assert "The fault `open R0` makes the difference." in told(lines, "R50", "fault open R0", "set A up")[0]


@pytest.mark.parametrize(
    ("lines", "steps", "sentence"),
    [
        ("B -- (90 ohm) -- [(X) | A] -- N", ["set A up"], "It is shunted by A:"),
        ("relay X: pickup 30mA\nB -- (500 ohm) -- (X) -- N", [], "It has only 24 mA, and it takes 30 mA:"),
        ("relay X: biased\nN -- (X) -- C", [], "It has 24 mA of negative current, and it takes positive:"),
        ("relay X: windings 2\nB -- (X) -- N\nB -- (-X) -- N", [], "Its windings oppose, with 48 mA against"),
        ("B -- |< -- (X) -- N", [], "This path is closed, but a rectifier blocks it:"),
        ("B -- X -- (X) -- N", [], "Only its own contact could feed it:"),
        ("B -- K.L -- K.R -- (X) -- N", [], "Its path has contacts that are never closed together:"),
        ("relay X", [], "No coil of it is in circuit."),
        ("B -- (Y) -- @t -- A -- N\n@t -- (X) -- N", [], "by this path: B -- (Y) -- @t -- (X) -- N"),
        (
            "timer X: 15s\nB -- A -- (X) -- N",
            ["wait 1s", "set A up", "wait 3s"],
            "it is due to pick at 16 s.",
        ),
        ("timer X: 15s\nB -- A -- (X) -- N", ["set A up", "wait 20s"], "It picked 15 s after A closed."),
        ("relay X: release 2s\nB -- !A -- (X) -- N", ["set A up"], "it is due to drop at 2 s."),
        ("B -- (X) -- N", ["fault dead B"], "The fault `dead B` makes the difference."),
        ("B -- A -- (X) -- N", ["fault welded A"], "It picked after `fault welded A`"),
        (
            "switch X\nN -- A -- (X) -- B",
            ["fault obstructed X.R", "set A up", "wait 9s"],
            "`obstructed X.R` makes",
        ),
        ("switch X\nN -- A -- (X) -- B", ["crank X R"], "It went to R by hand."),
        ("B -- A -- @s -- !D -- N\n@s -- (X) -- N", ["set A up"], "A battery is short-circuited:"),
    ],
)
def test_each_reason_for_a_current_or_the_lack_of_it_is_told(lines, steps, sentence):
    assert sentence in told(lines, "X", *steps)[0]


def test_a_polar_relay_stays_where_the_last_current_threw_it():
    lines = "relay X: polar\nB -- K.L -- @x\nN -- K.R -- @x\n@x -- (X) -- C"
    text, causes = told(lines, "X.R", "wait 1s", "set K R", "wait 1s", "set K M")
    assert text.startswith("At 2 s, X is at R, since 1 s. It needs no current to stay so.")
    assert "The current to leave R is cut off by the open contact K.L:" in text
    assert (1, "K went to R, by `set K R`") in causes


def test_a_flasher_has_no_stick_and_its_beats_are_told_once():
    lines = "relay X: pickup 500ms, release 500ms\nB -- A -- !X -- (X) -- N"
    text, causes = told(lines, "X", "set A up", at=50.2)
    assert "stick" not in text
    assert text.count("X picked") == 1
    assert causes == [(0, "A went up, by `set A up`")]


def test_an_aspect_that_is_not_shown_is_explained_by_the_lamps_that_differ():
    lines = "lamp R, G\nsignal 2: Stop = R, Clear = G\nB -- !A -- (R) -- N\nB -- A -- (G) -- N"
    text, _ = told(lines, "2.clear")
    assert text.startswith("At 0 s, signal 2 shows Stop, not Clear. G is dark")


def test_stop_is_explained_by_the_dark_lamp_where_the_red_always_burns():
    lines = "lamp R, Y\nsignal 2: Stop = R, Slow = Y R\nB -- (R) -- N\nB -- A -- (Y) -- N"
    assert told(lines, "2")[1] == [(None, "A is down")]


def test_a_time_may_lie_inside_a_step_or_past_the_last():
    plant = circuit("timer X: 15s\nB -- A -- (X) -- N", "set A up", "wait 20s", "set A down", "set A up")
    states = [allrelay.why(plant, "X", at=at).reasons[0].headline for at in (14.999, 15, 20, 35)]
    assert [state.split(", ")[1] for state in states] == ["X is down", "X is up", "X is down", "X is up"]


def test_every_round_of_a_run_can_be_explained():
    build = build_of(circuit("B -- A -- (X) -- N", "set A up"))
    history = History.replay(build, build.netlist.scenarios[0].steps)
    texts = [str(explain(history, "X", frame=frame)) for frame in range(len(history.frames))]
    assert ["starved" in texts[0], "about to pick" in texts[2], "in transit" in texts[3]] == [True] * 3


def test_a_long_chain_is_cut_short_but_still_ends_at_its_cause():
    lines = "\n".join(["B -- A -- (R0) -- N", *(f"B -- R{n} -- (R{n + 1}) -- N" for n in range(50))])
    short, full = (allrelay.why(circuit(lines, "set A up"), "R50", full=full) for full in (False, True))
    assert (len(short.reasons), short.complete, len(full.reasons), full.complete) == (11, False, 51, True)
    assert [cause.text for cause in short.causes] == ["A went up, by `set A up`"]


@pytest.mark.slow
@pytest.mark.parametrize("closed", [False, True])
def test_a_rung_of_thousands_of_contacts_gets_a_short_answer_with_work_in_proportion(closed):
    def rung(count):
        names = [f"I{n}" for n in range(count)]
        moves = ", ".join(f"{name} up" for name in ["A", *names * closed])
        return circuit(f"input {', '.join(names)}\nB -- {' -- '.join(names)} -- (X) -- N", f"set {moves}")

    short, long = rung(500), rung(2000)
    explanation = allrelay.why(long, "X")
    assert lines_run(lambda: allrelay.why(long, "X")) < 5 * lines_run(lambda: allrelay.why(short, "X"))
    assert len(explanation.causes) <= 20
    assert not explanation.complete


@pytest.mark.slow
@pytest.mark.parametrize("name", ["peru", "pekin"])
def test_every_signal_of_a_plant_is_followed_back_to_the_outside(name):
    plant = allrelay.load(f"example:{name}")
    for signal in list(plant.signals)[:6]:
        explanation = allrelay.why(plant, signal, at=10)
        places = [place for reason in explanation.reasons for line in reason.lines for place in line.places]
        assert explanation.causes
        assert places and all(Path(place.path).is_file() for place in places)


def test_an_imported_signal_is_followed_back_to_its_buttons():
    steps = 'scenario "route"\nwait 10s\npress 6PB\npress 8PB\npress 30XPB\nwait 10s\nend'
    explanation = allrelay.why(allrelay.loads(read_trk(records.load("progman").top).text + steps), "8")
    assert explanation.reasons[0].headline == "At 20 s, signal 8 shows DivergingClear."
    assert "30XPB was pushed, by `press 30XPB`" in [cause.text for cause in explanation.causes]


def test_wrong_arguments_are_refused():
    plant = circuit("B -- A -- (XRAY) -- N")
    with pytest.raises(KeyError, match="did you mean XRAY"):
        allrelay.why(plant, "XRY")
    with pytest.raises(KeyError, match="it has L, M and R"):
        allrelay.why(plant, "K.Z")
    with pytest.raises(ValueError, match="from 0 to"):
        allrelay.why(plant, "XRAY", at=-1)


def test_a_run_too_long_to_keep_is_refused_but_its_start_is_explained(monkeypatch):
    monkeypatch.setattr(limits, "HISTORY", 100)
    flasher = "relay F: pickup 1s, release 1s\nB -- !F -- (F) -- N"
    with pytest.raises(allrelay.Error, match=r"more than 100 rounds .* before 50 s"):
        told(flasher, "F", "wait 8760h")
    assert told(flasher, "F", "wait 8760h", at=49)[0].startswith("At 49 s, F is up")
