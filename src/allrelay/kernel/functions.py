"""The decorators of kernel functions, which only other compiled code calls.

`njit` would optimize and build each function by itself, and again inside each of its callers. These
take their one signature from their annotations and go straight into the library of the entry point
that needs them, so LLVM sees the kernel once. That makes the first run several times quicker.
"""

from typing import Any
from weakref import WeakKeyDictionary

from numba import config, types
from numba.core import cgutils, compiler, imputils
from numba.core.typing import templates

from allrelay.jit import Function
from allrelay.kernel.binding import MACHINE, SCRIPT
from allrelay.kernel.layout import Ints, Machine

_TYPES = {
    Machine: MACHINE,
    Ints: SCRIPT,
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    None: types.none,
}


def _declare(function: Function, inline: bool) -> Function:
    *arguments, result = (_TYPES[kind] for kind in function.__annotations__.values())
    signature = result(*arguments)
    built: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()

    template = type(function.__name__, (templates.ConcreteTemplate,), {"key": function, "cases": [signature]})
    templates.infer_global(function, types.Function(template))

    @imputils.lower_builtin(function, *arguments)  # type: ignore[untyped-decorator]
    def call(context: Any, builder: Any, _: Any, values: Any) -> Any:
        library = context.active_code_library
        if library not in built:
            flags = compiler.Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
            flags.error_model, flags.forceinline = "numpy", inline
            built[library] = compiler.compile_internal(
                context.typing_context, context, library, function, tuple(arguments), result, flags, {}
            ).fndesc
        callee = context.declare_function(builder.module, built[library])
        status, value = context.call_conv.call_function(
            builder, callee, result, arguments, values, attrs=() if inline else ("noinline",)
        )
        if config.BOUNDSCHECK:  # nothing else can fail
            with cgutils.if_unlikely(builder, status.is_error):
                context.call_conv.return_status_propagate(builder, status)
        return value

    return function


def kernel(function: Function) -> Function:
    return _declare(function, inline=False)


def inlined(function: Function) -> Function:
    """For the hot path."""
    return _declare(function, inline=True)
