"""The package as it is installed, and the public surface, which is a promise."""

import inspect
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import click
import pytest

import allrelay
from allrelay import cli, export, kernel, nxsys
from tests.outside import ROOT

SURFACE = Path(__file__).with_name("surface.txt")


def _call(name, function):
    signature = inspect.signature(getattr(function, "py_func", function))
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def _members(name, value):
    if not inspect.isclass(value):
        yield _call(name, value) if callable(value) else f"{name} = {value!r}"
        return
    yield f"class {name}({', '.join(base.__name__ for base in value.__bases__)})"
    for member in sorted({*vars(value), *vars(value).get("__annotations__", ())}):
        found = getattr(value, member, None)
        if not member.startswith("_") or (member == "__init__" and value.__name__ in ("Simulation", "Batch")):
            yield _call(f"{name}.{member}", found) if inspect.isfunction(found) else f"{name}.{member}"


def surface():
    for module in (allrelay, kernel, export):
        for name in sorted(module.__all__):
            yield from _members(f"{module.__name__}.{name}", getattr(module, name))
    yield _call("allrelay.nxsys.read_trk", nxsys.read_trk)
    for name in cli.COMMANDS:
        for parameter in cli.main.get_command(None, name).params:
            choices = parameter.type.choices if isinstance(parameter.type, click.Choice) else ()
            words = parameter.opts if isinstance(parameter, click.Option) else [parameter.name.upper()]
            yield " ".join(["allrelay", name, *words, "|".join(choices)]).strip()


def test_the_public_surface_is_the_one_that_was_promised():
    """A line may be added, or gain an optional argument. Once released, it may change in no other way."""
    assert list(surface()) == SURFACE.read_text().splitlines()


@pytest.mark.slow
def test_a_wheel_runs_away_from_the_checkout_with_nowhere_to_write(tmp_path):
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = set(archive.namelist())
    data = (path for path in (ROOT / "src").rglob("*.*") if path.is_file() and path.suffix != ".pyc")
    assert {path.relative_to(ROOT / "src").as_posix() for path in data} <= packed

    before = sorted(tmp_path.rglob("*"))
    program = "import allrelay.cli; print(allrelay.__file__); allrelay.cli.main(['run', 'example:pekin'])"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "ALLRELAY_CACHE": str(wheel / "cache")}
    run = subprocess.run(
        [sys.executable, "-B", "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert (run.returncode, run.stdout.startswith(str(tmp_path / "site"))) == (0, True)
    assert "5LA shows" in run.stdout
    assert sorted(tmp_path.rglob("*")) == before


def test_no_command_in_the_manual_has_single_quotes_which_cmd_exe_takes_as_letters():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("circuits/*/README.md")]
    quoted = re.compile(r"(?:pip install|(?:^|\$ |`)allrelay )[^`#\n]* '[^' ]*'.*", re.M)
    assert [line for page in pages for line in quoted.findall(page.read_text("utf-8"))] == []
