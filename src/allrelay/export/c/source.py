"""The kernel's source as syntax trees. It is read and never imported, so numba is not needed.

The kernel keeps to a small part of Python: ints, floats, `m.scalar`, `m.column[index]`, calls of its own
functions, `if`, `while`, and `for` over a `range`. No operand may change what another one reads, since
C does not fix their order. No int may overflow, and none that is negative is compared with a `Constant`.
"""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.resources import files
from typing import Any

ENTRY = "play"
_KERNEL = "allrelay.kernel."
_NUMBA = (f"{_KERNEL}binding", f"{_KERNEL}functions")


class Untranslatable(Exception):
    """The kernel has left the part of Python that has a translation."""

    def __init__(self, node: ast.AST) -> None:
        super().__init__(f"this has no translation to C: {ast.unparse(node)}")


@dataclass(frozen=True)
class KernelSource:
    functions: dict[str, ast.FunctionDef] = field(default_factory=dict)
    constants: dict[str, int | float] = field(default_factory=dict)

    def define(self, name: str, value: object) -> None:
        if isinstance(value, int | float) and self.constants.setdefault(name, value) != value:
            raise Untranslatable(ast.Name(name))  # C has one namespace for all the modules


@cache
def kernel_source() -> KernelSource:
    return read("player", lambda module: files(_KERNEL[:-1]).joinpath(f"{module}.py").read_text("utf-8"))


def read(first: str, text_of: Callable[[str], str]) -> KernelSource:
    """The functions and constants of a module of the kernel, and of those that it imports."""
    source = KernelSource()
    modules: dict[str, dict[str, Any]] = {}

    def load(module: str) -> dict[str, Any]:
        names = modules.setdefault(module, {})
        for node in () if names else ast.parse(text_of(module)).body:
            match node:
                case ast.ImportFrom(module=str(origin)) if origin not in _NUMBA:
                    compiled = origin.startswith(_KERNEL) and origin != f"{_KERNEL}layout"
                    found = load(origin.removeprefix(_KERNEL)) if compiled else vars(import_module(origin))
                    names |= {alias.asname or alias.name: found[alias.name] for alias in node.names}
                case ast.Assign():
                    exec(compile(ast.Module([node], []), module, "exec"), {}, names)
                case ast.FunctionDef(name):
                    if name in source.functions:
                        raise Untranslatable(ast.Name(name))
                    names[name] = source.functions[name] = _Plainer().visit(node)
        for name, value in names.items():
            source.define(name, value)
        return names

    load(first)
    return source


class _Plainer(ast.NodeTransformer):
    """Leaves one target to an assignment, and one operator to a comparison."""

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        self.generic_visit(node)
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                spare = [
                    f"next_{ast.unparse(t) if isinstance(t, ast.Name) else n}" for n, t in enumerate(targets)
                ]
                return [
                    *(
                        assignment(ast.Name(name, ast.Store()), v)
                        for name, v in zip(spare, values, strict=True)
                    ),
                    *(
                        assignment(t, ast.Name(name, ast.Load()))
                        for name, t in zip(spare, targets, strict=True)
                    ),
                ]
            case ast.Assign(targets, value) if len(targets) == 1 or isinstance(value, ast.Constant):
                return [assignment(target, value) for target in targets]
        raise Untranslatable(node)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        if any(calls(middle) for middle in node.comparators[:-1]):
            raise Untranslatable(node)
        links = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        pairs: list[ast.expr] = [ast.Compare(left, [op], [right]) for left, op, right in links]
        return pairs[0] if len(pairs) == 1 else ast.BoolOp(ast.And(), pairs)


def assignment(target: ast.expr, value: ast.expr) -> ast.Assign:
    return ast.Assign([target], value, lineno=0)


def field_of(node: ast.AST) -> str | None:
    """The name in `m.scalar` or `m.column[index]`."""
    named = node.value if isinstance(node, ast.Subscript) else node
    return named.attr if isinstance(named, ast.Attribute) else None


def calls(node: ast.AST) -> list[str]:
    return [ast.unparse(inner.func) for inner in ast.walk(node) if isinstance(inner, ast.Call)]


def targets(node: ast.AST) -> Iterator[ast.expr]:
    """Whatever is assigned to, anywhere inside."""
    for inner in ast.walk(node):
        if isinstance(inner, ast.Assign):
            yield inner.targets[0]
        elif isinstance(inner, ast.AugAssign | ast.For):
            yield inner.target


def reads(function: ast.AST) -> set[str]:
    """Names, and fields as "m.name". Only adding to something, as in `x += 1`, does not read it."""
    found, stack = set(), [function]
    while stack:
        match node := stack.pop():
            case ast.Name(name, ast.Load()):
                found.add(name)
            case ast.Attribute(_, name, ast.Load()):
                found.add(f"m.{name}")
            case ast.Subscript(_, index, ast.Store()):
                stack.append(index)
            case _:
                stack += ast.iter_child_nodes(node)
    return found
