"""Things outside the project that tests need. A test skips without them, but in CI not for a program."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def nxsys():
    """The folder of NXSYS interlockings and their records."""
    folder = Path(os.environ.get("ALLRELAY_NXSYS", SHARED / "nxsys"))
    if not folder.is_dir():
        missing = pytest.fail if "ALLRELAY_NXSYS" in os.environ else pytest.skip
        missing(f"the NXSYS interlockings are not at {folder}; set ALLRELAY_NXSYS to their folder")
    return folder


def program(*names):
    """The path of the first of these programs that is installed."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    missing = pytest.fail if os.environ.get("CI") else pytest.skip
    return found or missing(f"{names[0]} is not installed")
