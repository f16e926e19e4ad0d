"""A circuit's tables and state as C declares them, each column in the narrowest type that holds it."""

import textwrap
from collections.abc import Collection, Iterable, Sequence

from allrelay.compiler.offsets import offsets
from allrelay.compiler.tables import Tables
from allrelay.diagnostics import limits
from allrelay.export.c.pruning import Values
from allrelay.export.c.translation import Member, literal
from allrelay.kernel.layout import FIELDS, Machine

MEMO_ROWS = 64
"""Answers that are remembered for one mesh, at most."""

NUMBERING = frozenset(
    ("timer_slot", "moving", "moved", "review", "flying", "pending", "waiting", "cluster", "block", "row")
)
"""Columns of the state that hold only the number of a chunk, an event, a node, a position or a junction."""

_FEWEST_BYTES = 33
"""GCC follows paths that no run takes, and warns of a store to the byte just past a column, or past one so
short that it unrolls the loop whole. So the state's columns of bytes have room to spare."""

_TYPES = {"": "int64_t", "B": "uint8_t", "i": "int32_t", "q": "int64_t", "d": "double"}
_BYTES = {"uint8_t": 1, "int8_t": 1, "int16_t": 2, "int32_t": 4, "int64_t": 8, "double": 8}


def narrowest(values: Collection[float]) -> str:
    """Signed beyond a byte, since C's arithmetic on wider unsigned types wraps."""
    least, most = min(values, default=0), max(values, default=0)
    if isinstance(most, float):
        return "double"
    if least >= 0 and most < 256:
        return "uint8_t"
    return next(f"int{bits}_t" for bits in (8, 16, 32, 64) if max(most, ~int(least)) < 1 << bits - 1)


def braced(items: Iterable[str], indent: str = "") -> str:
    """C has no empty array, so one gets a zero that nothing reads."""
    text, inner = ", ".join(items) or "0", indent + "    "
    lines = textwrap.wrap(text, 110, initial_indent=inner, subsequent_indent=inner)
    return f"{{{text}}}" if len(text) < 60 else "\n".join(["{", *lines, indent + "}"])


def array(name: str, values: Sequence[float]) -> str:
    return f"static const {narrowest(values)} {name}[] = {braced(map(literal, values))};"


class Storage:
    def __init__(self, tables: Tables) -> None:
        machine = Machine(tables.words, tables.blank_state())
        self.contents: dict[str, list[float]] = {
            name: getattr(machine, name).tolist() if code else [getattr(machine, name)]
            for name, (_, code, _) in FIELDS.items()
        }
        """Of a table; or of a part of the state, before power-up."""
        self._shrink_memo()
        self._shrink_reviews()
        self._tables = [name for name, field in FIELDS.items() if field.home == "tables"]
        self._state = [name for name, field in FIELDS.items() if field.home != "tables"]
        self.constants = {
            name.upper(): self.contents[name][0] for name in self._tables if not FIELDS[name].code
        }
        self.values: dict[str, Values] = {
            name: None if FIELDS[name].code == "d" else frozenset(map(int, self.contents[name] or [0]))
            for name in self._tables
        }
        self.changing = {name for name in self._state if FIELDS[name].code == "d" or any(self.contents[name])}
        counts = (len(self.contents[name]) for name in ("fan_link", "cluster"))
        self._numbers = narrowest([-1, limits.POSITIONS, *counts])
        self.members = {name: self._member(name) for name in FIELDS}

    def _shrink_memo(self) -> None:
        contents = self.contents
        rows = [min(int(mask) + 1, MEMO_ROWS) for mask in contents["memo_mask"]]
        firsts = offsets(
            count * int(width) for count, width in zip(rows, contents["memo_width"], strict=True)
        )
        contents["memo_start"], contents["memo"] = list(firsts), [0] * firsts[-1]
        contents["memo_mask"] = [count - 1 for count in rows]

    def _shrink_reviews(self) -> None:
        """A contact has an entry for closing and one for opening, and a wave or a `put` applies only one.

        Beside those, `review` holds what a wave leaves there, or the armatures that wait and that land.
        """
        contents = self.contents
        nodes, first_inner = int(contents["nodes"][0]), contents["first_inner"][0]
        fed = [node for node, step in zip(contents["fan_node"], contents["fan_step"], strict=True) if step]
        contents["review_room"] = [nodes]
        contents["review"] = [0] * (2 * nodes + len(fed) // 2 + 1)
        contents["pending"] = [0] * (max(nodes, sum(node >= first_inner for node in fed) // 2) + 1)

    def _member(self, name: str) -> Member:
        home, code, _ = FIELDS[name]
        if home != "tables":
            return Member(f"m->{name}", self._numbers if name in NUMBERING else _TYPES[code])
        if not code:
            return Member(name.upper(), "int32_t")
        return Member(f"table.{name}", "double" if code == "d" else narrowest(self.contents[name]))

    def _widest_first(self, names: Iterable[str], used: Collection[str]) -> list[str]:
        """So that a struct needs no padding."""
        return sorted((n for n in names if n in used), key=lambda name: -_BYTES[self.members[name].type])

    def _declarations(self, names: Iterable[str]) -> str:
        def length(name: str) -> str:
            home, code, _ = FIELDS[name]
            count = len(self.contents[name])
            spare = home != "tables" and code == "B"
            return f"[{max(_FEWEST_BYTES, count + 1) if spare else max(1, count)}]" if code else ""

        return "\n".join(f"    {self.members[name].type} {name}{length(name)};" for name in names)

    def state(self, used: Collection[str]) -> str:
        """The members of the struct."""
        return self._declarations(self._widest_first(self._state, used))

    def tables(self, used: Collection[str]) -> str:
        """In one struct, so that one register reaches them all."""
        names = self._widest_first(self._tables, used)
        rows = [f"    /* {name} */ {braced(map(literal, self.contents[name]), '    ')}" for name in names]
        return "\n".join(
            ["static const struct {", self._declarations(names), "} table = {", ",\n".join(rows), "};"]
        )

    def blanking(self, used: Collection[str]) -> tuple[str, str]:
        """Arrays, and statements that copy them into the parts of the state that do not start at zero."""
        arrays, statements = [], []
        for name in self._state:
            if name in used and any(values := self.contents[name]):
                arrays.append(array(f"blank_{name}", values))
                target = f"m->{name}[n]" if FIELDS[name].code else f"m->{name}"
                statements.append(
                    f"    for (size_t n = 0; n < {len(values)}; n++) {target} = blank_{name}[n];"
                )
        return "\n".join(arrays), "\n".join(statements)
