"""Teaches numba the `Machine` of `layout.py`: two pointers, with a name for each scalar and column.

So kernel functions take one argument and count no references. An element of any width reads as an
int64 or a float64, and LLVM is told that no two columns overlap. With NUMBA_BOUNDSCHECK=1 every
index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import intrinsic, models, register_model

from allrelay.kernel.layout import FIELDS, Ints, Machine, Words

_WORD = ir.IntType(64)
_ELEMENTS = {"B": ir.IntType(8), "i": ir.IntType(32), "q": _WORD, "d": ir.DoubleType()}


class _MachineType(types.Type):  # type: ignore[misc]
    pass


class _ColumnType(types.Type):  # type: ignore[misc]
    def __init__(self, field: str, code: str) -> None:
        super().__init__(f"Column({field})")
        self.field, self.code = field, code
        self.element = types.float64 if code == "d" else types.int64


MACHINE, SCRIPT = _MachineType("Machine"), _ColumnType("script", "q")


@register_model(_MachineType)
class _MachineModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("tables", types.voidptr), ("state", types.voidptr)])


@register_model(_ColumnType)
class _ColumnModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("data", types.voidptr), ("length", types.int64)])


def _apart(builder: Any, access: Any, field: str) -> Any:
    """Tag a load or store, so that it can alias only others of the same field."""
    module, zero = builder.module, _WORD(0)
    kind = module.add_metadata([field, module.add_metadata(["allrelay"]), zero])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, zero]))
    return access


def _element(builder: Any, base: Any, index: Any, code: str = "q") -> Any:
    return builder.gep(builder.bitcast(base, _ELEMENTS[code].as_pointer()), [index], inbounds=True)


def _array(builder: Any, machine: Any, home: str) -> Any:
    return builder.extract_value(machine, int(home != "tables"))


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = _MachineType

    def generic_resolve(self, machine: Any, name: str) -> Any:
        if name not in FIELDS:
            return None
        return _ColumnType(name, FIELDS[name].code) if FIELDS[name].code else types.int64


@imputils.lower_getattr_generic(_MachineType)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, kind: Any, machine: Any, name: str) -> Any:
    home, code, slot = FIELDS[name]
    if not code:
        return _apart(
            builder, builder.load(_element(builder, _array(builder, machine, home), _WORD(slot))), name
        )
    offset, length = (
        _apart(
            builder, builder.load(_element(builder, _array(builder, machine, "tables"), _WORD(at))), "header"
        )
        for at in (slot, slot + 1)
    )
    data = _element(builder, _array(builder, machine, home), offset, "B")
    return cgutils.make_anonymous_struct(builder, [data, length])


@imputils.lower_setattr_generic(_MachineType)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    value = context.cast(builder, arguments[1], signature.args[1], types.int64)
    address = _element(builder, _array(builder, arguments[0], "state"), _WORD(FIELDS[name].slot))
    _apart(builder, builder.store(value, address), name)


@templates.infer_global(operator.getitem)
class _Read(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        column = arguments[0]
        return column.element(column, types.int64) if isinstance(column, _ColumnType) else None


@templates.infer_global(operator.setitem)
class _Write(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        column = arguments[0]
        return types.none(column, types.int64, column.element) if isinstance(column, _ColumnType) else None


def _address(context: Any, builder: Any, kind: _ColumnType, column: Any, index: Any) -> Any:
    if config.BOUNDSCHECK:
        with cgutils.if_unlikely(
            builder, builder.icmp_unsigned(">=", index, builder.extract_value(column, 1))
        ):
            context.call_conv.return_user_exc(
                builder, IndexError, (f"{kind.field} is indexed out of bounds",)
            )
    return _element(builder, builder.extract_value(column, 0), index, kind.code)


@imputils.lower_builtin(operator.getitem, _ColumnType, types.int64)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    value = _apart(builder, builder.load(_address(context, builder, kind, *arguments)), kind.field)
    widen = {"B": builder.zext, "i": builder.sext}.get(kind.code)
    return widen(value, _WORD) if widen else value


@imputils.lower_builtin(operator.setitem, _ColumnType, types.int64, types.Any)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, (column, index, value) = signature.args[0], arguments
    if kind.code in "Bi":
        value = builder.trunc(value, _ELEMENTS[kind.code])
    _apart(builder, builder.store(value, _address(context, builder, kind, column, index)), kind.field)
    return context.get_dummy_value()


def _data(context: Any, builder: Any, kind: Any, array: Any) -> tuple[Any, Any]:
    parts = context.make_array(kind)(context, builder, array)
    return builder.bitcast(parts.data, cgutils.voidptr_t), parts.nitems


def _machine(typing: Any, tables: Any, state: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        return cgutils.make_anonymous_struct(builder, [_data(context, builder, *pair)[0] for pair in pairs])

    return MACHINE(tables, state), build


def _script(typing: Any, words: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.make_anonymous_struct(
            builder, _data(context, builder, signature.args[0], arguments[0])
        )

    return SCRIPT(words), build


machine: Callable[[Words, Words], Machine] = intrinsic(_machine)
"""Inside compiled code: the `Machine` over two arrays, which must outlive it."""

script_column: Callable[[Words], Ints] = intrinsic(_script)
"""Inside compiled code: a script as a column."""
