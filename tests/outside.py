"""Things outside the project that tests need. A test skips without them, but never in CI."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def nxsys():
    """The folder of NXSYS interlockings and their records."""
    folder = Path(os.environ.get("ALLRELAY_NXSYS", ROOT.parent / "shared" / "nxsys"))
    if not folder.is_dir():
        _missing(f"the NXSYS interlockings are not at {folder}; set ALLRELAY_NXSYS")
    return folder


def program(*names):
    """The path of the first of these programs that is installed."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    return found or _missing(f"{names[0]} is not installed")
