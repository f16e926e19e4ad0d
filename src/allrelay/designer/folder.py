"""Writes a designed plant into a folder, and loses nothing that its owner has written there.

Each generated file ends with a digest of itself, which tells whether it has been edited since.
"""

import os
from itertools import count
from pathlib import Path

from allrelay import files
from allrelay.diagnostics import Error, listing

TOP, OWN = "plant.relay", "own.relay"

_SEAL = f"# Written by allrelay design, which writes it anew with --force. Add to {OWN} instead. Digest "
_OWN_TEXT = """\
# Your own circuits, rules and scenarios, or includes of them. The plant takes this file in, and
# allrelay design never changes it.
"""


def sealed(text: str) -> str:
    return f"{text}\n{_SEAL}{files.digest(text).hex()[:12]}\n"


def _read(path: Path) -> str:
    return path.read_bytes().decode("utf-8-sig", "replace").replace("\r\n", "\n")


def _is_edited(text: str) -> bool:
    return sealed(text.rpartition(f"\n{_SEAL}")[0]) != text


def write_folder(folder: str | os.PathLike[str], texts: dict[str, str], force: bool) -> dict[Path, Path]:
    """Gives the files that had been edited, each with the copy that was kept of it."""
    root = Path(folder)
    if root.exists() and not root.is_dir():
        raise Error(f"{root} is not a folder")
    wanted = {root / name: text for name, text in texts.items()}
    if odd := [path for path in (*wanted, root / OWN) if path.exists() and not path.is_file()]:
        raise Error(f"{odd[0]} is not a file, so nothing was written")
    found = {path: _read(path) for path in wanted if path.exists()}
    changing = [path for path, text in found.items() if text != wanted[path]]
    if changing and not force:
        raise Error(
            f"nothing was written, since {root} has another {listing(path.name for path in changing)}; "
            "--force replaces them, and keeps a copy of any that you have edited"
        )
    copies = {path: _spare_name(path) for path in changing if _is_edited(found[path])}
    outputs: list[tuple[Path, str | bytes]] = [(copy, path.read_bytes()) for path, copy in copies.items()]
    outputs += ((path, text) for path, text in wanted.items() if found.get(path) != text)
    if not (root / OWN).exists():
        outputs.append((root / OWN, _OWN_TEXT))
    root.mkdir(parents=True, exist_ok=True)
    files.write_together(outputs)
    return copies


def _spare_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.edited-{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))
