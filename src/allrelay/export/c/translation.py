"""Functions of the kernel, from Python's syntax trees to C99.

An int is an `int64_t`, as it is under numba, whatever its column's type and the width of the target's
`int`. Tables are members of `table`, and the state is behind `m`. Constants become macros.
"""

import ast
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from allrelay.export.c.source import Untranslatable, field_of, reads, targets


class CType(IntEnum):
    """What C makes of an expression. Arithmetic on one below WIDE is done in an `int`."""

    BOOL = 0
    BYTE = 1
    NARROW = 2
    WIDE = 3
    REAL = 4


class Member(NamedTuple):
    """How C spells a field of the machine, and its type."""

    spelling: str
    type: str


class _Code(NamedTuple):
    text: str
    kind: CType
    operator: str = ""
    """The outermost, if it may need brackets."""


_KINDS = {"uint8_t": CType.BYTE, "int8_t": CType.BYTE, "int64_t": CType.WIDE, "double": CType.REAL}
_LOCALS = {CType.BOOL: "int", CType.WIDE: "int64_t", CType.REAL: "double"}
_ANNOTATIONS = {"bool": CType.BOOL, "float": CType.REAL}
_TYPES = {"Machine": "machine *", "Ints": "const int64_t *", "None": "void ", "int": "int64_t "}
_TYPES |= {"bool": "int ", "float": "double "}
_SIGNS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.RShift: ">>",
    ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.And: "&&", ast.Or: "||",
    ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
    ast.USub: "-", ast.Invert: "~", ast.Not: "!",
}  # fmt: skip
_RELATIONS = ("==", "!=", "<", "<=", ">", ">=")
_TIGHTER = {
    **dict.fromkeys(("+", "-"), ("*", "/")),
    **dict.fromkeys(_RELATIONS, ("*", "/", "+", "-")),
    **dict.fromkeys(("&&", "||", "?"), (*_RELATIONS, "!")),
}
"""Operators that need no brackets inside another. C allows more, but compilers warn of them."""

_AS_FUNCTIONS: dict[type, str] = {ast.LShift: "shift_left", ast.FloorDiv: "floor_div", ast.Mod: "floor_mod"}
_SUPPORT = {
    "shift_left": "(int64_t)((uint64_t)a << b)",
    "floor_div": "a / b - (a % b != 0 && (a < 0) != (b < 0))",
    "floor_mod": "a % b + (a % b != 0 && (a < 0) != (b < 0) ? b : 0)",
}
_RESERVED = frozenset(
    """auto case catch char const default delete do double enum explicit export extern friend goto inline
    long machine mutable namespace new operator private protected public register restrict short signed
    sizeof static struct switch table template this throw typedef union unsigned using virtual void
    volatile""".split()  # noqa: SIM905
)
_WIDTH = 110


def literal(number: float) -> str:
    """Long enough for its value, since C picks the type of a decimal constant to fit."""
    return repr(number) if isinstance(number, float) else str(int(number))


def translate(
    functions: Mapping[str, ast.FunctionDef], constants: Mapping[str, float], members: Mapping[str, Member]
) -> str:
    """Each function must come after those that it calls."""
    text = "\n\n".join(_Function(own, functions, constants, members).text() for own in functions.values())
    support = [
        f"static inline int64_t {name}(int64_t a, int64_t b) {{ return {value}; }}\n\n"
        for name, value in _SUPPORT.items()
        if f"{name}(" in text
    ]
    return "".join(support) + text


def macros(constants: Mapping[str, float], code: str) -> str:
    """Of the constants that some code uses."""
    used = set(re.findall(r"\b[A-Z]\w*", re.sub(r"(?s)/\*.*?\*/", "", code)))
    spelled = {name: literal(value) for name, value in constants.items() if name in used}
    return "\n".join(f"#define {name} {f'({v})' if v[0] == '-' else v}" for name, v in spelled.items())


def _number(text: str, value: float) -> _Code:
    operator = "sign" if text.startswith("-") else ""
    if isinstance(value, bool | float):
        return _Code(text, CType.BOOL if isinstance(value, bool) else CType.REAL, operator)
    return _Code(text, CType.BYTE if abs(value) < 256 else CType.NARROW, operator)


def _inside(code: _Code, sign: str, first: bool = False) -> str:
    chained = first and code.operator == sign and sign not in _RELATIONS
    chained |= first and {code.operator, sign} == {"+", "-"}
    bare = code.operator == "" or chained or code.operator in _TIGHTER.get(sign, ())
    return code.text if bare or (code.operator == "sign" and sign != "sign") else f"({code.text})"


def _joined(left: _Code, sign: str, right: _Code, kind: CType) -> _Code:
    return _Code(f"{_inside(left, sign, True)} {sign} {_inside(right, sign)}", kind, sign)


def _cast(code: _Code, kind: CType) -> _Code:
    return code if code.kind == kind else _Code(f"({_LOCALS[kind]}){_inside(code, 'cast')}", kind)


def _choice(test: _Code, then: _Code, otherwise: _Code) -> _Code:
    text = f"{_inside(test, '?')} ? {_inside(then, '+')} : {_inside(otherwise, '+')}"
    return _Code(text, max(then.kind, otherwise.kind), "?")


