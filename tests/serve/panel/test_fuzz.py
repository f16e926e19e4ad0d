"""Whatever a page sends, the panel answers, and what it then shows and saves is the truth.

Set ALLRELAY_FUZZ to a number of examples for a long run with a fresh seed.
"""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from allrelay.diagnostics import StepFailed
from allrelay.serve.panel import record, session
from allrelay.serve.panel.tower import Tower
from allrelay.simulation.snapshots import snapshot
from tests.fuzzing import fuzz
from tests.serve.panel.rig import JUNCTION, Viewer, tower_of

GOOD_STEPS = """
set 1 R; set 1 N; set 2 R; set 2 N; set 2 B refused; set 1 R, 2 R; press PB; press PB for 9s; set PB up
set BRIDGE up; occupy MT; clear MT; occupy AT; crank 1W R; fault open 2H; fault burnt 2R; fault unshunted 1T
fault welded MT in 2H; fault obstructed 1W.R; repair all; repair open 2H; retime SLOW pickup 1s; wait 3s
wait 0s; reverse A; halt A; go A; remove A; overrun A; train A: at 2; train B: at SPUR; expect 2H
expect 2H for 2s; wait until 2H within 1s; wait until A.gone within 1min; set 1 R keeping 1W.N
wait 1s keeping 2H; press PB keeping !SECOND
"""
STEP = st.sampled_from(GOOD_STEPS.strip().replace("\n", "; ").split("; "))
WORD = st.sampled_from([*dict.fromkeys(f"{GOOD_STEPS} {JUNCTION} include use 1e9s 99999h \0 \ud800".split())])
STEPS = st.lists(STEP, min_size=1, max_size=3).map("\n".join)
TEXT = st.text(max_size=6) | st.lists(WORD, max_size=5).map(" ".join) | st.builds("{} {}".format, STEP, WORD)
NAME = st.sampled_from(["2", "2H", "1W", "1W.N", "2R", "1", "MT", "PB", "SLOW", "2.Stop", "B", "@motor", "A"])
VALUE = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=3,
)
FIELDS = {
    "step": {"text": STEP | STEPS},
    "train": {
        "at": st.sampled_from(["WEST", "MAIN", "SPUR", "2", "P"]),
        "options": st.sampled_from(["length 90ft", "length 900ft, speed 90mph", "length ft"]),
    },
    "speed": {"times": st.sampled_from([1, 2.5, 100])},
    "back": {"to": st.integers(-1, 5)},
    "route": {"signal": st.sampled_from(["2", "1"]), "exit": st.sampled_from(["MAIN", "SPUR", "WEST"])},
    "cancel": {"signal": st.just("2")},
    "advise": {"train": st.sampled_from(["A", "Z"])},
    "tour": {"start": st.booleans()},
    "meter": {"on": st.sampled_from(["part", "lead"]), "number": st.integers(-1, 60)},
    "redo": {"text": STEPS},
    "play": {"number": st.integers(-1, 2)},
    "sheet": {"number": st.integers(-1, 3)},
    "why": {"name": NAME, "signal": st.booleans()},
    "open": {"text": (STEPS | TEXT).map('scenario "x"\n{}\nend\n'.format)},
}


def orders(spoil):
    return st.one_of(
        st.fixed_dictionaries({"do": st.just(verb)} | {key: spoil(value) for key, value in fields.items()})
        for verb, fields in FIELDS.items()
    )


BARE = st.sampled_from(["run", "pause", "round", "back", "save", "restart", "cure", "tour", "step", "other"])
KINDS = {
    "step": STEP.map(lambda text: json.dumps({"do": "step", "text": text})),
    "bare": BARE.map(lambda verb: json.dumps({"do": verb})),
    "order": orders(lambda value: value).map(json.dumps),
    "spoiled": orders(lambda value: TEXT | VALUE).map(json.dumps),
    "junk": VALUE.map(json.dumps) | TEXT | st.sampled_from([None, "[" * 5000, "9" * 5000]),
}
MESSAGE = st.sampled_from(["step", "step", "bare", "order", *KINDS]).flatmap(KINDS.get)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return tower_of(tmp_path_factory.mktemp("panel"))


@pytest.mark.slow
@fuzz(60)
@given(st.lists(st.tuples(MESSAGE, st.sampled_from([0, 0.1, 2])), min_size=12, max_size=40), st.booleans())
def test_whatever_is_sent_the_saved_scenario_comes_to_the_same_state(first, messages, snapshots):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(session, "_BUDGET", 60)
        patch.setattr(record, "_REPLAY", 0 if snapshots else 60)
        page = Viewer(Tower(first.file, first.session.build))
        for message, seconds in messages:
            page.tower.obey(page.tab, message)
            page.wait(seconds)
        assert Viewer(page.tower).states == page.states
        if page.tower.session.error:
            if isinstance(page.tower.session.error, StepFailed):
                assert page.replayed().error is None
            assert not page.send("restart").now["problem"]
        else:
            outcome = page.replayed()
            assert outcome.error is None
            assert json.loads(snapshot(outcome.railway)) == json.loads(snapshot(page.tower.session.railway))
