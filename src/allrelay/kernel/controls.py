"""Levers and inputs, moved from outside a step at a time, past their guards."""

from allrelay.kernel.delays import leave
from allrelay.kernel.functions import inlined, kernel
from allrelay.kernel.layout import POSITION_BITS, UP, Ints, Machine

POSITION_MASK = (1 << POSITION_BITS) - 1


@inlined
def position_of(m: Machine, control: int) -> int:
    first = m.position_start[control]
    count = m.position_start[control + 1] - first
    if count == 1:
        return m.phase[m.position_node[first]] >> 1
    position = 0
    for index in range(1, count):
        position += index * (m.phase[m.position_node[first + index]] == UP)
    return position


@inlined
def next_position(m: Machine, control: int, origin: int, target: int) -> int:
    """A circular lever takes the shorter way, and goes forward if both are alike."""
    if m.direct[control] != 0:
        return target
    if m.circular[control] == 0:
        return origin + 1 if target > origin else origin - 1
    count = m.position_start[control + 1] - m.position_start[control]
    ahead = target - origin if target > origin else target - origin + count
    if 2 * ahead <= count:
        return origin + 1 if origin + 1 < count else 0
    return origin - 1 if origin > 0 else count - 1


@inlined
def allows(m: Machine, guard: int) -> bool:
    test = m.guard_test[guard]
    while test > 1:
        event = m.test_event[test]
        test = m.test_next[2 * test + (m.phase[event >> 2] == event & 3)]
    return test == 1


@kernel
def refusing_guard(m: Machine, control: int, together: bool) -> int:
    """The first guard that refuses the step in `moving`, or -1."""
    position = position_of(m, control)
    for guard in range(m.guard_start[control], m.guard_start[control + 1]):
        origin = m.guard_origin[guard]
        target = m.guard_target[guard]
        if (origin < 0 or origin == position) and (target < 0 or target == m.moving[control] - 1):
            rivals = 0
            for index in range(m.rival_start[guard], m.rival_start[guard + together]):
                rivals |= m.moving[m.rival[index]]
            if rivals != 0 or not allows(m, guard):
                return guard
    return -1


@kernel
def step_controls(m: Machine, script: Ints, first: int, last: int) -> bool:
    """Move the script's controls one step toward their positions, and set `dwell`. False if refused."""
    m.dwell = -1
    m.refusal = -1
    for index in range(first, last):
        control = script[index] >> POSITION_BITS
        target = script[index] & POSITION_MASK
        origin = position_of(m, control)
        if origin != target:
            step = next_position(m, control, origin, target)
            m.moving[control] = step + 1
            if step != target and m.control_dwell[control] > m.dwell:
                m.dwell = m.control_dwell[control]
    for index in range(first, last):
        control = script[index] >> POSITION_BITS
        if m.moving[control] != 0 and m.refusal < 0:
            m.refusal = refusing_guard(m, control, last - first > 1)
    for index in range(first, last):
        control = script[index] >> POSITION_BITS
        if m.moving[control] != 0 and m.refusal < 0:
            positions = m.position_start[control]
            if m.position_start[control + 1] - positions > 1:
                m.moved[m.moves] = leave(m, m.position_node[positions + position_of(m, control)])
                m.moves += 1
                positions += m.moving[control] - 1
            m.moved[m.moves] = leave(m, m.position_node[positions])
            m.moves += 1
        m.moving[control] = 0
    return m.refusal < 0
