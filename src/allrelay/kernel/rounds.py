"""Settling: rounds until nothing moves. It can stop after any round, and go on from the state alone."""

from allrelay.diagnostics.limits import ROUNDS
from allrelay.kernel.currents import add_step, follow, note
from allrelay.kernel.cycles import IDLE, admit_one, repeats
from allrelay.kernel.delays import holds, leave, may_leave
from allrelay.kernel.functions import inlined, kernel
from allrelay.kernel.layout import (
    BROKEN,
    BUZZ,
    CHUNK,
    DEAD_HEAT,
    DONE,
    LOG,
    OUTSIDE,
    PAUSE_ROUND,
    PAUSED,
    PLAIN,
    RUNNING,
    SHORT,
    UP,
    Machine,
)

PATIENCE = 64  # rounds before a repeating state is looked for, unless moves are being logged


@kernel
def inspect(m: Machine) -> int:
    """Look at a round whose currents are known: anything but DONE ends the call."""
    if m.watching != 0:
        for index in range(m.moves):
            note(m, m.moved[index])
        for index in range(m.waiters):
            node = m.waiting[index]
            if m.queued[node] != 1 + m.phase[node]:
                note(m, 4 * node + m.phase[node])
            m.queued[node] = 0
        m.waiters = 0
    if m.shorts != 0:
        return SHORT
    if m.flickers != 0 and m.stage == RUNNING:
        return BROKEN
    if (m.round > PATIENCE or m.search != IDLE or (m.watching & LOG) != 0) and (
        repeats(m) or m.round > ROUNDS
    ):
        return BUZZ
    if (m.budget < 0 and m.moves > 0) or (m.noticed & PAUSE_ROUND) != 0 or m.logged > m.log_room:
        m.noticed &= ~PAUSE_ROUND
        return PAUSED
    return DONE


@kernel
def decide_carefully(m: Machine) -> None:
    """The second half of a round at power-up or in a dead heat, where no armature is plain."""
    for index in range(m.reviews):
        armature = m.review[index]
        if may_leave(m, armature):
            if m.serial == 0 or armature >= m.armatures:
                m.moved[m.moves] = leave(m, armature)
                m.moves += 1
            elif m.queued[armature] == 0:
                m.queued[armature] = 1
                m.waiting[m.waiters] = armature
                m.waiters += 1
    m.reviews = 0
    admit_one(m)


@inlined
def decide(m: Machine, reviews: int) -> int:
    """The second half of a round: each armature that is called and need not wait leaves."""
    moves = 0
    for index in range(reviews):
        armature = m.review[index]
        if m.role[armature] == PLAIN:
            phase = m.phase[armature]
            leaves = phase + UP * holds(m, armature) == UP
            phase = (phase + m.stride * leaves) & 3
            m.phase[armature] = phase
            m.moved[moves] = 4 * armature + phase
            moves += leaves
        elif may_leave(m, armature):
            m.moved[moves] = leave(m, armature)
            moves += 1
    return moves


@inlined
def settle(m: Machine) -> int:
    """Run rounds from the events in `moved`. DONE once all is quiet and no rule is broken."""
    moves = m.moves
    reviews = m.reviews
    flights = m.flights
    inner = reviews
    while True:
        index = 0
        end = moves
        while True:
            while index < end:
                chunk = m.moved[index]
                index += 1
                link = m.fan_link[chunk]
                m.moved[end] = link >> 1
                end += link > 1
                earlier = reviews
                for entry in range(CHUNK):
                    node = m.fan_node[CHUNK * chunk + entry]
                    m.review[reviews] = node
                    reviews += add_step(m, node, m.fan_step[CHUNK * chunk + entry])
                inner |= link & (reviews > earlier)
            if inner == 0:
                break
            inner = 0
            index = moves
            m.reviews = reviews
            end = follow(m, moves)
            reviews = m.reviews
        if m.stride == 1:
            for index in range(moves):
                m.flying[flights] = m.moved[index]
                flights += m.moved[index] & 1
        m.budget -= moves
        if (
            (m.watching | m.shorts | m.flickers | m.stage | m.serial | m.search) != 0
            or m.round > PATIENCE
            or m.budget < 0
        ):
            m.moves = moves
            m.reviews = reviews
            m.flights = flights
            status = inspect(m)
            m.moves = 0
            if status != DONE:
                return status
            decide_carefully(m)
            moves = m.moves
            reviews = m.reviews
        else:
            moves = decide(m, reviews)
            reviews = 0
        for index in range(flights):
            armature = m.flying[index] >> 2
            m.phase[armature] = (m.flying[index] + 1) & 3
            m.moved[moves] = 4 * armature + m.phase[armature]
            moves += 1
            m.review[reviews] = armature
            reviews += m.role[armature] != OUTSIDE
        flights = 0
        if moves == 0:
            break
        m.round += 1
    m.moves = 0
    m.reviews = 0
    m.flights = 0
    m.settling = 0
    m.search = IDLE
    heat = m.serial
    m.serial = 0
    m.dead_heats += heat
    if m.breaches != 0 and m.stage == RUNNING:
        return BROKEN
    return DEAD_HEAT if (heat & m.heat_pauses) != 0 else DONE
