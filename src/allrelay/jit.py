"""Compiles functions with numba, and caches the result. This module knows nothing of the kernel.

numba's own cache does not see a change in another file, cannot tell when it is damaged, and fails
where no folder can be written. This one is keyed on every source that is compiled, and sealed by a hash.
"""

import pickle
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import compiler, serialize

from allrelay import files
from allrelay.diagnostics import Error

if numba.config.DISABLE_JIT:
    raise Error(
        "NUMBA_DISABLE_JIT is set, but allrelay's kernel runs only compiled; unset it, or set it to 0"
    )

Function = TypeVar("Function", bound=Callable[..., Any])

READ_ONLY = types.Array(types.int64, 1, "C", readonly=True)
WRITABLE = types.Array(types.int64, 1, "C")
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def _announce_once(notice: str) -> None:
    if sys.stderr:
        print(f"allrelay: compiling {notice}; this happens once", file=sys.stderr, flush=True)


class _Cache:
    """What a numba dispatcher asks of its cache."""

    cache_path = None

    def __init__(self, function: Callable[..., Any], notice: str, sources: Iterable[Path]) -> None:
        self.name, self.notice = function.__name__.strip("_"), notice
        self.sources = sorted({Path(__file__), Path(function.__code__.co_filename), *sources})

    def _key(self, signature: object, context: Any) -> bytes:
        setting = (numba.__version__, sys.version, numba.config.BOUNDSCHECK, context.codegen().magic_tuple())
        return files.digest(repr((signature, setting)), *map(Path.read_bytes, self.sources))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if saved := files.cached(self.name, self._key(tuple(signature), context)):
            return compiler.CompileResult._rebuild(context, *pickle.loads(saved))
        _announce_once(self.notice)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        key = self._key(tuple(signature), result.target_context)
        files.cache(self.name, key, serialize.dumps(result._reduce()))

    def flush(self) -> None:
        pass


def subroutine(function: Function, inline: bool = False) -> Function:
    """Marks a function on arrays that only a `compiled` one calls."""
    dispatcher = numba.njit(no_cpython_wrapper=True, forceinline=inline, **_OPTIONS)(function)
    # numba would compile it again for each constant that it is called with.
    typed = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: typed(tuple(map(types.unliteral, args)), keywords)
    return cast(Function, dispatcher)


def inlined_subroutine(function: Function) -> Function:
    """The same, for a hot path."""
    return subroutine(function, inline=True)


def compiled(
    function: Callable[..., Any], signature: tuple[Any, ...], notice: str, sources: Iterable[Path] = ()
) -> Any:
    """A dispatcher for just this signature, from the cache if it is there.

    `sources` must name every file, but for its own, from which it takes a subroutine or a constant.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _Cache(function, notice, sources)
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher
