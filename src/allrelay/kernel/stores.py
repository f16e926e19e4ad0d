"""Stores: a capacitor's voltage and a shaft's place, which change between settlings.

Whenever its key changes, a mesh with stores gets a course: their levels now, and a formula for all later
times. The course is searched for the first tick at which a sense changes or a rectifier turns, and the
mesh's trigger then waits for that tick in the heap of delays. So time still jumps.
"""

from allrelay.kernel.delays import forget_delay, start_delay
from allrelay.kernel.functions import inlined, kernel
from allrelay.kernel.layout import AT_END, AT_START, FALLING, FORWARD, WORD_BITS, Machine
from allrelay.kernel.mesh import RANGES, RECTIFIERS, closed, solve, write_senses
from allrelay.kernel.modes import find_modes, magnitude, risen

FARTHEST = 1 << 57  # ticks that a course is followed
SURGES = 40  # steps in which a capacitor may charge at once
SUBSTEPS = 64  # of the one tick in which a rectifier turns
STRAY = 1e-6  # the part by which a current may differ from its course, before a rectifier must have turned


@inlined
def trigger_of(m: Machine, mesh: int) -> int:
    return m.key_node[m.key_start[mesh + 1] - 1] + 1


@kernel
def project(m: Machine, mesh: int, ticks: int) -> None:
    """Fill `emf` with the levels so many ticks along the course, and `progress` with how far each mode is."""
    first = m.slot_start[mesh]
    count = m.slot_start[mesh + 1] - first
    seconds = ticks * m.tick_seconds[0]
    if m.is_shaft[mesh] != 0:
        place = m.level[first] + m.swing[m.swing_start[mesh]] * seconds
        m.emf[first] = 0.0 if place < 0.0 else 1.0 if place > 1.0 else place
        return
    for mode in range(first, first + count):
        m.progress[mode] = risen(m.decay[mode] * seconds)
    for row in range(count):
        volts = m.level[first + row]
        for mode in range(count):
            volts += m.swing[m.swing_start[mesh] + row * count + mode] * m.progress[first + mode]
        m.emf[first + row] = volts


@kernel
def look_ahead(m: Machine, mesh: int, tick: int) -> None:
    """Fill `emf` with the levels at a tick, which must not be after the one that its trigger waits for."""
    first = m.slot_start[mesh]
    project(m, mesh, tick - m.since[first])
    if tick == m.arrival_tick[mesh] and tick > m.since[first]:
        for slot in range(first, m.slot_start[mesh + 1]):
            m.emf[slot] = m.arrival[slot]


@kernel
def solve_stepped(m: Machine, mesh: int, seconds: float) -> bool:
    """Solve for the end of a step of the backward Euler method, from `emf`. With no time, that is now."""
    for slot in range(m.slot_start[mesh], m.slot_start[mesh + 1]):
        ohms = 1.0 / m.branch_value[m.slot_branch[slot]]
        m.siemens[slot] = 1.0 / (ohms + seconds / (m.root_farads[slot] * m.root_farads[slot]))
    return solve(m, mesh)


@kernel
def surge(m: Machine, mesh: int) -> float:
    """The most volts that the series resistance of any capacitor takes."""
    most = 0.0
    for slot in range(m.slot_start[mesh], m.slot_start[mesh + 1]):
        volts = magnitude(m.amps[m.slot_branch[slot]] / m.siemens[slot])
        most = volts if volts > most else most
    return most


@kernel
def solve_at_once(m: Machine, mesh: int) -> bool:
    """Solve from `level`, which first takes in whatever charge flows at once. False if it is shorted.

    A step gives each capacitor the voltage at its terminals. It is taken if that halves the currents,
    which it does only where no resistance to speak of limits them.
    """
    first = m.slot_start[mesh]
    last = m.slot_start[mesh + 1]
    for slot in range(first, last):
        m.emf[slot] = m.level[slot]
    if not solve_stepped(m, mesh, 0.0):
        return False
    for _ in range(SURGES):
        before = surge(m, mesh)
        if before <= m.volt_slack[mesh]:
            break
        for slot in range(first, last):
            m.emf[slot] += m.amps[m.slot_branch[slot]] / m.siemens[slot]
        solve(m, mesh)
        if surge(m, mesh) > 0.5 * before:
            for slot in range(first, last):
                m.emf[slot] = m.level[slot]
            return solve(m, mesh)
        for slot in range(first, last):
            m.level[slot] = m.emf[slot]
    return True


@kernel
def drive_shaft(m: Machine, mesh: int) -> float:
    """Set its course. Gives the seconds after which it is at an end."""
    slot = m.slot_start[mesh]
    first = m.slot_branch[slot]
    speed = 0.0
    if closed(m, first + AT_START):
        m.level[slot] = 0.0
    elif closed(m, first + AT_END):
        m.level[slot] = 1.0
    else:
        for way in range(FORWARD, FALLING + 1):
            if closed(m, first + way):
                speed = m.branch_value[first + way]
    m.swing[m.swing_start[mesh]] = speed
    m.amps[first] = m.level[slot]
    return 1.0 / magnitude(speed) if speed != 0.0 else 0.0


