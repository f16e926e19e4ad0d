"""Cuts the kernel down to what one circuit can reach: no mesh solver without a mesh, and never the log.

An expression may have a known set of values, such as all that its table holds. A test that can go only
one way loses its other branch. A local or a part of the state counts as zero for ever until code that
can be reached is found to change it. Last, whatever is stored and never read is dropped.
"""

import ast
import operator
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from allrelay.export.c.source import KernelSource, Untranslatable, assignment, calls, field_of, reads, targets

Values = frozenset[int] | None
"""All that something can be, if that is known."""

_OPERATORS: dict[type, Callable[..., int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Not: operator.not_,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
}
_ZERO, _EITHER = frozenset({0}), frozenset({0, 1})
_UNMOVED_BY_ZERO = ast.Add | ast.Sub | ast.BitOr | ast.BitXor
_PAIRS = 64  # of operands' values, that are worth trying


class Facts(NamedTuple):
    tables: Mapping[str, Values]
    changing: Collection[str]
    """The parts of the state that do not start at zero, or that hold floats."""
    wanted: Collection[str]
    """The parts of the state that are read from outside."""
    unused: Collection[str]
    """The constants that nothing ever equals."""
    frozen: Collection[str]
    """The parts of the state that are to stay zero, whatever is stored in them."""


def pruned(source: KernelSource, entry: str, facts: Facts) -> dict[str, ast.FunctionDef]:
    """The functions that are left, each after those that it calls."""
    changing = set(facts.changing)
    while True:
        known = len(changing)
        functions = _Pass(source, source.functions, facts, changing, None).run(entry)
        if len(changing) == known:
            break
    read: dict[str, set[str]] = {}
    while read != (read := {name: reads(function) for name, function in functions.items()}):
        functions = _Pass(source, functions, facts, changing, read).run(entry)
    return functions


@cache
def _assignments(function: ast.FunctionDef) -> dict[str, int]:
    """How many there are to each local, but for parameters and the counters of loops."""
    counts = Counter(target.id for target in targets(function) if isinstance(target, ast.Name))
    given = {argument.arg for argument in function.args.args}
    given |= {ast.unparse(node.target) for node in ast.walk(function) if isinstance(node, ast.For)}
    return {name: count for name, count in counts.items() if name not in given}


@cache
def _effects(function: ast.FunctionDef) -> tuple[bool, list[str]]:
    return any(map(field_of, targets(function))), calls(function)


def _truth(values: Values) -> bool | None:
    return None if values is None or (0 in values and len(values) > 1) else 0 not in values


def _ends(body: Sequence[ast.stmt]) -> bool:
    match body:
        case [*_, ast.If(_, then, otherwise)]:
            return _ends(then) and _ends(otherwise)
    return bool(body) and isinstance(body[-1], ast.Return | ast.Break | ast.Continue)


class _Pass:
    """With `read`, which has what each function reads, stores that nothing reads are dropped too."""

    def __init__(
        self,
        source: KernelSource,
        functions: Mapping[str, ast.FunctionDef],
        facts: Facts,
        changing: set[str],
        read: Mapping[str, set[str]] | None,
    ) -> None:
        self.source, self.functions, self.facts, self.read = source, functions, facts, read
        self.changing = changing
        """Parts of the state, and locals as "function.name"."""
        self.read_anywhere = {f"m.{name}" for name in facts.wanted}.union(*(read or {}).values())
        self.done: dict[str, ast.FunctionDef] = {}
        self.within: list[tuple[str, dict[str, Values]]] = []
        """Each function that is being pruned, with the values of its locals."""

    def run(self, entry: str) -> dict[str, ast.FunctionDef]:
        self.function(entry)
        return self.done

    def function(self, name: str) -> ast.FunctionDef:
        if name not in self.done:
            own = _assignments(self.source.functions[name])
            self.within.append(
                (name, {local: _ZERO for local in own if f"{name}.{local}" not in self.changing})
            )
            function = copy(self.functions[name])
            function.body = self.block(function.body)
            self.done[name] = function
            self.within.pop()
        return self.done[name]

    def writes(self, name: str) -> bool:
        own, called = _effects(self.source.functions[name]) if name in self.source.functions else (False, [])
        return own or any(map(self.writes, called))

    def pure(self, node: ast.AST) -> bool:
        return not any(map(self.writes, calls(node)))

    # Statements

    def block(self, body: Sequence[ast.stmt]) -> list[ast.stmt]:
        kept: list[ast.stmt] = []
        for node in body:
            kept += self.statement(node)
            if _ends(kept):
                break
        return kept

    def statement(self, node: ast.stmt) -> list[ast.stmt]:
        match node:
            case ast.Assign([target], value):
                return self.store(target, None, value)
            case ast.AugAssign(target, op, value):
                return self.store(target, op, value)
            case ast.If(test, then, otherwise):
                test, values = self.expression(test)
                if (truth := _truth(values)) is not None:
                    return self.effect(test) + self.block(then if truth else otherwise)
                then, otherwise = self.block(then), self.block(otherwise)
                if otherwise and not then:
                    return [ast.If(ast.UnaryOp(ast.Not(), test), otherwise, [])]
                return [ast.If(test, then, otherwise)] if then else self.effect(test)
            case ast.While(test, body, []):
                test, values = self.expression(test)
                return (
                    self.effect(test) if _truth(values) is False else [ast.While(test, self.block(body), [])]
                )
            case ast.For(target, ast.Call(ast.Name("range") as name, bounds), body, []):
                bounds, limits = map(list, zip(*map(self.expression, bounds), strict=True))
                span = ast.Call(name, bounds, [])
                first, last = (_ZERO, *limits[:2])[-2:]
                if limits[2:] and ast.literal_eval(bounds[2]) < 0:
                    first, last = last, first
                body = [] if first and last and min(first) >= max(last) else self.block(body)
                return [ast.For(target, span, body, [], lineno=0)] if body else self.effect(span)
            case ast.Expr(ast.Call(ast.Name(called), arguments) as call):
                call_left = self.expression(call)[0]
                if all(isinstance(s, ast.Expr) and not calls(s) for s in self.done[called].body):
                    return [effect for a in arguments for effect in self.effect(self.expression(a)[0])]
                return [ast.Expr(call_left)]
            case ast.Return(ast.expr() as value):
                return [ast.Return(self.expression(value)[0])]
            case ast.Return() | ast.Break() | ast.Continue() | ast.Expr(ast.Constant(str())):
                return [node]
            case ast.Pass():
                return []
        raise Untranslatable(node)

    def effect(self, node: ast.expr) -> list[ast.stmt]:
        """What is left of an expression whose value is not wanted."""
        return [] if self.pure(node) else [ast.Expr(node)]

    def store(self, target: ast.expr, op: ast.operator | None, value: ast.expr) -> list[ast.stmt]:
        value, values = self.expression(value)
        function, known = self.within[-1]
        idle = values == _ZERO and isinstance(op, _UNMOVED_BY_ZERO)
        keeps_zero = values == _ZERO or isinstance(op, ast.BitAnd | ast.Mult)
        if isinstance(target, ast.Name):
            count, name = (
                _assignments(self.source.functions[function]).get(target.id),
                f"{function}.{target.id}",
            )
            idle |= count is not None and name not in self.changing and keeps_zero
            if not idle:
                self.changing.add(name)
                known[target.id] = values if count == 1 else None
            idle |= self.read is not None and target.id not in self.read[function]
        elif name := field_of(target) or "":
            idle |= name in self.facts.frozen or (name not in self.changing and keeps_zero)
            idle |= self.read is not None and f"m.{name}" not in self.read_anywhere
            self.changing.update(() if idle else [name])
        if isinstance(target, ast.Subscript):
            target = ast.Subscript(target.value, self.expression(target.slice)[0], ast.Store())
            if idle:
                return self.effect(value) + self.effect(target.slice)
        if idle:
            return self.effect(value)
        return [ast.AugAssign(target, op, value) if op else assignment(target, value)]  # type: ignore[arg-type]

    # Expressions

    def expression(self, node: ast.expr) -> tuple[ast.expr, Values]:
        node, values = self.parts(node)
        if values and len(values) == 1 and not self.named(node) and self.pure(node):
            return ast.Constant(min(values)), values
        return node, values

    def named(self, node: ast.expr) -> bool:
        """Whether it is a constant that reads better than its value would."""
        match node:
            case ast.Name(name):
                return name in self.source.constants
            case ast.UnaryOp(ast.Invert(), operand):
                return self.named(operand)
        return isinstance(node, ast.Attribute) and node.attr in self.facts.tables

    def parts(self, node: ast.expr) -> tuple[ast.expr, Values]:
        match node:
            case ast.Constant(number):
                return node, frozenset({number}) if isinstance(number, int) else None
            case ast.Name(name):
                constant, known = self.source.constants.get(name), self.within[-1][1]
                return node, frozenset({constant}) if isinstance(constant, int) else known.get(name)
            case ast.Attribute(_, name):
                return node, self.facts.tables.get(name, None if name in self.changing else _ZERO)
            case ast.Subscript(column, index):
                return ast.Subscript(column, self.expression(index)[0], ast.Load()), self.parts(column)[1]
            case ast.Call(ast.Name(name) as called, arguments, []):
                if name in self.functions:
                    self.function(name)
                return ast.Call(called, [self.expression(argument)[0] for argument in arguments], []), None
            case ast.UnaryOp(op, operand):
                operand, values = self.expression(operand)
                return ast.UnaryOp(op, operand), _apply(op, values)
            case ast.BinOp(left, op, right):
                return self.arithmetic(left, op, right)
            case ast.Compare(_, [ast.Eq()], [ast.Name(name)]) if name in self.facts.unused:
                return node, _ZERO
            case ast.Compare(_, [ast.Lt() | ast.GtE() as relation], [ast.Attribute(_, name)]) if (
                self.facts.tables.get(name) == _ZERO
            ):
                return node, frozenset({isinstance(relation, ast.GtE)})  # no number is below a count of none
            case ast.Compare(left, [relation], [right]):
                (left, one), (right, other) = self.expression(left), self.expression(right)
                return ast.Compare(left, [relation], [right]), _apply(relation, one, other) or _EITHER
            case ast.BoolOp(op, operands):
                return self.logic(op, operands)
            case ast.IfExp(test, then, otherwise):
                test, values = self.expression(test)
                if (truth := _truth(values)) is not None and self.pure(test):
                    return self.expression(then if truth else otherwise)
                (then, one), (otherwise, other) = self.expression(then), self.expression(otherwise)
                return ast.IfExp(test, then, otherwise), one and other and one | other
        raise Untranslatable(node)

    def arithmetic(self, left: ast.expr, op: ast.operator, right: ast.expr) -> tuple[ast.expr, Values]:
        (left, one), (right, other) = self.expression(left), self.expression(right)
        if other == _ZERO and isinstance(op, _UNMOVED_BY_ZERO) and self.pure(right):
            return left, one
        if one == _ZERO and isinstance(op, ast.Add | ast.BitOr | ast.BitXor) and self.pure(left):
            return right, other
        masked = isinstance(op, ast.BitAnd | ast.Mult) and _ZERO in (one, other)
        return ast.BinOp(left, op, right), _ZERO if masked else _apply(op, one, other)

    def logic(self, op: ast.boolop, operands: Sequence[ast.expr]) -> tuple[ast.expr, Values]:
        deciding = isinstance(op, ast.Or)
        kept: list[ast.expr] = []
        for operand in operands:
            operand, values = self.expression(operand)
            if _truth(values) == deciding:
                return ast.BoolOp(op, [*kept, operand]), frozenset({deciding})
            if _truth(values) is None or not self.pure(operand):
                kept.append(operand)
        if not kept:
            return ast.Constant(not deciding), frozenset({not deciding})
        return ast.BoolOp(op, kept) if len(kept) > 1 else kept[0], None


def _apply(op: ast.AST, *operands: Any) -> Values:
    if type(op) not in _OPERATORS or None in operands:
        return None
    fewest, most = min(map(len, operands)), max(map(len, operands))
    if fewest * most > _PAIRS and not (fewest == 1 and isinstance(op, ast.cmpop)):
        return None
    return frozenset(_OPERATORS[type(op)](*values) for values in product(*operands))
