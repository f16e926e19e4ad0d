"""Timing charts, read back from their SVG."""

import re
from itertools import combinations
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.cli import main
from allrelay.views import timeline
from allrelay.views.diagram.space import Box
from allrelay.views.lettering import width_of

SVG = "{http://www.w3.org/2000/svg}"

HOME = """
battery B, N: 12V
lever 2
track T
relay SLOW: pickup 2s
lamp RED, YELLOW
signal 2: Stop = RED, Approach = YELLOW
B -- 2.R -- T -- (H) -- N
B -- H -- (SLOW) -- N
B -- SLOW -- (YELLOW) -- N
B -- !SLOW -- (RED) -- N
B -- (STILL) -- N

scenario "clear and drop"
  wait 1s
  set 2 R
  wait 5s
  occupy T
  wait 4s
end
"""


def drawn(text, **options):
    return ElementTree.fromstring(allrelay.chart(allrelay.loads(text), **options).svg)


def words(root):
    return [text.text for text in root.iter(f"{SVG}text")]


def rows(root, name):
    """First that of the whole run, and then one for each strip of rounds."""
    return [row for row in root.iter(f"{SVG}g") if row[0].text == name]


def x_of(root, label):
    return float(next(text for text in root.iter(f"{SVG}text") if text.text == label).get("x"))


def edges(row):
    """Where each rise or fall of a level starts and ends, and whether it rises."""
    found, x, y = [], None, None
    for letter, numbers in re.findall(r"([MHVL])([\d. ]+)", row[-1].get("d")):
        values = [float(value) for value in numbers.split()]
        to_x, to_y = {"H": (values[0], y), "V": (x, values[0])}.get(letter, values)
        if y not in (None, to_y):
            found.append((x, to_x, to_y < y))
        x, y = to_x, to_y
    return found


def test_picks_and_drops_stand_at_their_times():
    root = drawn(HOME)
    at = {seconds: x_of(root, f"{seconds} s") for seconds in (1, 3, 6)}
    assert edges(rows(root, "H")[0]) == [(at[1], at[1], True), (at[6], at[6], False)]
    assert edges(rows(root, "SLOW")[0]) == [(at[3], at[3], True), (at[6], at[6], False)]
    assert words(rows(root, "2")[0]) == ["2", "N", "R"]


def test_an_instant_is_opened_up_into_rounds_in_which_a_transit_slopes():
    root = drawn(HOME)
    track, home, slow, lamp = (edges(rows(root, name)[1])[-1] for name in ("T", "H", "SLOW", "YELLOW"))
    assert track[0] < track[1] == home[0] < home[1] <= slow[0] < slow[1]
    assert lamp == (slow[0], slow[0], False)
    assert {"set 2 R", "time of SLOW", "occupy T"} <= set(words(root))


def test_an_aspect_is_named_and_tinted_by_its_meaning():
    row = rows(drawn(HOME), "signal 2")[0]
    assert words(row)[1:] == ["Stop", "Approach", "Stop"]
    assert [path.get("class") for path in row.iter(f"{SVG}path")] == ["stop", "approach"]


def test_only_what_moved_is_drawn_unless_it_is_watched():
    assert not rows(drawn(HOME), "STILL")
    watched = drawn(HOME, watch="s*")
    assert {row[0].text for row in watched.iter(f"{SVG}g")} == {"SLOW", "STILL"}
    with pytest.raises(allrelay.UnknownName, match="SLOW"):
        drawn(HOME, watch=["SLOV"])


def test_a_buzz_at_power_up_is_drawn_with_its_error():
    chart = allrelay.chart(allrelay.loads("battery B, N: 12V\nB -- !X -- (X) -- N\n"))
    root = ElementTree.fromstring(chart._repr_svg_())
    assert isinstance(chart.error, allrelay.Buzz)
    assert chart.error.diagnostic.message in words(root)
    assert len(edges(rows(root, "X")[0])) > 4


def test_a_run_in_which_nothing_moves_says_so():
    assert "Nothing moved." in words(drawn('input A\nscenario "idle"\n  wait 1s\nend\n'))


FLASHER = """
battery B, N: 12V
relay F: pickup 500ms, release 500ms
B -- !F -- (F) -- N
scenario "flashing"
  wait {}
end
"""


@pytest.mark.slow
def test_a_long_run_keeps_its_first_and_last_rounds_and_grows_no_further():
    short, long = (drawn(FLASHER.format(time)) for time in ("10min", "40min"))
    left_out = 2 * 2 * 2400 - timeline.FIRST_ROUNDS - timeline.LAST_ROUNDS
    assert {"0.5 s", "2400 s", f"{left_out:,} rounds are left out here"} <= set(words(long))
    assert len(ElementTree.tostring(long)) < 1.3 * len(ElementTree.tostring(short))


def test_rows_past_the_limit_are_counted():
    rungs = "".join(f"B -- A -- (X{number}) -- N\n" for number in range(timeline.ROWS + 6))
    root = drawn(f'battery B, N: 12V\ninput A\n{rungs}scenario "all"\n  set A up\nend\n')
    assert any(line.startswith("7 more rows are left out") for line in words(root))


def test_a_title_stays_text():
    title = "</svg><script>&"
    assert words(drawn(HOME.replace("clear and drop", title)))[0] == title


def box(text):
    styles = text.get("class", "").split()
    size = 16 if "title" in styles else 12 if "heading" in styles else 9.5 if "small" in styles else 11
    half = width_of(text.text, size) / 2
    shift = -half if "name" in styles else 0 if "middle" in styles else half
    return Box(complex(float(text.get("x")) + shift, float(text.get("y")) - size / 3), half, size / 2)


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["peru", "pekin"])
def test_no_words_overlap_or_leave_the_page(plant):
    root = ElementTree.fromstring(allrelay.chart(allrelay.load(f"example:{plant}")).svg)
    boxes = [(text.text, box(text)) for text in root.iter(f"{SVG}text")]
    assert not [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlap(other)]
    assert all(one.across <= one.center.real <= float(root.get("width")) - one.across for _, one in boxes)


def plot(folder, text, name):
    (folder / "home.relay").write_text(text)
    return CliRunner().invoke(main, ["run", str(folder / "home.relay"), "--plot", str(folder / name)])


def test_run_plots_the_same_chart_also_when_the_scenario_fails(tmp_path):
    failing = HOME.replace("wait 4s", "expect H")
    for text, status in ((HOME, 0), (failing, 1)):
        assert plot(tmp_path, text, "chart.svg").exit_code == status
        assert (tmp_path / "chart.svg").read_text("utf-8") == allrelay.chart(allrelay.loads(text)).svg


@pytest.mark.parametrize("name", ["chart.png", "home.relay", "missing/chart.svg"])
def test_a_plot_that_cannot_be_written_is_refused_before_the_run(tmp_path, name):
    result = plot(tmp_path, HOME, name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert [path.name for path in tmp_path.iterdir()] == ["home.relay"]
