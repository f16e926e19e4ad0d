"""The program as a process: its start, its cache, signals, pipes and a full disk."""

import os
import resource
import signal
import subprocess
import sys
from functools import partial

import pytest
from click.testing import CliRunner

from allrelay import files
from allrelay.cli import COMMANDS, main

FLASHER = (
    'battery B, N: 12V\nrelay F: pickup 1ms, release 1ms\nB -- !F -- (F) -- N\nscenario "s"\nwait {}\nend\n'
)


@pytest.fixture
def start(tmp_path):
    processes = []

    def started(*arguments, wait="2ms", cache=None, **options):
        (tmp_path / "c.relay").exists() or (tmp_path / "c.relay").write_text(FLASHER.format(wait))
        environment = os.environ | ({"ALLRELAY_CACHE": str(cache)} if cache else {})
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": environment} | options
        processes.append(subprocess.Popen([sys.executable, *arguments], cwd=tmp_path, text=True, **options))
        return processes[-1]

    import allrelay.kernel.entry  # noqa: F401  so that the usual cache is warm

    yield started
    for process in processes:
        process.kill()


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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


needs_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")


@pytest.mark.slow
@needs_full
@pytest.mark.parametrize("line", ["examples", "--help", "--version", "soak c.relay --runs 1 --cores 1"])
def test_standard_output_on_a_full_disk_is_status_2(start, line, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with open("/dev/full", "w") as full:
        status, _, errors = ended(start("-m", "allrelay", *line.split(), stdout=full))
    assert (status, errors) == (2, "allrelay: error: cannot write the output: No space left on device\n")


@needs_full
@pytest.mark.parametrize("line", ["run missing.relay", "rnu"])
def test_a_complaint_that_cannot_be_written_is_still_status_2(start, line):
    with open("/dev/full", "w") as full:
        assert ended(start("-m", "allrelay", *line.split(), stderr=full))[0] == 2


@pytest.mark.slow
@pytest.mark.parametrize("line", ["--help", "run missing.relay", "rnu", "soak c.relay --runs 1 --cores 1"])
def test_a_pipe_that_is_closed_from_the_start_is_status_141(start, line, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        assert ended(start("-m", "allrelay", *line.split(), stdout=pipe, stderr=pipe))[0] == 141


@pytest.mark.slow
def test_a_run_needs_no_standard_output(start, tmp_path):
    process = start("-m", "allrelay", "run", "c.relay", "--vcd", "out.vcd", preexec_fn=lambda: os.close(1))
    assert ended(process) == (0, "", "")
    assert "$enddefinitions" in (tmp_path / "out.vcd").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "closed"),
    [("run c.relay --script -", 0), ("serve c.relay --stdio", 0), ("serve c.relay --stdio", 1)],
)
def test_a_closed_stream_that_is_needed_is_status_2(start, line, closed):
    status, _, errors = ended(start("-m", "allrelay", *line.split(), preexec_fn=lambda: os.close(closed)))
    assert (status, errors.endswith("to be open\n")) == (2, True)


def test_a_script_on_standard_input_is_not_overwritten(start, tmp_path):
    (tmp_path / "steps").write_text("wait 1ms")
    with open(tmp_path / "steps") as steps:
        process = start("-m", "allrelay", "run", "c.relay", "--script", "-", "--vcd", "steps", stdin=steps)
    assert (ended(process)[0], (tmp_path / "steps").read_text()) == (2, "wait 1ms")


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("run --vcd", ["", "-", "new/"]),
        ("run --plot", ["", "-", "new/"]),
        ("test --junit", ["", "-", "new/"]),
        ("export --to json -o", ["", "new/"]),
        ("draw -o", ["", "-"]),
        ("soak --out", ["", "-"]),
    ],
)
def test_an_output_with_no_proper_name_is_refused(tmp_path, monkeypatch, line, names):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.relay").write_text(FLASHER.format("2ms"))
    for name in names:
        assert CliRunner().invoke(main, [*line.split(), name, "c.relay"]).exit_code == 2
    assert os.listdir(tmp_path) == ["c.relay"]


@pytest.mark.slow
def test_a_finding_names_a_file_with_an_accent_in_an_ascii_locale(start, tmp_path):
    (tmp_path / "é.relay").write_text('input A\nnever "up": A')
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    status, _, errors = ended(start("-m", "allrelay", "soak", "é.relay", "--out", "found", env=plain))
    assert (status, "Traceback" in errors) == (1, False)
    assert 'include "../é.relay"' in (tmp_path / "found" / "soak-1.relay").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_that_ends_a_run_leaves_the_old_output_and_no_draft(start, tmp_path, number):
    (tmp_path / "out.vcd").write_text("old")
    usual = partial(signal.signal, number, signal.SIG_DFL)
    process = start("-m", "allrelay", "run", "c.relay", "--vcd", "out.vcd", wait="1000h", preexec_fn=usual)
    process.stdout.readline()
    assert list(tmp_path.glob(".*.part"))
    process.send_signal(number)
    assert ended(process)[::2] == (-number, "")
    assert sorted(os.listdir(tmp_path)) == ["c.relay", "out.vcd"]
    assert (tmp_path / "out.vcd").read_text() == "old"


def test_writing_a_file_leaves_the_handlers_of_signals_as_they_were(tmp_path):
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        for handler in (signal.SIG_DFL, signal.SIG_IGN, print):
            signal.signal(signal.SIGTERM, handler)
            files.write_together([(tmp_path / "a", "a"), (tmp_path / "b", "b")])
            assert signal.getsignal(signal.SIGTERM) == handler
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "test", "prove", "soak", "races", "faults", "bench"])
def test_without_numbas_compiler_a_command_names_the_cause(start, command):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    status, _, errors = ended(start("-m", "allrelay", command, "c.relay", env=environment))
    assert (status, errors.count("\n"), "NUMBA_DISABLE_JIT" in errors) == (2, 1, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "call", "extra"),
    [("pysat", "prove(circuit)", "prove"), ("distributed", "soak(circuit, scheduler='nowhere')", "cluster")],
)
def test_a_function_without_its_extra_says_what_to_install(start, module, call, extra):
    program = f"""
import sys, allrelay
sys.modules["{module}"] = None
circuit = allrelay.loads("battery B, N: 12V\\ninput A\\nB -- A -- (X) -- N")
try:
    allrelay.{call}
except allrelay.Error as error:
    print(isinstance(error, ImportError), error)
"""
    out = ended(start("-c", program))[1]
    assert out.startswith("True") and out.endswith(f'pip install ".[{extra}]"\n')
