"""The heap of running delays, and an armature's decision to leave."""

from allrelay.kernel.functions import inlined, kernel
from allrelay.kernel.layout import OUTSIDE, UP, Machine

ARMATURE_MASK = (1 << 32) - 1


@inlined
def holds(m: Machine, node: int) -> int:
    """1 if the node's condition holds, else 0."""
    return ((m.word[node] & m.mask[node]) != 0) ^ m.inverted[node]


@inlined
def sooner(due: int, key: int, other_due: int, other_key: int) -> bool:
    return (due < other_due) | ((due == other_due) & (key < other_key))


@inlined
def seat(m: Machine, slot: int, due: int, key: int) -> None:
    m.timer_due[slot] = due
    m.timer_key[slot] = key
    m.timer_slot[key & ARMATURE_MASK] = slot + 1


@kernel
def sift(m: Machine, slot: int, due: int, key: int) -> None:
    """Put a delay into the heap, starting from a vacant slot."""
    while slot > 0:
        parent = (slot - 1) >> 1
        if not sooner(due, key, m.timer_due[parent], m.timer_key[parent]):
            break
        seat(m, slot, m.timer_due[parent], m.timer_key[parent])
        slot = parent
    while 2 * slot + 1 < m.timers:
        child = 2 * slot + 1
        if child + 1 < m.timers:
            child += sooner(
                m.timer_due[child + 1], m.timer_key[child + 1], m.timer_due[child], m.timer_key[child]
            )
        if sooner(due, key, m.timer_due[child], m.timer_key[child]):
            break
        seat(m, slot, m.timer_due[child], m.timer_key[child])
        slot = child
    seat(m, slot, due, key)


@inlined
def start_delay(m: Machine, armature: int, due: int) -> None:
    m.timers += 1
    sift(m, m.timers - 1, due, m.turn[armature] << 32 | armature)


@inlined
def forget_delay(m: Machine, armature: int) -> None:
    slot = m.timer_slot[armature] - 1
    if slot >= 0:
        m.timer_slot[armature] = 0
        m.timers -= 1
        if slot < m.timers:
            sift(m, slot, m.timer_due[m.timers], m.timer_key[m.timers])


@inlined
def leave(m: Machine, armature: int) -> int:
    """Set an armature moving, and give the event. A rule's hidden armature has no transit."""
    phase = (m.phase[armature] + (m.stride if armature < m.armatures else 2)) & 3
    m.phase[armature] = phase
    return 4 * armature + phase


@inlined
def may_leave(m: Machine, armature: int) -> bool:
    """Whether it is called and need not wait. Starts or forgets its delay, as its call requires."""
    phase = m.phase[armature]
    if (phase & 1) != 0 or m.role[armature] == OUTSIDE or m.stage >= m.hold[armature]:
        return False
    called = holds(m, armature) != (phase == UP)
    delay = m.delay[4 * armature + 2 * (m.stage != 0) + (phase >> 1)]
    if not called or delay == 0:
        forget_delay(m, armature)
        return called
    if m.timer_slot[armature] == 0:
        start_delay(m, armature, m.now + delay)
    return False
