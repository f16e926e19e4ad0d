"""CSV in which text stays text. A spreadsheet pays no heed to quotes, so some cells get an apostrophe too."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_ENDING = "uary|ruary|ch|il|e|y|ust|t|tember|ober|ember"
_FIGURES = r"[\d\s.,:/_%$€£()+-]"

# A formula, a number, a date, a time of day, or a word that stands for a value.
_MISREAD = re.compile(
    rf"""[\s='+@#-].*
    | (?=.*\d) {_FIGURES}* (?: (?: e | [ap]m? | (?:{_MONTH})(?:{_ENDING})? ) {_FIGURES}* )?
    | 0x[\da-f]+ | true | false | nan | n/?a | null | none | inf(?:inity)?""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def _cell(value: object) -> object:
    misread = isinstance(value, str) and _MISREAD.fullmatch(unicodedata.normalize("NFKC", value))
    return f"'{value}" if misread else value


def sheet(rows: Iterable[Iterable[object]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
        map(_cell, row) for row in rows
    )
    return stream.getvalue()
