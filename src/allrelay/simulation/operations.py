"""What the compiled loops of the analyses may do to a plant. Only compiled code can call these.

A loop reads a `Machine` by the names in `kernel/layout.py`, such as `now`, `phase` and `timers`. Whatever is
packed into a word, and whatever changes a state, goes through an operation here.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import cgutils
from numba.extending import intrinsic

from allrelay.jit import compiled, inlined_subroutine, subroutine
from allrelay.kernel import entry, layout
from allrelay.kernel.binding import machine
from allrelay.kernel.controls import position_of
from allrelay.kernel.delays import ARMATURE_MASK, forget_delay
from allrelay.kernel.layout import (
    BROKEN,
    DONE,
    OP_BITS,
    PAUSED,
    POSITION_BITS,
    REFUSED,
    SHORT,
    UP,
    Machine,
    Words,
)
from allrelay.kernel.player import OP_MASK
from allrelay.kernel.stores import look_ahead, trigger_of, wake

__all__ = ["BROKEN", "DONE", "REFUSED", "SHORT", "Machine", "machine", "position_of"]  # of the kernel's own

_SAME_LEVEL = 1e-7  # volts, or strokes
_SYMBOL = "allrelay_kernel"
(_KERNEL,) = entry.run.overloads.values()
binding.add_symbol(_SYMBOL, _KERNEL.library.get_pointer_to_function(_KERNEL.fndesc.llvm_func_name))


def _call_by_address(typing: Any, tables: Any, state: Any, script: Any, resume: Any) -> Any:
    """By name, numba would copy the kernel into each caller, and theirs, and optimize it again in each."""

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


_run: Callable[[Words, Words, Words, bool], int] = intrinsic(_call_by_address)


def compiled_loop(function: Callable[..., Any], signature: tuple[Any, ...], notice: str) -> Any:
    """`jit.compiled`, for a function that uses these operations."""
    return compiled(function, signature, notice, (Path(__file__), *entry.SOURCES))


# Words of a script


@inlined_subroutine
def wait_word(ticks: int) -> int:
    return ticks << OP_BITS | layout.WAIT


@inlined_subroutine
def moves_word(count: int) -> int:
    """So many of `move_word` follow it, and are made together."""
    return count << OP_BITS | layout.SET


@inlined_subroutine
def move_word(control: int, position: int) -> int:
    return control << POSITION_BITS | position


@inlined_subroutine
def moves_after(word: int) -> int:
    """The count of a `moves_word`, or 0 for a wait."""
    return word >> OP_BITS if word & OP_MASK == layout.SET else 0


@inlined_subroutine
def control_of(move: int) -> int:
    return move >> POSITION_BITS


@inlined_subroutine
def _place_word(armature: int, phase: int) -> int:
    return (4 * armature + phase) << OP_BITS | layout.PLACE


# Reading


@inlined_subroutine
def position_count(m: Machine, control: int) -> int:
    return max(2, m.position_start[control + 1] - m.position_start[control])


@inlined_subroutine
def delay_armature(m: Machine, delay: int) -> int:
    """The delays that are running are numbered from 0 to `m.timers`. Number 0 runs out first.

    A store waits by an inner node, in place of an armature.
    """
    return m.timer_key[delay] & ARMATURE_MASK


@inlined_subroutine
def delay_due(m: Machine, delay: int) -> int:
    return m.timer_due[delay]


@inlined_subroutine
def _due(m: Machine, armature: int) -> int:
    """The tick at which its delay runs out, or -1."""
    slot = m.timer_slot[armature]
    return m.timer_due[slot - 1] if slot > 0 else -1


@subroutine
def _level(m: Machine, store: int) -> float:
    look_ahead(m, m.slot_mesh[m.store_slot[store]], m.now)
    return m.emf[m.store_slot[store]]


@subroutine
def same_state(one: Machine, other: Machine) -> bool:
    """Whether all armatures, delays and stores stand alike."""
    unlike, surplus = 0, 0
    for node in range(one.first_inner):
        unlike |= one.phase[node] ^ other.phase[node]
    for delay in range(one.timers):
        if delay_armature(one, delay) < one.first_inner:
            unlike |= one.timer_due[delay] ^ _due(other, delay_armature(one, delay))
            surplus += 1
    for delay in range(other.timers):
        surplus -= delay_armature(other, delay) < other.first_inner
    for store in range(one.stores):
        unlike |= abs(_level(one, store) - _level(other, store)) > _SAME_LEVEL
    return (unlike | surplus) == 0


# Playing. Each gives the kernel's status, and leaves a state that `copy_state` can overwrite.


@subroutine
def copy_state(tables: Words, to: Words, source: Words) -> None:
    for index in range(machine(tables, to).lasting_size):
        to[index] = source[index]


@inlined_subroutine
def _finished(m: Machine, status: int) -> int:
    """A settling that broke off leaves marks in scratch, which must not reach the next one."""
    if status != DONE and status != REFUSED:
        for node in range(m.nodes):
            m.queued[node] = 0
    return status


@subroutine
def play(tables: Words, state: Words, script: Words) -> int:
    status = _run(tables, state, script, False)
    while status == PAUSED:
        status = _run(tables, state, script, True)
    return _finished(machine(tables, state), status)


@inlined_subroutine
def play_briefly(tables: Words, state: Words, script: Words, pauses: int, rounds: int) -> int:
    """Give up after so many of the kernel's pauses, but not in a settling of more than so many rounds."""
    m, status = machine(tables, state), _run(tables, state, script, False)
    while status == PAUSED and (pauses > 0 or (m.settling != 0 and m.round > rounds)):
        status, pauses = _run(tables, state, script, True), pauses - 1
    return _finished(m, status)