@kernel
def strays(m: Machine, mesh: int) -> bool:
    """After `project` and a solving: whether a rectifier has turned, so that the course no longer holds."""
    first = m.slot_start[mesh]
    count = m.slot_start[mesh + 1] - first
    if m.branch_start[RANGES * mesh + RECTIFIERS] == m.branch_start[RANGES * mesh + RANGES]:
        return False
    for row in range(count):
        expected = 0.0
        for mode in range(count):
            swing = m.swing[m.swing_start[mesh] + row * count + mode]
            expected += swing * m.decay[first + mode] * (1.0 - m.progress[first + mode])
        expected *= m.root_farads[first + row] * m.root_farads[first + row]
        error = magnitude(m.amps[m.slot_branch[first + row]] - expected)
        if error > STRAY * magnitude(expected) + 4.0 * m.amp_slack[mesh]:
            return True
    return False


@kernel
def changed_by(m: Machine, mesh: int, ticks: int) -> bool:
    """Whether its senses or its rectifiers are otherwise so many ticks along the course."""
    project(m, mesh, ticks)
    if m.is_shaft[mesh] != 0:
        m.amps[m.slot_branch[m.slot_start[mesh]]] = m.emf[m.slot_start[mesh]]
    else:
        solve(m, mesh)
    row = m.memo_start[mesh]
    words = (m.sense_start[mesh + 1] - m.sense_start[mesh] + WORD_BITS - 1) // WORD_BITS
    write_senses(m, mesh, row + words, True)
    for index in range(row, row + words):
        if m.memo[index] != m.memo[index + words]:
            return True
    return strays(m, mesh)


@kernel
def first_change(m: Machine, mesh: int, seconds: float) -> int:
    """The ticks until then, or 0 if there is none within so many seconds.

    One store goes one way only, so a bisection finds it. Several may cross a threshold and come back,
    so they are looked at each time that an eighth more has passed.
    """
    ticks = seconds / m.tick_seconds[0]
    horizon = int(ticks) + 1 if ticks < FARTHEST else FARTHEST
    same = 0
    other = horizon if m.slot_start[mesh + 1] - m.slot_start[mesh] == 1 else 1
    while not changed_by(m, mesh, other):
        if other >= horizon:
            return 0
        same = other
        other += (other >> 3) + 1
    while other - same > 1:
        middle = (same + other) >> 1
        if changed_by(m, mesh, middle):
            other = middle
        else:
            same = middle
    return other


@kernel
def step_through(m: Machine, mesh: int, ticks: int, steps: int) -> None:
    """Fill `emf` with the levels after so many ticks, of which the last is taken in so many steps."""
    project(m, mesh, ticks - 1)
    seconds = m.tick_seconds[0] / steps
    for _ in range(steps):
        solve_stepped(m, mesh, seconds)
        for slot in range(m.slot_start[mesh], m.slot_start[mesh + 1]):
            m.emf[slot] += m.amps[m.slot_branch[slot]] * seconds / (m.root_farads[slot] * m.root_farads[slot])


@kernel
def find_arrival(m: Machine, mesh: int, ticks: int) -> None:
    """Fill `arrival`. Where a rectifier bends the course, that takes steps, and Richardson extrapolation."""
    first = m.slot_start[mesh]
    last = m.slot_start[mesh + 1]
    changed_by(m, mesh, ticks)
    bent = strays(m, mesh)
    if bent:
        step_through(m, mesh, ticks, SUBSTEPS)
    for slot in range(first, last):
        m.arrival[slot] = m.emf[slot]
    if bent:
        step_through(m, mesh, ticks, 2 * SUBSTEPS)
        for slot in range(first, last):
            m.arrival[slot] = 2.0 * m.emf[slot] - m.arrival[slot]


@kernel
def catch_up(m: Machine, mesh: int) -> None:
    """Bring `level` to the start of this round.

    A key may pass through other values within one round, and the charge that those would move is put back.
    A mesh that has never been read keeps the `level` and `since` that it was given.
    """
    first = m.slot_start[mesh]
    last = m.slot_start[mesh + 1]
    if m.read_settling[mesh] != m.settlings or m.read_round[mesh] != m.round:
        if m.read_settling[mesh] != 0:
            look_ahead(m, mesh, m.now)
            for slot in range(first, last):
                m.level[slot] = m.emf[slot]
                m.since[slot] = m.now
        for slot in range(first, last):
            m.level_before[slot] = m.level[slot]
        m.read_settling[mesh] = m.settlings
        m.read_round[mesh] = m.round
    for slot in range(first, last):
        m.level[slot] = m.level_before[slot]


@kernel
def set_course(m: Machine, mesh: int) -> int:
    """Read a mesh that has stores. Gives where in `memo` its senses stand."""
    row = m.memo_start[mesh]
    catch_up(m, mesh)
    forget_delay(m, trigger_of(m, mesh))
    m.arrival_tick[mesh] = 0
    seconds = 0.0
    if m.is_shaft[mesh] != 0:
        seconds = drive_shaft(m, mesh)
        write_senses(m, mesh, row, True)
    elif solve_at_once(m, mesh):
        write_senses(m, mesh, row, True)
        seconds = find_modes(m, mesh)
    else:
        write_senses(m, mesh, row, False)
    ticks = first_change(m, mesh, seconds) if seconds > 0.0 else 0
    if ticks > 0:
        find_arrival(m, mesh, ticks)
        due = m.since[m.slot_start[mesh]] + ticks
        m.arrival_tick[mesh] = due if due > m.now else m.now + 1
        start_delay(m, trigger_of(m, mesh), m.arrival_tick[mesh])
    return row


@inlined
def wake(m: Machine, trigger: int) -> None:
    """Have its mesh read in the next round. No key has 0 as its first word."""
    m.key[m.key_start[m.mesh_of[trigger - m.first_inner]]] = 0
    m.review[m.reviews] = trigger
    m.reviews += 1
