"""Solves a mesh: the currents of ideal batteries, contacts, rectifiers and resistors.

Closed contacts and batteries tie junctions into clusters, within which all voltages are fixed
against each other. Conducting rectifiers tie clusters into blocks. The currents are those that
spend the least power while no rectifier has a forward voltage, so they are found by the active-set
method: shift the blocks toward their balance until a rectifier starts to conduct, and cut off any
whose current runs backward. With no rectifier, that is one step of nodal analysis.
"""

from allrelay.kernel.functions import inlined, kernel
from allrelay.kernel.layout import WORD_BITS, Machine

BATTERIES, LINKS, RESISTORS, RECTIFIERS, RANGES = range(5)


@inlined
def closed(m: Machine, branch: int) -> bool:
    return (m.word[m.branch_key[branch]] & m.branch_bit[branch]) != 0


@inlined
def root(m: Machine, junction: int) -> int:
    """Of a junction in the forest that `block` holds. A parent's number is never above its child's."""
    while m.block[junction] != junction:
        m.block[junction] = m.block[m.block[junction]]
        junction = m.block[junction]
    return junction


@inlined
def unite(m: Machine, branch: int) -> None:
    one = root(m, m.branch_from[branch])
    other = root(m, m.branch_to[branch])
    if one < other:
        m.block[other] = one
    else:
        m.block[one] = other


@kernel
def form_clusters(m: Machine, mesh: int) -> bool:
    """Fill `cluster` and `volts`. False if the batteries are shorted."""
    first = RANGES * mesh
    junctions = m.junctions[mesh]
    for junction in range(junctions):
        m.block[junction] = junction
    for link in range(m.branch_start[first + LINKS], m.branch_start[first + RESISTORS]):
        if closed(m, link):
            unite(m, link)
    for junction in range(junctions):
        m.cluster[junction] = junction
        m.cluster[junction] = m.cluster[m.block[junction]]
        m.volts[junction] = 0.0
    for battery in range(m.branch_start[first + BATTERIES], m.branch_start[first + LINKS]):
        kept = m.cluster[m.branch_from[battery]]
        lost = m.cluster[m.branch_to[battery]]
        gap = m.volts[m.branch_from[battery]] - m.volts[m.branch_to[battery]] - m.branch_value[battery]
        if kept == lost:
            if gap > m.volt_slack[mesh] or -gap > m.volt_slack[mesh]:
                return False
            continue
        if lost < kept:
            kept, lost, gap = lost, kept, -gap
        for junction in range(lost, junctions):
            if m.cluster[junction] == lost:
                m.cluster[junction] = kept
                m.volts[junction] += gap
    return True


@kernel
def block_rectifiers(m: Machine, mesh: int) -> bool:
    """Raise clusters until no rectifier has a forward voltage. False if that cannot end: a short."""
    first = m.branch_start[RANGES * mesh + RECTIFIERS]
    last = m.branch_start[RANGES * mesh + RANGES]
    for junction in range(m.junctions[mesh]):
        m.shift[junction] = 0.0
    for _ in range(last - first + 1):
        raised = False
        for rectifier in range(first, last):
            m.conducting[rectifier] = 0
            anode = m.branch_from[rectifier]
            cathode = m.branch_to[rectifier]
            forward = (
                m.volts[anode] + m.shift[m.cluster[anode]] - m.volts[cathode] - m.shift[m.cluster[cathode]]
            )
            if closed(m, rectifier) and forward > m.volt_slack[mesh]:
                m.shift[m.cluster[cathode]] += forward
                raised = True
        if not raised:
            for junction in range(m.junctions[mesh]):
                m.volts[junction] += m.shift[m.cluster[junction]]
            return True
    return False


@inlined
def conductance(m: Machine, resistor: int) -> float:
    if m.branch_slot[resistor] != 0:
        return m.siemens[m.branch_slot[resistor] - 1]
    return m.branch_value[resistor]


@inlined
def current(m: Machine, resistor: int) -> float:
    drop = m.volts[m.branch_from[resistor]] - m.volts[m.branch_to[resistor]]
    if m.branch_slot[resistor] != 0:
        drop -= m.emf[m.branch_slot[resistor] - 1]
    return drop * conductance(m, resistor) * closed(m, resistor)


@kernel
def balance(m: Machine, mesh: int) -> None:
    """Fill `shift`, by `row` of each junction, with the rise of its block that balances the currents.

    Row 0 stands for every block that no resistor leaves. `matrix` holds the conductances between
    rows, as a lower triangle. Eliminating a row only ever adds to them, so nothing cancels, and a
    row with none left floats.
    """
    first = RANGES * mesh
    junctions = m.junctions[mesh]
    for junction in range(junctions):
        m.block[junction] = m.cluster[junction]
        m.row[junction] = 0
    for rectifier in range(m.branch_start[first + RECTIFIERS], m.branch_start[first + RANGES]):
        if m.conducting[rectifier] != 0:
            unite(m, rectifier)
    for junction in range(junctions):
        m.block[junction] = m.block[m.block[junction]]
    for resistor in range(m.branch_start[first + RESISTORS], m.branch_start[first + RECTIFIERS]):
        one = m.block[m.branch_from[resistor]]
        other = m.block[m.branch_to[resistor]]
        used = closed(m, resistor) & (one != other)
        m.row[one] |= used
        m.row[other] |= used
    rows = 0
    for junction in range(junctions):  # buses come first, so they are eliminated last
        rows += m.row[junction]
        m.row[junction] *= rows
        m.row[junction] = m.row[m.block[junction]]
    for cell in range((rows + 1) * (rows + 2) >> 1):
        m.matrix[cell] = 0.0
    for row in range(rows + 1):
        m.shift[row] = 0.0
    for resistor in range(m.branch_start[first + RESISTORS], m.branch_start[first + RECTIFIERS]):
        one = m.row[m.branch_from[resistor]]
        other = m.row[m.branch_to[resistor]]
        if closed(m, resistor) and one != other:
            amps = current(m, resistor)
            m.shift[one] -= amps
            m.shift[other] += amps
            if one < other:
                one, other = other, one
            m.matrix[(one * (one + 1) >> 1) + other] += conductance(m, resistor)
    for row in range(rows, 0, -1):
        cells = row * (row + 1) >> 1
        total = 0.0
        for column in range(1, row):
            total += m.matrix[cells + column]
        m.matrix[cells + row] = 1.0 / total if total > 0.0 else 0.0
        for column in range(1, row):
            share = m.matrix[cells + column] * m.matrix[cells + row]
            if share > 0.0:
                m.shift[column] += share * m.shift[row]
                for inner in range(1, column):
                    m.matrix[(column * (column + 1) >> 1) + inner] += share * m.matrix[cells + inner]
    for row in range(1, rows + 1):
        cells = row * (row + 1) >> 1
        total = m.shift[row]
        for column in range(1, row):
            total += m.matrix[cells + column] * m.shift[column]
        m.shift[row] = total * m.matrix[cells + row]
    m.budget -= junctions + rows * rows