@subroutine
def play_leniently(tables: Words, state: Words, script: Words, grace: int) -> int:
    """A rule that is not strict may be broken while some delay is due within `grace` ticks."""
    m, status = machine(tables, state), _run(tables, state, script, False)
    while status == PAUSED or (status == BROKEN and m.settling == 0):
        m.stopped = DONE
        status = _run(tables, state, script, True)
    if status < SHORT and m.breaches != 0 and (m.timers == 0 or m.timer_due[0] - m.now > grace):
        return BROKEN
    return _finished(m, status)


@subroutine
def graft(source: Machine, tables: Words, state: Words, words: Words, blank: bool) -> int:
    """Give a settled state, or a blank one, another plant's armatures, delays and stores, and let it settle.

    `words` is room for a script, of 8 words for each armature and one more.
    """
    m, count = machine(tables, state), 0
    for delay in range(m.timers + source.timers):
        own = delay < m.timers
        armature = delay_armature(m, delay) if own else delay_armature(source, delay - m.timers)
        if armature >= m.first_inner:
            continue
        phase, due = source.phase[armature], _due(m, armature)
        if m.phase[armature] == phase and due != _due(source, armature) and (own or due < 0):
            # To place it away and back makes it forget its delay, and look at its call again.
            words[count], words[count + 1] = _place_word(armature, phase ^ UP), _place_word(armature, phase)
            count += 2
    for node in range(m.first_inner):
        if m.phase[node] != source.phase[node]:
            words[count] = _place_word(node, source.phase[node])
            count += 1
    for delay in range(source.timers):
        if delay_armature(source, delay) < source.first_inner:
            words[count] = delay_armature(source, delay) << OP_BITS | layout.DELAY
            words[count + 1] = source.timer_due[delay]
            count += 2
    for store in range(m.stores):
        slot = m.store_slot[store]
        m.level[slot], m.since[slot] = _level(source, store), source.now
        m.read_settling[m.slot_mesh[slot]] = 0
        forget_delay(m, trigger_of(m, m.slot_mesh[slot]))
        wake(m, trigger_of(m, m.slot_mesh[slot]))
    m.now = 0
    play(tables, state, words[:count])
    m.now = source.now
    words[0] = layout.RUNNING << OP_BITS | layout.STAGE if blank else layout.SETTLE
    return play(tables, state, words[:1])
