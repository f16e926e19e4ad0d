"""`allrelay bench`."""

import json

from click.testing import CliRunner

from allrelay.cli import main


def bench(path, rungs, *options):
    path.write_text(f"battery B, N: 12V\n{rungs}")
    return CliRunner().invoke(main, ["bench", str(path), "--changes", "200", *options])


def test_it_counts_the_work_that_it_times(tmp_path):
    result = bench(tmp_path / "c", "input A\nB -- A -- (X) -- N\nB -- X -- (Y) -- N", "--format", "json")
    figures = json.loads(result.stdout)
    assert (figures["devices"], figures["moves"]) == (3, 3 * figures["changes"])
    assert figures["changes"] >= 200
    assert figures["ns_per_change"] > figures["ns_per_move"] > 0


def test_a_circuit_with_nothing_to_move_is_measured_as_far_as_it_can_be(tmp_path):
    result = bench(tmp_path / "c", "B -- (X) -- N")
    rows = {line[:30].strip(): line[30:].split()[0] for line in result.stdout.splitlines()}
    assert (result.exit_code, rows["devices"], rows["time for a move"]) == (0, "1", "-")


def test_a_circuit_that_shorts_when_worked_is_measured_up_to_there(tmp_path):
    assert bench(tmp_path / "c", "input A, C\nB -- A -- C -- N").exit_code == 0