@kernel
def backward_rectifier(m: Machine, mesh: int) -> int:
    """Fill `amps` of the conducting rectifiers. Gives the first whose current runs backward, or -1.

    They join the clusters as a forest, so their currents follow by stripping its leaves. Meanwhile
    `row` counts the rectifiers left at each cluster, and `conducting` is 2 for those left.
    """
    first = m.branch_start[RANGES * mesh + RECTIFIERS]
    last = m.branch_start[RANGES * mesh + RANGES]
    for junction in range(m.junctions[mesh]):
        m.inflow[junction] = 0.0
        m.row[junction] = 0
    for resistor in range(m.branch_start[RANGES * mesh + RESISTORS], first):
        m.inflow[m.cluster[m.branch_from[resistor]]] -= m.amps[resistor]
        m.inflow[m.cluster[m.branch_to[resistor]]] += m.amps[resistor]
    left = 0
    for rectifier in range(first, last):
        m.amps[rectifier] = 0.0
        m.row[m.cluster[m.branch_from[rectifier]]] += m.conducting[rectifier]
        m.row[m.cluster[m.branch_to[rectifier]]] += m.conducting[rectifier]
        left += m.conducting[rectifier]
        m.conducting[rectifier] *= 2
    while left > 0:
        for rectifier in range(first, last):
            anode = m.cluster[m.branch_from[rectifier]]
            cathode = m.cluster[m.branch_to[rectifier]]
            if m.conducting[rectifier] == 2 and (m.row[anode] == 1 or m.row[cathode] == 1):
                amps = m.inflow[anode] if m.row[anode] == 1 else -m.inflow[cathode]
                m.amps[rectifier] = amps
                m.inflow[anode] -= amps
                m.inflow[cathode] += amps
                m.row[anode] -= 1
                m.row[cathode] -= 1
                m.conducting[rectifier] = 1
                left -= 1
    for rectifier in range(first, last):
        if m.amps[rectifier] < -m.amp_slack[mesh]:
            return rectifier
    return -1


@kernel
def solve(m: Machine, mesh: int) -> bool:
    """Fill `amps` of the mesh's resistors and rectifiers, and `volts`. False if it is shorted."""
    first = m.branch_start[RANGES * mesh + RECTIFIERS]
    last = m.branch_start[RANGES * mesh + RANGES]
    if not form_clusters(m, mesh) or (last > first and not block_rectifiers(m, mesh)):
        return False
    for _ in range(100 * (last - first) + 1):  # a few steps do; the bound guards against rounding
        balance(m, mesh)
        reach = 1.0
        opening = -1
        for rectifier in range(first, last):
            anode = m.branch_from[rectifier]
            cathode = m.branch_to[rectifier]
            rise = m.shift[m.row[anode]] - m.shift[m.row[cathode]]
            room = m.volts[cathode] - m.volts[anode]
            if (
                closed(m, rectifier)
                and rise > m.volt_slack[mesh]
                and room < reach * rise - m.volt_slack[mesh]
            ):
                reach = room / rise if room > 0.0 else 0.0
                opening = rectifier
        for junction in range(m.junctions[mesh]):
            m.volts[junction] += reach * m.shift[m.row[junction]]
        if opening >= 0:
            m.conducting[opening] = 1
            continue
        for resistor in range(m.branch_start[RANGES * mesh + RESISTORS], first):
            m.amps[resistor] = current(m, resistor)
        backward = backward_rectifier(m, mesh) if last > first else -1
        if backward < 0:
            break
        m.conducting[backward] = 0
    return True


@kernel
def write_senses(m: Machine, mesh: int, row: int, solved: bool) -> None:
    """From `amps` into `memo` at `row`, a bit for each. A mesh that is not solved is shorted."""
    first_sense = m.sense_start[mesh]
    senses = m.sense_start[mesh + 1] - first_sense
    for index in range((senses + WORD_BITS - 1) // WORD_BITS):
        m.memo[row + index] = 0
    if not solved:
        m.memo[row] = 1
        return
    for index in range(1, senses):
        sense = first_sense + index
        amps = 0.0
        for term in range(m.term_start[sense], m.term_start[sense + 1]):
            amps += m.term_sign[term] * m.amps[m.term_resistor[term]]
        m.memo[row + index // WORD_BITS] |= (amps >= m.sense_least[sense]) << (index % WORD_BITS)
