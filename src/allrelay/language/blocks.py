"""Files to statements: follow includes, pair each block with its `end`, and write out typicals."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from lark import Tree

from allrelay.diagnostics import Mistake, Place, Report, Source, limits, suggestion
from allrelay.language.chains import FlatChain, rung_row
from allrelay.language.decode import find_file, locate, read_source
from allrelay.language.lines import LogicalLine, statements
from allrelay.language.parser import Syntax, parse
from allrelay.language.quantities import dimension_of
from allrelay.language.quoting import unquoted
from allrelay.language.scope import Argument, Scope, Use, subtree, subtrees, token
from allrelay.netlist import fold

_OPENING = re.compile(
    r"(?:(?P<typical>typical)|(?P<scenario>scenario)|(?P<steps>steps))(?=[\s\"]|$)", re.IGNORECASE
)
_REPEAT = re.compile(r"repeat(?=\s|$)", re.IGNORECASE)
_RUNG: Syntax = Tree("rung", [])
_THOUSANDS = re.compile(r"[0-9]{3}(?![0-9])")
_CHARACTERS = 32  # so many weigh as one element, so that long text counts toward the limit too
_TOO_MUCH = f"written out, this has more than {limits.EXPANSION:,} statements and elements, the limit"


@dataclass(slots=True)
class Statement:
    """A statement or a step. `weight` is about the number of its elements.

    A block has a `body`. A rung has a `row`, and its tree is bare.
    """

    tree: Syntax
    scope: Scope
    weight: int
    body: "tuple[Statement, ...]" = ()
    row: FlatChain | None = None

    @property
    def kind(self) -> str:
        return str(self.tree.data)

    @property
    def call(self) -> Syntax | None:
        """The `use` or `do`, if this is one."""
        tree = subtree(self.tree, 0) if self.kind == "step" else self.tree
        return tree if tree.data in ("use", "do") else None

    @property
    def calls(self) -> bool:
        """It is a `use` or a `do`, or its body holds one."""
        return self.call is not None or any(inner.calls for inner in self.body)


class Reading:
    """The statements of one circuit, as its files are read."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.files: dict[str, None] = {}
        self.statements: list[Statement] = []
        self.blocks: dict[tuple[str, str], Statement] = {}
        """Typicals and runs of steps, by the word that calls them and `fold` of their name."""
        self.sought: list[str] = []
        """The files that includes name, whether they are there or not."""
        self._weights: dict[int, int] = {}
        self._spent = 0

    def read(self, source: Source, path: Path, depth: int = 0) -> None:
        """Take in a file's own statements, and then those of each file that it includes."""
        includes = []
        for statement in self.body(source, statements(source, self.report), None):
            kind = statement.kind
            if kind == "include":
                includes.append(statement)
            elif kind in ("typical", "steps"):
                with self.report:
                    self._define(statement)
            else:
                self.statements.append(statement)
        for statement in includes:
            with self.report:
                title = token(statement.tree, 0)
                written, place = statement.scope.title(title), statement.scope.place(title)
                named = locate(written, place)
                target = named if named.is_absolute() and os.path.exists(named) else find_file(written, path)
                if os.path.realpath(target) in self.files:
                    continue
                if depth >= limits.NESTING:
                    raise Mistake(place, f"includes nest more than {limits.NESTING} deep, the limit")
                self.sought.append(os.path.realpath(target))
                included = read_source(target, place)
                self.files[os.path.realpath(target)] = None
                self.read(included, target, depth + 1)

    def body(self, source: Source, lines: Iterable[LogicalLine], inside: str | None) -> list[Statement]:
        """Parse lines into statements, with the bodies of blocks folded into them."""
        top: list[Statement] = []
        opened: list[tuple[str, Scope, Statement | None, list[Statement]]] = []

        def close(ended: bool) -> None:
            kind, scope, block, body = opened.pop()
            if not ended:
                self.report.error(scope.whole, f"this {kind} has no end")
            if block:
                block.body = tuple(body)
                (opened[-1][3] if opened else top).append(block)

        for line in lines:
            scope = Scope(source, line)
            if line.text.lower() == "end":
                if opened:
                    close(True)
                else:
                    self.report.error(scope.whole, "this end has no scenario, typical or steps to close")
                continue
            row = rung_row(line.text) if line.sound else None
            opening = None if inside or row else _OPENING.match(line.text)
            kind = opening.lastgroup if opening else None
            while kind and opened and (opened[-1][0], kind) != ("typical", "scenario"):
                close(False)
            in_steps = (opened[-1][0] if opened else inside) in ("scenario", "steps", "repeat")
            if in_steps and not row and _REPEAT.match(line.text):
                kind = "repeat"
                if len(opened) > limits.NESTING:
                    raise self.report.give_up(
                        scope.whole, f"repeats nest more than {limits.NESTING} deep, the limit"
                    )
            statement = None
            if row and in_steps:
                self.report.error(scope.whole, "a rung cannot stand among steps; is an end missing above it?")
                self.lose(scope.whole)
            elif row:
                statement = Statement(_RUNG, scope, len(row.elements), row=row)
            elif line.sound:
                with self.report:
                    tree = parse(line, source, "step" if in_steps else "statement")
                    statement = Statement(tree, scope, _weight(line.text))
            if statement is None and not in_steps:
                self.lose(scope.whole)
            if kind:
                opened.append((kind, scope, statement, []))
            elif statement and statement.kind == "include" and opened:
                self.report.error(scope.whole, "an include cannot stand inside a typical")
            elif statement:
                (opened[-1][3] if opened else top).append(statement)
        while opened:
            close(False)
        return top

    def define_runs(self, places: Iterable[Place]) -> None:
        """Take in the runs of steps that begin at these places, in files that were read before."""
        starts: dict[Source, set[int]] = {}
        for place in places:
            starts.setdefault(place.source, set()).add(place.start)
        for source, wanted in starts.items():
            lines = statements(source, self.report)
            for first in lines:
                if first.start in wanted:
                    body, depth = [first], 1
                    while depth:
                        body.append(line := next(lines))
                        depth += bool(_REPEAT.match(line.text)) - (line.text.lower() == "end")
                    self._define(self.body(source, body, None)[0])

    def _define(self, block: Statement) -> None:
        name = block.scope.name(token(block.tree, 0))
        parameters = _parameters(block)
        if len(set(parameters)) < len(parameters):
            raise Mistake(block.scope.whole, f"{name.text} names a parameter twice")
        other = self.blocks.setdefault(("use" if block.kind == "typical" else "do", fold(name.text)), block)
        if other is not block:
            note = (other.scope.whole, "the first is here")
            raise Mistake(name.place, f"{block.kind} {name.text} is defined twice", note)

    def lose(self, place: Place) -> None:
        """Note a statement that could not be read, and so may have declared any of its words."""
        words = re.findall(r"`[^`\n]+`|[\w-]+", place.source.text[place.start : place.end])
        self.report.excused.update(fold(unquoted(word)) for word in words)

    def spend(self, amount: int, place: Place) -> None:
        """Count toward the limit of expansion."""
        self._spent += amount
        if self._spent > limits.EXPANSION:
            raise self.report.give_up(place, _TOO_MUCH)

    def written_out(self) -> list[Statement]:
        """Every statement, with each `use` replaced by its typical's statements."""
        sound = []
        for statement in self.statements:
            with self.report:
                self.spend(
                    statement.weight if statement.row else self.weigh(statement), statement.scope.whole
                )
                sound.append(statement)
        return list(self._expand(sound))

    def _expand(self, body: Iterable[Statement]) -> Iterator[Statement]:
        for statement in body:
            if statement.kind == "use":
                with self.report:
                    yield from self._expand(self.called(statement))
            else:
                yield statement

    def _callee(self, call: Syntax) -> Statement | None:
        return self.blocks.get((call.data, fold(unquoted(token(call, 0)))))

    def weigh(self, statement: Statement, within: tuple[int, ...] = ()) -> int:
        """Its size once written out, found without writing it out. Refuses one that has no end."""
        weight = statement.weight + sum(self.weigh(inner, within) for inner in statement.body)
        if (call := statement.call) is None or (block := self._callee(call)) is None:
            return weight
        if id(block) in within:
            problem = f"{block.kind} {token(block.tree, 0)} uses itself, so writing it out would never end"
            raise Mistake(statement.scope.whole, problem)
        if len(within) >= limits.NESTING:
            raise Mistake(statement.scope.whole, f"uses nest more than {limits.NESTING} deep, the limit")
        if id(block) not in self._weights:
            self._weights[id(block)] = self.weigh(block, (*within, id(block)))
        return weight + self._weights[id(block)]

    def called(self, statement: Statement) -> list[Statement]:
        """The body that a `use` or `do` stands for, in the scope of this call. It must have been weighed."""
        call, scope = statement.call, statement.scope
        assert call is not None
        if (block := self._callee(call)) is None:
            known = [token(b.tree, 0) for (word, _), b in self.blocks.items() if word == call.data]
            what, name = "typical" if call.data == "use" else "run of steps", unquoted(token(call, 0))
            hint = "" if fold(name) in self.report.excused else suggestion(name, known)
            if "{" in name:
                hint = f"; an argument cannot name a {what}"
            raise Mistake(
                scope.place(call.children[0]), f"there is no {what} {name}{hint}", missing=fold(name)
            )
        name, parameters = unquoted(token(block.tree, 0)), _parameters(block)
        items = [item for given in subtrees(call) for item in subtrees(given)]
        arguments = [scope.argument(item) for item in items]
        if len(arguments) > len(parameters):
            arguments = _rejoined(arguments, [scope.place(item) for item in items])
        if len(arguments) != len(parameters):
            wanted = (
                f"{len(parameters)} argument{'' if len(parameters) == 1 else 's'} ({', '.join(parameters)})"
            )
            note = (block.scope.whole, "it is defined here")
            problem = f"{name} takes {wanted}, but this gives {len(arguments)}"
            if len(arguments) > len(parameters) and re.search("[0-9],[0-9]", scope.line.text):
                problem += "; a comma parts arguments, and a decimal takes a point"
            raise Mistake(scope.whole, problem, note)
        self.spend(sum(len(argument.text) for argument in arguments) // _CHARACTERS, scope.whole)
        use = Use(name, scope.whole, dict(zip(parameters, arguments, strict=True)), scope.use)
        depth, outer = 0, use.outer
        while outer:
            depth, outer = depth + 1, outer.outer
        if depth >= limits.NESTING:
            raise self.report.give_up(scope.whole, f"uses nest more than {limits.NESTING} deep, the limit")
        return _within(block.body, use)


def _weight(text: str) -> int:
    return 1 + max(sum(map(text.count, ("--", "–", "—", "|", "&", ","))), len(text) // _CHARACTERS)


def _rejoined(arguments: list[Argument], places: list[Place]) -> list[Argument]:
    """The arguments, with any such as `6,000 ohms` that was parted at its comma made whole again."""
    joined = arguments[-1:]
    for argument, (place, after) in zip(arguments[-2::-1], reversed(list(pairwise(places))), strict=True):
        rest = joined[-1].text
        number = argument.text.isdigit() and place.end + 1 == after.start
        if number and _THOUSANDS.match(rest) and dimension_of(rest):
            joined[-1] = argument._replace(text=f"{argument.text},{rest}")
        else:
            joined.append(argument)
    return joined[::-1]


def _within(body: Iterable[Statement], use: Use) -> list[Statement]:
    return [
        Statement(s.tree, s.scope.within(use), s.weight, s.body and tuple(_within(s.body, use)), s.row)
        for s in body
    ]


def _parameters(block: Statement) -> list[str]:
    return [fold(unquoted(str(name))) for names in subtrees(block.tree) for name in names.children]
