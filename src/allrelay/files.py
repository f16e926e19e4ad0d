"""Where the package keeps things, and how it writes a file whole or not at all."""

import os
import signal
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

_SEAL = 32  # bytes of SHA-256 in front of each cached item
_FATAL = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_drafts: dict[Path, IO[Any] | None] = {}  # each with its stream, once it is open


def shipped(folder: str) -> Path:
    """The `grammar` or `circuits` folder, in an installed package or in a checkout."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent.parent / folder


def _die_tidily(number: int, frame: object) -> None:
    for draft, stream in list(_drafts.items()):
        with suppress(OSError, ValueError):
            if stream:
                os.close(stream.fileno())  # Windows does not remove an open file
        with suppress(OSError):
            draft.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container outlives its own signal


@contextmanager
def _temporary(draft: Path) -> Iterator[None]:
    """Remove the file after the block, or on a signal that would end the process without unwinding."""
    taken = [number for number in _FATAL if signal.getsignal(number) == signal.SIG_DFL]
    _drafts[draft] = None
    with suppress(ValueError):  # only the main thread may handle signals
        for number in taken:
            signal.signal(number, _die_tidily)
    try:
        yield
    finally:
        with suppress(OSError):
            draft.unlink()
        del _drafts[draft]
        with suppress(ValueError):
            for number in taken:
                if signal.getsignal(number) is _die_tidily:
                    signal.signal(number, signal.SIG_DFL)


@contextmanager
def replacing(path: str | os.PathLike[str], mode: str = "w") -> Iterator[IO[Any]]:
    """Open a stream that takes the place of `path` only once the block has ended well."""
    # Text may name a file whose name the locale cannot decode.
    text = {"encoding": "utf-8", "errors": "surrogateescape", "newline": ""}
    options: dict[str, Any] = {} if "b" in mode else text
    if not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path)):
        # A pipe or a terminal cannot be replaced, and `open` refuses a folder, even one yet to be made.
        with open(path, mode, **options) as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".allrelay-{os.urandom(6).hex()}.part")
    try:
        with _temporary(draft):
            with open(draft, mode, **options) as stream:
                _drafts[draft] = stream
                yield stream
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            os.replace(draft, target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            error.filename = os.fspath(path)
        raise


def write(path: str | os.PathLike[str], content: str | bytes) -> None:
    write_together([(path, content)])


def write_together(contents: Iterable[tuple[str | os.PathLike[str], str | bytes]]) -> None:
    """No file is replaced until all are written, so a full disk never leaves a set half new."""
    with ExitStack() as drafts:
        for path, content in contents:
            with drafts.enter_context(replacing(path, "w" if isinstance(content, str) else "wb")) as stream:
                stream.write(content)


def digest(*parts: str | bytes) -> bytes:
    from hashlib import sha256

    return sha256(b"\0".join(p.encode() if isinstance(p, str) else p for p in parts)).digest()


def _cache_path(name: str, key: bytes) -> Path:
    folder = os.environ.get("ALLRELAY_CACHE")
    if not folder:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = os.path.join(home, "allrelay")
    return Path(folder, f"{name}-{key.hex()[:24]}")


def cached(name: str, key: bytes) -> bytes | None:
    """What `cache` stored under this name and key, or None if it is missing, damaged or foreign."""
    try:
        data = _cache_path(name, key).read_bytes()
    except (OSError, RuntimeError):
        return None
    return data[_SEAL:] if data[:_SEAL] == digest(key, data[_SEAL:]) else None


def cache(name: str, key: bytes, content: bytes) -> None:
    """Keep `content` for later runs, if there is anywhere to keep it."""
    with suppress(OSError, RuntimeError):
        path = _cache_path(name, key)
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        write(path, digest(key, content) + content)