def _folded(line: str) -> list[str]:
    indent = " " * (len(line) - len(line.lstrip()) + 8)
    return textwrap.wrap(
        line, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


class _Function:
    def __init__(
        self,
        function: ast.FunctionDef,
        functions: Mapping[str, ast.FunctionDef],
        constants: Mapping[str, float],
        members: Mapping[str, Member],
    ) -> None:
        self.function, self.functions, self.constants, self.members = function, functions, constants, members
        self.parameters = {a.arg: ast.unparse(a.annotation or a) for a in function.args.args}
        self.kinds = {name: _ANNOTATIONS.get(kind, CType.WIDE) for name, kind in self.parameters.items()}
        self.declared: dict[str, CType] = {}
        self.looping: list[str] = []

    def text(self) -> str:
        function, kinds = self.function, None
        while kinds != self.kinds:  # a local is as wide as the widest value that it is given
            kinds, body = dict(self.kinds), list(self.block(function.body, "    "))
        used = set(re.findall(r"(?<![\w.>])\w+", "\n".join(body)))
        start = [
            f"    {spelling} {', '.join(names)};"
            for kind, spelling in _LOCALS.items()
            if (names := [f"{self.local(name)} = 0" for name, own in self.declared.items() if own == kind])
        ]
        start += [
            f"    (void){self.local(name)};" for name in self.parameters if self.local(name) not in used
        ]
        hot = any(ast.unparse(mark) == "inlined" for mark in function.decorator_list)
        opening = f"static {'HOT' if hot else 'APART'} {_TYPES[ast.unparse(function.returns or function)]}"
        parameters = ", ".join(_TYPES[kind] + self.local(name) for name, kind in self.parameters.items())
        comment = (ast.get_docstring(function) or "").replace("*/", "* /").replace("\n", "\n   ")
        lines = [f"{opening}{function.name}({parameters})", "{", *start, *body, "}"]
        lines = [part for line in lines for part in _folded(line)]
        if comment:
            lines.insert(0, f"/* {comment} */")
        return re.sub(r" +\n", "\n", "\n".join(lines))

    def local(self, name: str) -> str:
        shadowing = name in self.looping and name in self.declared
        return f"{name}_" if shadowing or name in _RESERVED or name in self.functions else name

    # Statements

    def block(self, body: Sequence[ast.stmt], indent: str) -> Iterator[str]:
        for node in body:
            yield from (indent + line for line in self.statement(node))

    def statement(self, node: ast.stmt) -> Iterator[str]:
        match node:
            case ast.Assign([target], value):
                code = self.expression(value)
                yield f"{self.target(target, code.kind)} = {code.text};"
            case ast.AugAssign(target, op, value):
                whole = self.expression(ast.BinOp(target, op, value))
                stored = self.target(target, whole.kind)
                if type(op) in _AS_FUNCTIONS:
                    yield f"{stored} = {whole.text};"
                else:
                    yield f"{stored} {_SIGNS[type(op)]}= {self.expression(value).text};"
            case ast.If():
                yield from self.branches(node, "if")
            case ast.While(test, body):
                yield "for (;;) {" if isinstance(test, ast.Constant) else f"while ({self.test(test).text}) {{"
                yield from (*self.block(body, "    "), "}")
            case ast.For(ast.Name(name), ast.Call(_, bounds), body):
                yield from self.loop(node, name, bounds, body)
            case ast.Return(value):
                yield f"return {self.expression(value).text};" if value else "return;"
            case ast.Break() | ast.Continue():
                yield f"{type(node).__name__.lower()};"
            case ast.Expr(ast.Constant(str())):
                pass
            case ast.Expr(value):
                code = self.expression(value)
                yield f"{code.text};" if isinstance(value, ast.Call) else f"(void)({code.text});"
            case _:
                raise Untranslatable(node)

    def target(self, node: ast.expr, kind: CType) -> str:
        if isinstance(node, ast.Name):
            kind = kind if kind in _LOCALS else CType.WIDE
            if node.id not in self.parameters and node.id not in self.looping:
                kind = max(kind, self.kinds.get(node.id, kind))
                self.kinds[node.id] = self.declared[node.id] = kind
            elif node.id in self.looping or kind > self.kinds[node.id]:
                raise Untranslatable(node)
        return self.expression(node).text

    def branches(self, node: ast.If, opening: str) -> Iterator[str]:
        yield f"{opening} ({self.test(node.test).text}) {{"
        yield from self.block(node.body, "    ")
        match node.orelse:
            case [ast.If() as other]:
                yield from self.branches(other, "} else if")
            case []:
                yield "}"
            case _:
                yield from ("} else {", *self.block(node.orelse, "    "), "}")

    def loop(self, node: ast.For, name: str, bounds: list[ast.expr], body: list[ast.stmt]) -> Iterator[str]:
        """Python works out the end once. The counter is the loop's own, so nothing after it can read it."""
        first, last = (ast.Constant(0), *bounds[:2])[-2:]
        step = ast.literal_eval(bounds[2]) if bounds[2:] else 1
        if name in reads(first) | reads(last):
            raise Untranslatable(node)
        self.looping.append(name)
        counter, end = self.local(name), self.expression(last)
        start = f"int64_t {counter} = {self.expression(first).text}"
        moved = {target.id for target in targets(node) if isinstance(target, ast.Name)}
        if reads(last) & moved or re.search(r"\bm\b|table", end.text):
            start, end = f"{start}, {name}_end = {end.text}", _Code(f"{name}_end", CType.WIDE)
        if all(isinstance(bound, ast.Name) and bound.id in self.constants for bound in bounds):
            yield "UNROLLED"
        onward = {1: "++", -1: "--"}.get(step, f" += {step}")
        yield f"for ({start}; {counter} {'<' if step > 0 else '>'} {_inside(end, '<')}; {counter}{onward}) {{"
        yield from (*self.block(body, "    "), "}")
        self.looping.pop()

    # Expressions

    def test(self, node: ast.expr) -> _Code:
        if isinstance(node, ast.BoolOp):
            first, *rest = map(self.test, node.values)
            for code in rest:
                first = _joined(first, _SIGNS[type(node.op)], code, CType.BOOL)
            return first
        code = self.expression(node)
        return code if code.kind == CType.BOOL else _joined(code, "!=", _number("0", 0), CType.BOOL)

    def expression(self, node: ast.expr) -> _Code:
        match node:
            case ast.Constant(int(value) | float(value)):
                return _number(literal(value), value)
            case ast.Name(name) if name in self.constants:
                return _number(name, self.constants[name])
            case ast.Name(name):
                return _Code(
                    self.local(name), CType.WIDE if name in self.looping else self.kinds.get(name, CType.BOOL)
                )
            case ast.Attribute(_, name):
                return _Code(self.members[name].spelling, _KINDS.get(self.members[name].type, CType.NARROW))
            case ast.Subscript(column, index) if field_of(node) or ast.unparse(column) in self.parameters:
                whole = self.expression(column)
                return _Code(f"{whole.text}[{self.expression(index).text}]", whole.kind)
            case ast.Call(ast.Name(name), arguments):
                return self.call(node, name, arguments)
            case ast.UnaryOp(ast.Not(), operand):
                return _Code(f"!{_inside(self.test(operand), 'sign')}", CType.BOOL, "!")
            case ast.UnaryOp(op, operand):
                code = self.expression(operand)
                if code.kind == CType.BOOL and isinstance(op, ast.Invert):
                    raise Untranslatable(node)  # numba takes it for `not`
                return _Code(_SIGNS[type(op)] + _inside(code, "sign"), max(code.kind, CType.BYTE), "sign")
            case ast.BinOp(left, op, right) if type(op) in _SIGNS or type(op) in _AS_FUNCTIONS:
                return self.arithmetic(node, self.expression(left), op, self.expression(right))
            case ast.Compare(left, [relation], [right]) if type(relation) in _SIGNS:
                return _joined(
                    self.expression(left), _SIGNS[type(relation)], self.expression(right), CType.BOOL
                )
            case ast.BoolOp(_, operands) if all(self.expression(o).kind == CType.BOOL for o in operands):
                return self.test(node)
            case ast.IfExp(test, then, otherwise):
                return _choice(self.test(test), self.expression(then), self.expression(otherwise))
        raise Untranslatable(node)

    def arithmetic(self, node: ast.expr, left: _Code, op: ast.operator, right: _Code) -> _Code:
        kind = max(left.kind, right.kind)
        if type(op) in _AS_FUNCTIONS:
            if kind == CType.REAL:
                raise Untranslatable(node)
            return _Code(f"{_AS_FUNCTIONS[type(op)]}({left.text}, {right.text})", CType.WIDE)
        sign = _SIGNS[type(op)]
        if sign == "/" and kind != CType.REAL:
            left = _cast(left, kind := CType.REAL)
        elif sign in ("+", "-") and kind <= CType.BYTE:
            kind = CType.NARROW
        elif sign == ">>" or (sign in ("+", "-", "*") and kind < CType.WIDE):
            left = _cast(left, kind := CType.WIDE)
        return _joined(left, sign, right, kind)

    def call(self, node: ast.expr, name: str, arguments: list[ast.expr]) -> _Code:
        codes = [self.expression(argument) for argument in arguments]
        if name in self.functions:
            kind = _ANNOTATIONS.get(ast.unparse(self.functions[name].returns or node), CType.WIDE)
            return _Code(f"{name}({', '.join(code.text for code in codes)})", kind)
        simple = not any(
            isinstance(inner, ast.Call) for argument in arguments for inner in ast.walk(argument)
        )
        match name, codes:
            case "int" | "float", [code]:
                return _cast(code, CType.WIDE if name == "int" else CType.REAL)
            case "min" | "max", [one, other] if simple:
                return _choice(_joined(other, "<" if name == "min" else ">", one, CType.BOOL), other, one)
            case "abs", [_] if simple:
                return self.call(node, "max", [arguments[0], ast.UnaryOp(ast.USub(), arguments[0])])
        raise Untranslatable(node)
