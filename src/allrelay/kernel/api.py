"""The functions of `allrelay.kernel`. Each checks its numbers, since the kernel itself does not."""

import numpy as np
from numba import njit

from allrelay.kernel import layout
from allrelay.kernel.binding import machine
from allrelay.kernel.entry import run
from allrelay.kernel.layout import FIELDS, KEEP, LOG, OP_BITS, POSITION_BITS, SET, UP, WAIT, Words

_ORDER, _SIZE, _MARK = FIELDS["order"].slot, FIELDS["state_size"].slot, FIELDS["mark"].slot
_STATE_MARK = FIELDS["state_mark"].slot
_HEADER = max(field.slot for field in FIELDS.values())
_NOTHING = WAIT  # for no ticks


@njit(nogil=True, inline="always")  # type: ignore[untyped-decorator]
def _check(tables: Words, state: Words) -> None:
    if tables.size <= _HEADER or state.size != tables[_SIZE] or state[_STATE_MARK] != tables[_MARK]:
        raise ValueError("these are not a circuit's tables and the state of one of its simulations")
    if tables.strides[0] != 8 or state.strides[0] != 8:
        raise ValueError("the tables and the state must be contiguous")


@njit(nogil=True)  # type: ignore[untyped-decorator]
def _play(tables: Words, state: Words, going_on: bool) -> int:
    """The script is the two words of `order`."""
    m = machine(tables, state)
    order = state[tables[_ORDER] >> 3 :][:2]
    while m.logged <= m.log_room:
        status = run(tables, state, order, going_on)
        if status == layout.DONE or status >= layout.REFUSED:
            return status  # type: ignore[no-any-return]
        going_on = True
    if not going_on:
        m.cursor, m.until = 0, m.now
    return layout.FULL


@njit(nogil=True)  # type: ignore[untyped-decorator]
def set_control(tables: Words, state: Words, control: int, position: int) -> int:
    """Move `circuit.control(name)` to the number of a position, and settle. An input is 0 or 1."""
    _check(tables, state)
    m = machine(tables, state)
    if not 0 <= control < m.controls:
        raise IndexError("there is no such control")
    first = m.position_start[control]
    positions = m.position_start[control + 1] - first
    if not 0 <= position < max(2, positions):
        raise IndexError("the control has no such position")
    if positions == 1 and m.guard_start[control] == m.guard_start[control + 1]:
        m.order[0] = (4 * m.position_node[first] + UP * (1 - position)) << OP_BITS | layout.FLIP
        m.order[1] = _NOTHING
    else:
        m.order[0] = 1 << OP_BITS | SET
        m.order[1] = control << POSITION_BITS | position
    return _play(tables, state, False)  # type: ignore[no-any-return]


@njit(nogil=True)  # type: ignore[untyped-decorator]
def advance(tables: Words, state: Words, ticks: int) -> int:
    """Let whole ticks pass."""
    _check(tables, state)
    if not 0 <= ticks <= layout.LONGEST_WAIT:
        raise ValueError("the ticks to wait are out of range")
    m = machine(tables, state)
    m.order[0] = ticks << OP_BITS | WAIT
    m.order[1] = _NOTHING
    return _play(tables, state, False)  # type: ignore[no-any-return]


@njit(nogil=True)  # type: ignore[untyped-decorator]
def resume(tables: Words, state: Words) -> int:
    """After FULL and a `drain`, go on with the call that returned it."""
    _check(tables, state)
    return _play(tables, state, True)  # type: ignore[no-any-return]


@njit(nogil=True)  # type: ignore[untyped-decorator]
def is_up(tables: Words, state: Words, node: int) -> bool:
    """Whether `circuit.node(name)` is up, or lit."""
    _check(tables, state)
    m = machine(tables, state)
    if not 0 <= node < m.nodes:
        raise IndexError("there is no such node")
    return m.phase[node] == UP


@njit(nogil=True)  # type: ignore[untyped-decorator]
def now(tables: Words, state: Words) -> int:
    """Ticks since power-up."""
    _check(tables, state)
    return machine(tables, state).now


@njit(nogil=True)  # type: ignore[untyped-decorator]
def next_due(tables: Words, state: Words) -> int:
    """The tick at which the next delay runs out, or -1 if none is running."""
    _check(tables, state)
    m = machine(tables, state)
    return m.timer_due[0] if m.timers > 0 else -1


@njit(nogil=True)  # type: ignore[untyped-decorator]
def watch(tables: Words, state: Words, node: int) -> None:
    """Log a node's changes from now on, for `drain`."""
    _check(tables, state)
    m = machine(tables, state)
    if not 0 <= node < m.nodes:
        raise IndexError("there is no such node")
    m.watched[node] |= LOG | KEEP
    m.watching |= LOG | KEEP


@njit(nogil=True)  # type: ignore[untyped-decorator]
def drain(tables: Words, state: Words, out: np.ndarray) -> int:
    """Move the oldest changes into rows of (tick, node, 1 for up or 0 for down), and give their number."""
    _check(tables, state)
    if out.shape[1] < 3:
        raise ValueError("a change takes a row of three columns")
    m = machine(tables, state)
    taken = rows = 0
    while taken < m.logged and rows < out.shape[0]:
        event = m.log_event[taken]
        if event & 1 == 0:
            out[rows, 0], out[rows, 1], out[rows, 2] = m.log_tick[taken], event >> 2, event >> 1 & 1
            rows += 1
        taken += 1
    m.logged -= taken
    for entry in range(m.logged):
        m.log_tick[entry], m.log_event[entry] = m.log_tick[entry + taken], m.log_event[entry + taken]
        m.log_round[entry], m.log_cause[entry] = m.log_round[entry + taken], m.log_cause[entry + taken]
        m.log_settling[entry] = m.log_settling[entry + taken]
    return rows
