"""The program as a process: its start, its cache, signals, pipes and a full disk."""

import os
import resource
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from allrelay import files
from allrelay.cli import COMMANDS, main

FLASHER = (
    'battery B, N: 12V\nrelay F: pickup 1ms, release 1ms\nB -- !F -- (F) -- N\nscenario "s"\nwait {}\nend\n'
)


@pytest.fixture
def start(tmp_path):
    def started(*arguments, wait="2ms", cache=None, **options):
        (tmp_path / "c.relay").exists() or (tmp_path / "c.relay").write_text(FLASHER.format(wait))
        environment = os.environ | ({"ALLRELAY_CACHE": str(cache)} if cache else {})
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": environment} | options
        return subprocess.Popen([sys.executable, *arguments], cwd=tmp_path, text=True, **options)

    import allrelay.kernel.entry  # noqa: F401  so that the usual cache is warm

    return started


def ended(process):
    try:
        out, errors = process.communicate(timeout=200)
    finally:
        process.kill()
    return process.returncode, out, errors


def test_help_names_every_command_and_does_not_import_numba(start):
    program = f"""
import sys
from allrelay.cli import main
for command in ([], *([name] for name in {COMMANDS})):
    main([*command, "--help"], standalone_mode=False)
sys.exit("numba" in sys.modules or "numpy" in sys.modules)
"""
    status, out, _ = ended(start("-c", program))
    assert (status, out.count("Usage:")) == (0, 1 + len(COMMANDS))


def test_an_unknown_command_is_status_2():
    assert CliRunner().invoke(main, ["rnu"]).exit_code == 2


def test_two_first_runs_at_once_fill_the_cache_and_a_damaged_one_is_rebuilt(start, tmp_path):
    cache = tmp_path / "cache"

    def run():
        return start("-m", "allrelay", "run", "c.relay", cache=cache)

    first, second = map(ended, [run(), run()])
    assert first[:2] == second[:2] == (0, first[1])
    assert max(first[2].count("compiling the kernel"), second[2].count("compiling the kernel")) == 1
    assert ended(run()) == (0, first[1], "")
    for path in cache.iterdir():
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    status, out, errors = ended(run())
    assert (status, out, "compiling the kernel" in errors) == (0, first[1], True)


def test_a_cache_entry_under_another_key_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("ALLRELAY_CACHE", str(tmp_path))
    for key in (b"1", b"2"):
        files.cache("thing", key, b"content")
    one, two = sorted(tmp_path.iterdir())
    two.write_bytes(one.read_bytes())
    assert (files.cached("thing", b"1"), files.cached("thing", b"2")) == (b"content", None)


def test_ctrl_c_stops_a_run_inside_the_kernel(start):
    program = """
import allrelay
sim = allrelay.Simulation(allrelay.load("c.relay"))
batch = allrelay.Batch(sim.circuit, 4, threads=2)
script = sim.circuit.script([3e9] + [1] * 2000)
for plant in (sim, batch):
    try:
        print("running", flush=True)
        plant.play(script)
    except KeyboardInterrupt:
        pass
sim.advance(1)
print(1 <= sim.time < 3e9)
"""
    process = start("-c", program)
    for _ in range(2):
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.3)
        process.send_signal(signal.SIGINT)
    assert ended(process) == (0, "True\n", "")


def test_ctrl_c_at_the_command_line_leaves_the_old_output(start, tmp_path):
    (tmp_path / "out.vcd").write_text("old")
    process = start("-m", "allrelay", "run", "c.relay", "--vcd", "out.vcd", wait="1000h")
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert ended(process)[::2] == (130, "allrelay: interrupted\n")
    assert sorted(os.listdir(tmp_path)) == ["c.relay", "out.vcd"]
    assert (tmp_path / "out.vcd").read_text() == "old"


def test_a_closed_pipe_is_quiet(start):
    process = start("-m", "allrelay", "run", "c.relay", wait="1000h")
    process.stdout.readline()
    process.stdout.close()
    assert (process.stderr.read(), process.wait(60)) == ("", 141)


def test_a_full_disk_leaves_the_old_output_whole(start, tmp_path):
    (tmp_path / "out.vcd").write_text("old")
    process = start(
        *("-B", "-m", "allrelay", "run", "c.relay", "--vcd", "out.vcd"),
        wait="2s",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert ended(process)[::2] == (2, "allrelay: error: out.vcd: File too large\n")
    assert sorted(os.listdir(tmp_path)) == ["c.relay", "out.vcd"]
    assert (tmp_path / "out.vcd").read_text() == "old"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_standard_output_on_a_full_disk_is_status_2(start):
    with open("/dev/full", "w") as full:
        status, _, errors = ended(start("-m", "allrelay", "examples", stdout=full))
    assert (status, errors) == (2, "allrelay: error: cannot write the output: No space left on device\n")
