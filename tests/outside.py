"""Things outside the project that tests need. A test skips without them, but in CI not for a program."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def nxsys():
    """The folder of NXSYS interlockings and their records."""
    return _folder("ALLRELAY_NXSYS", "nxsys", "the NXSYS interlockings")


def track_plans():
    """The folder of real JMRI panels and TS2 simulations."""
    return _folder("ALLRELAY_TRACK_PLANS", "track-plans", "the JMRI and TS2 track plans")


def _folder(variable, name, what):
    folder = Path(os.environ.get(variable, SHARED / name))
    if not folder.is_dir():
        missing = pytest.fail if variable in os.environ else pytest.skip
        missing(f"{what} are not at {folder}; set {variable} to their folder")
    return folder


def program(*names):
    """The path of the first of these programs that is installed."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    missing = pytest.fail if os.environ.get("CI") else pytest.skip
    return found or missing(f"{names[0]} is not installed")
