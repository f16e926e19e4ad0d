"""From a path or bytes to clean text, however the file was saved."""

import codecs
import os
import re
import stat
import unicodedata
from pathlib import Path

from allrelay import files
from allrelay.diagnostics import Mistake, Place, Source, limits, suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = r"\x01-\x08\x0e-\x1f\x7f"
_BINARY = re.compile(rf"[\x00{_STRAY}]")
_SIGN = r"[^\w\s\x00-\x7f]"
_LINE_END = re.compile(r"\r\r?\n|[\r\u2028\u2029\x85]")
_END_OF_FILE = "\x1a"  # DOS editors put it after the last line
_WINDOWS = {n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(0x80, 0xA0)}


def examples() -> dict[str, Path]:
    """The top file of each plant that ships with the package."""
    tops = (folder / f"{folder.name}.relay" for folder in sorted(files.shipped("circuits").iterdir()))
    return {top.stem: top for top in tops if top.is_file()}


def locate(written: str, at: Place | None = None) -> Path:
    """The path that `example:NAME` or `library:NAME` stands for. Any other path is itself."""
    scheme, _, name = written.partition(":")
    if scheme.lower() == "example" and name:
        choices = examples()
    elif scheme.lower() == "library" and name:
        choices = {
            path.stem: path for path in sorted((files.shipped("circuits") / "library").glob("*.relay"))
        }
    else:
        return Path(written)
    found = choices.get(name.lower().removesuffix(".relay"))
    if found is None:
        hint = suggestion(name, choices, f"; there are: {', '.join(choices)}")
        raise Mistake(at or Place(Source(written, ""), 0, 0), f"there is no {written}{hint}")
    return found


def find_file(written: str, beside: Path) -> Path:
    """The file that an include in the file `beside` names, even with backslashes or in another case."""
    exact = beside.parent / written
    if os.path.exists(exact):
        return exact
    path = beside.parent
    for part in Path(written.replace("\\", "/")).parts:
        if not os.path.exists(path / part) and os.path.isdir(path) and os.access(path, os.R_OK):
            alike = [name for name in os.listdir(path) if _loosely(name) == _loosely(part)]
            part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def read_source(path: str | Path, included_at: Place | None = None, *, stray_codes: bool = False) -> Source:
    """Read and `decode` a file. Raises a `Mistake` if that cannot be done."""
    at = included_at or Place(Source(str(path), ""), 0, 0)
    try:
        mode = os.stat(path).st_mode
        if not (stat.S_ISREG(mode) or (stat.S_ISFIFO(mode) and not included_at)):
            what = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
            raise Mistake(at, f"cannot read {path}: it is {what}, not a file")
        with open(path, "rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise Mistake(at, f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    return decode(data, str(path), included_at, stray_codes=stray_codes)


def decode(
    data: bytes | str, path: str, included_at: Place | None = None, *, stray_codes: bool = False
) -> Source:
    """Text in NFC with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252.

    A control code marks a file as binary. With `stray_codes` only NUL does, and the rest are spaces.
    """
    at = included_at or Place(Source(path, ""), 0, 0)
    if len(data) > limits.FILE_BYTES:
        raise Mistake(at, f"{path} is larger than {limits.FILE_BYTES // 2**20} MiB, the limit")
    try:
        text = data.encode().decode() if isinstance(data, str) else _text_of(data)
    except UnicodeError:
        raise Mistake(at, f"{path} is not a text file, or its UTF-16 is cut short") from None
    text = text.replace("\ufeff", "")
    if "\r" in text or not text.isascii():
        text = _LINE_END.sub("\n", text)
    if text.rstrip().endswith(_END_OF_FILE):
        text = text.rstrip().rstrip(_END_OF_FILE)
    if stray_codes:
        text = re.sub(f"[{_STRAY}]", " ", text)
    if binary := _BINARY.search(text):
        line = text.count("\n", 0, binary.start()) + 1
        raise Mistake(at, f"{path} is not a text file: line {line} holds the code {ord(binary[0]):#04x}")
    if text.isascii():
        return Source(path, text, included_at)
    # Putting marks in order takes time as the square of their number.
    for signs in re.findall(f"(?<!{_SIGN}){_SIGN}{{{limits.NAME_LENGTH},}}", text):
        if sum(unicodedata.category(sign)[0] == "M" for sign in signs) >= limits.NAME_LENGTH:
            raise Mistake(at, f"{path} is not a text file: it holds {len(signs):,} accents in a row")
    return Source(path, unicodedata.normalize("NFC", text), included_at)


def _text_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(_WINDOWS)
