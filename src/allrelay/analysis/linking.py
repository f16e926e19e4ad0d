"""The kernel by its address, for compiled loops that call it from deep inside their subroutines.

numba copies a function into each of its callers, and theirs, and optimizes it again in every one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba.core import cgutils
from numba.extending import intrinsic

from allrelay.kernel import entry
from allrelay.kernel.layout import Words

_SYMBOL = "allrelay_kernel"
(_KERNEL,) = entry.run.overloads.values()
binding.add_symbol(_SYMBOL, _KERNEL.library.get_pointer_to_function(_KERNEL.fndesc.llvm_func_name))


def _run(typing: Any, tables: Any, state: Any, script: Any, resume: Any) -> Any:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result, kinds, convention = signature.return_type, signature.args, context.call_conv
        callee = cgutils.get_or_insert_function(
            builder.module, convention.get_function_type(result, kinds), _SYMBOL
        )
        status, value = convention.call_function(builder, callee, result, kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    return _KERNEL.signature, call


run: Callable[[Words, Words, Words, bool], int] = intrinsic(_run)
"""Inside compiled code: the same as `allrelay.kernel.entry.run`."""
