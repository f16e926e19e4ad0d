"""Plays a script: keeps time, makes the outside changes, and settles after each."""

from allrelay.diagnostics.limits import CLOCK
from allrelay.kernel.controls import step_controls
from allrelay.kernel.currents import add_step, note, review_first
from allrelay.kernel.delays import ARMATURE_MASK, forget_delay, leave, start_delay
from allrelay.kernel.functions import inlined, kernel
from allrelay.kernel.layout import (
    BUDGET,
    CHUNK,
    DELAY,
    DONE,
    FLIP,
    FORCE,
    FRACTION,
    NEARLY_WHOLE,
    NOTICED,
    OP_BITS,
    OUT_OF_TIME,
    PAUSE_TICK,
    PLACE,
    REFUSED,
    SET,
    SHORT,
    SOLVE,
    STAGE,
    STEP,
    WAIT,
    WHOLE_TICK,
    Ints,
    Machine,
)
from allrelay.kernel.mesh import solve
from allrelay.kernel.rounds import settle
from allrelay.kernel.stores import solve_at_once, wake

OP_MASK = (1 << OP_BITS) - 1


@inlined
def begin(m: Machine, cause: int, first_round: int) -> None:
    m.settling = 1
    m.settlings += 1
    m.cause = cause
    m.round = first_round


@inlined
def run_out(m: Machine) -> None:
    """Jump to the earliest delay, and move those of its device's armatures that are due then."""
    m.now = m.timer_due[0]
    turn = m.timer_key[0] >> 32
    begin(m, m.timer_key[0] & ARMATURE_MASK, 1)
    while m.timers > 0 and m.timer_due[0] == m.now and m.timer_key[0] >> 32 == turn:
        armature = m.timer_key[0] & ARMATURE_MASK
        forget_delay(m, armature)
        if m.stores != 0 and armature >= m.first_inner:
            wake(m, armature)
        else:
            m.moved[m.moves] = leave(m, armature)
            m.moves += 1


@inlined
def spread(m: Machine, chunk: int) -> None:
    """Apply a fan-out, outside any round."""
    while True:
        for entry in range(CHUNK * chunk, CHUNK * chunk + CHUNK):
            m.review[m.reviews] = m.fan_node[entry]
            m.reviews += add_step(m, m.fan_node[entry], m.fan_step[entry])
        chunk = m.fan_link[chunk] >> 1
        if chunk == 0:
            break


@kernel
def rearrange(m: Machine, op: int, argument: int) -> None:
    """The ops that set a state up by hand."""
    node = argument >> 2
    if op == FORCE:
        if m.phase[node] == argument & 3:
            forget_delay(m, node)
            m.moved[0] = leave(m, node)
            m.moves = 1
            m.review[0] = node
            m.reviews = 1
            begin(m, node, 0)
    elif op == PLACE:
        if m.phase[node] != argument & 3:
            while m.phase[node] != argument & 3:
                spread(m, leave(m, node))
            if node < m.first_inner:
                forget_delay(m, node)
                m.review[m.reviews] = node
                m.reviews += 1
            m.settlings += 1  # it belongs to the settling that is to come
            m.cause = -1
            m.round = 0
            note(m, argument)
            m.settlings -= 1
    elif op == SOLVE:
        m.shorts = not (solve_at_once(m, argument) if m.stores != 0 else solve(m, argument))
    else:
        if op == STAGE:
            m.stage = argument
            m.reviews = review_first(m, m.nodes)
        begin(m, -1, 0)


@kernel
def play(m: Machine, script: Ints, length: int, resume: bool) -> int:
    """Play a script from its start, or from where the last call left it. Gives a status."""
    if m.stopped != DONE:
        return m.stopped
    m.budget = BUDGET
    if not resume:
        m.cursor = 0
        m.until = m.now
    while True:
        if m.settling != 0:
            status = settle(m)
            if status != DONE:
                m.stopped = status if status >= SHORT else DONE
                return status
        due = m.timers > 0 and m.timer_due[0] <= m.until
        if (m.noticed & PAUSE_TICK) != 0 and (m.timer_due[0] if due else m.until) > m.now:
            m.noticed &= ~PAUSE_TICK
            return NOTICED
        if due:
            run_out(m)
            continue
        m.now = m.until
        if m.cursor >= length:
            return DONE
        op = script[m.cursor] & OP_MASK
        argument = script[m.cursor] >> OP_BITS
        m.cursor += 1
        if op == FLIP:
            if m.phase[argument >> 2] == argument & 3:
                m.moved[0] = leave(m, argument >> 2)
                m.moves = 1
                begin(m, argument >> 2, 0)
        elif op == WAIT:
            if argument > CLOCK - m.now:
                return OUT_OF_TIME
            m.until += argument
        elif op == FRACTION:
            m.carry += argument
            if m.carry >= NEARLY_WHOLE:
                m.carry -= WHOLE_TICK
                m.until += 1
        elif op == SET or op == STEP:  # noqa: SIM109
            if not step_controls(m, script, m.cursor, m.cursor + argument):
                return REFUSED
            if m.moves > 0:
                begin(m, m.moved[0] >> 2, 0)
            if op == SET and m.dwell >= 0:
                m.until += m.dwell
                m.cursor -= 1
            else:
                m.cursor += argument
        elif op == DELAY:
            forget_delay(m, argument)
            start_delay(m, argument, script[m.cursor])
            m.cursor += 1
        else:
            rearrange(m, op, argument)
