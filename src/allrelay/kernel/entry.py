"""The way from Python into the kernel, and the cache that lets numba compile it once.

numba's own cache does not see a change in another file, cannot tell when it is damaged, and fails
where no folder can be written. This one is keyed on every source of the kernel and sealed by a hash.
"""

import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba
from numba import types
from numba.core import compiler, serialize

from allrelay import files
from allrelay.diagnostics import Error, limits
from allrelay.kernel.binding import machine, script_column
from allrelay.kernel.functions import Function
from allrelay.kernel.layout import Words
from allrelay.kernel.player import play

if numba.config.DISABLE_JIT:
    raise Error(
        "NUMBA_DISABLE_JIT is set, but allrelay's kernel runs only compiled; unset it, or set it to 0"
    )

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
TABLES = types.Array(types.int64, 1, "C", readonly=True)
STATE = types.Array(types.int64, 1, "C")


class _Cache:
    """What a numba dispatcher asks of its cache."""

    def __init__(self, function: Callable[..., Any], notice: str) -> None:
        self.name = function.__name__.strip("_")
        self.source = Path(function.__code__.co_filename)
        self.notice = notice
        self.cache_path = None

    def _key(self, signature: object, context: Any) -> bytes:
        sources = sorted({self.source, *Path(__file__).parent.glob("*.py")})
        setting = (numba.__version__, sys.version, numba.config.BOUNDSCHECK, context.codegen().magic_tuple())
        return files.digest(
            repr((signature, setting, limits.ROUNDS, limits.CLOCK)), *map(Path.read_bytes, sources)
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        if saved := files.cached(self.name, self._key(tuple(signature), context)):
            return compiler.CompileResult._rebuild(context, *pickle.loads(saved))
        if sys.stderr:
            print(f"allrelay: compiling {self.notice}; this happens once", file=sys.stderr, flush=True)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        key = self._key(tuple(signature), result.target_context)
        files.cache(self.name, key, serialize.dumps(result._reduce()))

    def flush(self) -> None:
        pass


def subroutine(function: Function) -> Function:
    """Marks a function on arrays that only a `compiled` one calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined_subroutine(function: Function) -> Function:
    """The same, for a hot path whose arguments are too many to pass."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def compiled(function: Callable[..., Any], signature: tuple[Any, ...], notice: str) -> Any:
    """A dispatcher for just this signature, from the cache if it is there."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _Cache(function, notice)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _kernel(tables: Words, state: Words, script: Words, resume: bool) -> int:
    return play(machine(tables, state), script_column(script), script.size, resume)


_SIGNATURE = (TABLES, STATE, TABLES, types.boolean)

run = compiled(_kernel, _SIGNATURE, "the kernel")
"""For compiled callers."""

enter: Callable[[Words, Words, Words, bool], int] = run.overloads[_SIGNATURE].entry_point
"""For Python. It checks no types, so it must be given contiguous int64 arrays."""
