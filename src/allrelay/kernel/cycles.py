"""Dead heats and buzzes: finds a repeating state, and the least state of its cycle.

The search is Brent's. `differences` counts the armatures whose phase is not the one in `saved`.
"""

from allrelay.kernel.delays import leave
from allrelay.kernel.functions import kernel
from allrelay.kernel.layout import Machine

IDLE, SEEKING, SURVEYING, APPROACHING = range(4)


@kernel
def save(m: Machine) -> None:
    for armature in range(m.armatures):
        m.saved[armature] = m.phase[armature]
    m.differences = 0


@kernel
def is_least(m: Machine) -> bool:
    for armature in range(m.armatures):
        if m.phase[armature] != m.saved[armature]:
            return m.phase[armature] < m.saved[armature]
    return False


@kernel
def repeats(m: Machine) -> bool:
    """Take in the round's moves. True once even one-at-a-time rounds are known to repeat: a buzz."""
    counted = False
    for index in range(m.moves):
        armature = m.moved[index] >> 2
        if armature < m.armatures:
            counted = True
            phase = m.phase[armature]
            m.differences += (phase != m.saved[armature]) - (((phase - m.stride) & 3) != m.saved[armature])
            if m.search == SURVEYING:
                m.looping[armature] = 1
    if not counted:
        return False
    m.lap += 1
    if m.search == IDLE or (m.search == SEEKING and m.differences != 0 and m.lap == m.span):
        save(m)
        m.span = 1 if m.search == IDLE else 2 * m.span
        m.lap = 0
        m.search = SEEKING
    elif m.search == SEEKING and m.differences == 0:
        for armature in range(m.armatures):
            m.looping[armature] = 0
        m.span = m.lap
        m.lap = 0
        m.search = SURVEYING
    elif m.search == SURVEYING:
        if is_least(m):
            save(m)
        if m.lap == m.span:
            if m.serial != 0:
                return True
            m.search = APPROACHING
    if m.search == APPROACHING and m.differences == 0:
        m.serial = 1
        m.search = IDLE
    return False


@kernel
def admit_one(m: Machine) -> None:
    """Of the armatures that are waiting, let the first device's leave, unless something is in transit."""
    first = m.armatures
    for index in range(m.waiters):
        if m.device[m.waiting[index]] < first:
            first = m.device[m.waiting[index]]
    for index in range(m.waiters):
        armature = m.waiting[index]
        m.queued[armature] = 0
        if m.flights == 0 and m.device[armature] == first:
            m.moved[m.moves] = leave(m, armature)
            m.moves += 1
        else:
            m.review[m.reviews] = armature
            m.reviews += 1
    m.waiters = 0
