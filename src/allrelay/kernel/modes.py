"""The natural modes of a mesh's capacitors: how their voltages go on while no contact or rectifier changes.

The currents are then linear in the voltages, so each voltage is a sum of exponentials. Scaled by the roots
of the capacitances, the matrix of that system is symmetric, and Jacobi's method finds its eigenvalues.
The arithmetic is written out, so that Python, numba and C get the same bits.
"""

from allrelay.kernel.functions import inlined, kernel
from allrelay.kernel.layout import Machine
from allrelay.kernel.mesh import balance

SPENT = 40.0  # time constants, after which nothing of an exponential is left
LEAST_DECAY = 1e-7  # per second. Less is rounding, and the charge stays for good.
NEGLIGIBLE = 1e-15  # of the diagonal, for an entry beside it
SWEEPS = 40  # of Jacobi's method, which takes about six


@kernel
def risen(time_constants: float) -> float:
    """1 - exp(-x), by a short series for a small part of x, which is then doubled up."""
    if time_constants > SPENT:
        return 1.0
    part = time_constants
    halvings = 0
    while part > 0.0625:
        part *= 0.5
        halvings += 1
    total = 0.0
    for order in range(9, 0, -1):
        total = part / order * (1.0 - total)
    for _ in range(halvings):
        total *= 2.0 - total
    return total


@kernel
def secant(tangent: float) -> float:
    """The root of 1 + t * t, for a t between -1 and 1, by Newton's method."""
    square = 1.0 + tangent * tangent
    guess = 0.5 * (1.0 + square)
    for _ in range(4):
        guess = 0.5 * (guess + square / guess)
    return guess


@inlined
def magnitude(value: float) -> float:
    return value if value >= 0.0 else -value


@kernel
def fill_coupling(m: Machine, mesh: int) -> None:
    """From a solved mesh: the current that each capacitor loses for one volt more on each other."""
    first = m.slot_start[mesh]
    count = m.slot_start[mesh + 1] - first
    for column in range(count):
        volts = m.emf[first + column]
        m.emf[first + column] = volts + 1.0
        balance(m, mesh)
        m.emf[first + column] = volts
        for row in range(count):
            branch = m.slot_branch[first + row]
            rise = m.shift[m.row[m.branch_from[branch]]] - m.shift[m.row[m.branch_to[branch]]]
            lost = ((row == column) - rise) * m.siemens[first + row]
            m.coupling[row * count + column] = lost / (
                m.root_farads[first + row] * m.root_farads[first + column]
            )


@kernel
def rotate(m: Machine, vectors: int, count: int, one: int, other: int) -> bool:
    """Clear one entry of `coupling`, and turn the eigenvectors along. False if it was clear already."""
    entry = m.coupling[one * count + other]
    near = m.coupling[one * count + one]
    far = m.coupling[other * count + other]
    if magnitude(entry) <= NEGLIGIBLE * (magnitude(near) + magnitude(far) + LEAST_DECAY):
        return False
    gap = 0.5 * (far - near)
    if magnitude(gap) > magnitude(entry):
        tangent = entry / gap / (1.0 + secant(entry / gap))
    else:
        ratio = gap / entry
        tangent = 1.0 / (ratio + (secant(ratio) if ratio >= 0.0 else -secant(ratio)))
    cosine = 1.0 / secant(tangent)
    sine = tangent * cosine
    for index in range(count):
        left = m.coupling[index * count + one]
        right = m.coupling[index * count + other]
        m.coupling[index * count + one] = cosine * left - sine * right
        m.coupling[index * count + other] = sine * left + cosine * right
        m.coupling[one * count + index] = cosine * left - sine * right
        m.coupling[other * count + index] = sine * left + cosine * right
        left = m.swing[vectors + index * count + one]
        right = m.swing[vectors + index * count + other]
        m.swing[vectors + index * count + one] = cosine * left - sine * right
        m.swing[vectors + index * count + other] = sine * left + cosine * right
    m.coupling[one * count + one] = near - tangent * entry
    m.coupling[other * count + other] = far + tangent * entry
    m.coupling[one * count + other] = 0.0
    m.coupling[other * count + one] = 0.0
    return True


@kernel
def find_modes(m: Machine, mesh: int) -> float:
    """Fill `decay` and `swing` from a solved mesh. Gives the seconds after which nothing changes any more."""
    first = m.slot_start[mesh]
    count = m.slot_start[mesh + 1] - first
    vectors = m.swing_start[mesh]
    fill_coupling(m, mesh)
    for row in range(count):
        for column in range(count):
            m.swing[vectors + row * count + column] = 1.0 if row == column else 0.0
    for _ in range(SWEEPS):
        turned = 0
        for one in range(count):
            for other in range(one + 1, count):
                turned += rotate(m, vectors, count, one, other)
        m.budget -= turned * count
        if turned == 0:
            break
    longest = 0.0
    for mode in range(count):
        decay = m.coupling[mode * count + mode]
        drive = 0.0
        for row in range(count):
            amps = m.amps[m.slot_branch[first + row]]
            drive += m.swing[vectors + row * count + mode] * amps / m.root_farads[first + row]
        if decay < LEAST_DECAY:
            decay = 1.0
            drive = 0.0
        m.decay[first + mode] = decay
        for row in range(count):
            m.swing[vectors + row * count + mode] *= drive / decay / m.root_farads[first + row]
        if drive != 0.0 and SPENT / decay > longest:
            longest = SPENT / decay
    return longest
