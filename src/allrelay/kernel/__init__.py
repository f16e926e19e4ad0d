"""The kernel, and the `@njit` functions by which a user's own numba loop drives it.

They take `circuit.tables` and `sim.state`. `set_control`, `advance` and `resume` give a status:

| DONE                | All is settled.                                                    |
| FULL                | The log is full: `drain` it, then `resume`.                        |
| REFUSED             | A lock refused the move. The plant can go on.                      |
| OUT_OF_TIME         | The clock cannot count so far.                                     |
| SHORT, BUZZ, BROKEN | The plant has stopped. `sim.advance(0)` raises the error in words. |
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from allrelay.kernel.layout import BROKEN, BUZZ, DONE, FULL, OUT_OF_TIME, REFUSED, SHORT

if TYPE_CHECKING:
    from allrelay.kernel.api import advance, drain, is_up, next_due, now, resume, set_control, watch

__all__ = [
    "BROKEN",
    "BUZZ",
    "DONE",
    "FULL",
    "OUT_OF_TIME",
    "REFUSED",
    "SHORT",
    "advance",
    "drain",
    "is_up",
    "next_due",
    "now",
    "resume",
    "set_control",
    "watch",
]


def __getattr__(name: str) -> Any:
    """The functions are imported when first used, since the compiler needs this package without numba."""
    if name not in __all__:
        raise AttributeError(f"module 'allrelay.kernel' has no attribute {name!r}")
    api = import_module("allrelay.kernel.api")
    globals().update({known: getattr(api, known) for known in __all__ if known not in globals()})
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
