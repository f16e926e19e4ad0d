"""The first half of a round: currents follow from the contacts as they stand."""

from allrelay.kernel.binding import inlined, kernel
from allrelay.kernel.delays import holds
from allrelay.kernel.layout import (
    LOG,
    MESH_KEY,
    RULE_ALARM,
    SHORT_ALARM,
    STRICT_ALARM,
    UP,
    WORD_BITS,
    Machine,
)
from allrelay.kernel.mesh import solve

HASH_MASK = (1 << 31) - 1
HASH_FACTOR = 0x5BD1E995


@inlined
def push_pending(m: Machine, node: int) -> None:
    slot = m.pendings
    m.pendings += 1
    while slot > 0 and m.pending[(slot - 1) >> 1] < node:
        m.pending[slot] = m.pending[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    m.pending[slot] = node


@inlined
def pop_pending(m: Machine) -> int:
    top = m.pending[0]
    m.pendings -= 1
    node = m.pending[m.pendings]
    slot = 0
    while 2 * slot + 1 < m.pendings:
        child = 2 * slot + 1
        child += m.pending[child + 1] > m.pending[child]
        if m.pending[child] <= node:
            break
        m.pending[slot] = m.pending[child]
        slot = child
    m.pending[slot] = node
    return top


@inlined
def spread(m: Machine, event: int, reviews: int) -> int:
    """Apply an event's fan-out, and list each node in which a product has opened or closed."""
    for entry in range(m.fan_start[event], m.fan_start[event + 1]):
        node = m.fan_node[entry]
        before = m.word[node]
        after = before + m.fan_step[entry]
        m.word[node] = after
        changed = ((before ^ after) & m.mask[node]) != 0
        if node * changed >= m.first_inner:
            push_pending(m, node)
        else:
            m.review[reviews] = node
            reviews += changed
    return reviews


@kernel
def note(m: Machine, event: int) -> None:
    """Tell whoever watches the node of its event."""
    watched = m.watched[event >> 2]
    m.noticed |= watched
    if (watched & LOG) != 0:
        entry = m.logged
        m.logged += 1
        m.log_tick[entry] = m.now
        m.log_settling[entry] = m.settlings
        m.log_cause[entry] = m.cause
        m.log_round[entry] = m.round
        m.log_event[entry] = event


@inlined
def key_word(m: Machine, index: int) -> int:
    return m.word[m.key_node[index]] & m.mask[m.key_node[index]]


@kernel
def recall(m: Machine, mesh: int) -> int:
    """Where in `memo` the mesh's senses stand, a bit for each. Solves it if they are not there."""
    first_key = m.key_start[mesh]
    keys = m.key_start[mesh + 1] - first_key
    first_sense = m.sense_start[mesh]
    senses = m.sense_start[mesh + 1] - first_sense
    answers = (senses + WORD_BITS - 1) // WORD_BITS
    mixed = 0
    for index in range(keys):
        key = key_word(m, first_key + index)
        mixed = (((mixed ^ (key >> 31)) & HASH_MASK) * HASH_FACTOR >> 24) ^ (key & HASH_MASK)
        mixed = (mixed & HASH_MASK) * HASH_FACTOR >> 20
    row = m.memo_start[mesh] + (mixed & m.memo_mask[mesh]) * (keys + answers)
    unlike = 0
    for index in range(keys):
        key = key_word(m, first_key + index)
        unlike |= m.memo[row + index] ^ key
        m.memo[row + index] = key
    row += keys
    if unlike == 0:
        return row
    for index in range(answers):
        m.memo[row + index] = 0
    if not solve(m, mesh):
        m.memo[row] = 1
        return row
    for index in range(1, senses):
        sense = first_sense + index
        amps = 0.0
        for term in range(m.term_start[sense], m.term_start[sense + 1]):
            amps += m.term_sign[term] * m.amps[m.term_resistor[term]]
        m.memo[row + index // WORD_BITS] |= (amps >= m.sense_least[sense]) << (index % WORD_BITS)
    return row


@kernel
def read_mesh(m: Machine, mesh: int) -> None:
    """Give each sense of a mesh its answer, in its word, and list those that have changed."""
    row = recall(m, mesh)
    sense = m.sense_start[mesh]
    while sense < m.sense_start[mesh + 1]:
        answer = m.memo[row]
        changes = answer ^ m.word[m.sense_node[sense]]  # the first of each run keeps the whole run's answer
        m.word[m.sense_node[sense]] = answer
        index = 0
        while changes != 0:
            if (changes & 1) != 0:
                node = m.sense_node[sense + index]
                m.word[node] = answer >> index
                push_pending(m, node)
            changes >>= 1
            index += 1
        sense += WORD_BITS
        row += 1


@kernel
def follow(m: Machine, reviews: int) -> int:
    """Bring the inner nodes up to date. Each comes after all that feed it, so none moves twice."""
    last = -1
    while m.pendings > 0:
        node = pop_pending(m)
        role = m.role[node]
        if role == MESH_KEY:
            if node != last:
                read_mesh(m, m.mesh_of[node - m.first_inner])
            last = node
        elif UP * holds(m, node) != m.phase[node]:
            m.phase[node] ^= UP
            rise = m.phase[node] - 1
            if role == SHORT_ALARM:
                m.shorts += rise
            elif role == STRICT_ALARM:
                m.flickers += rise
            elif role == RULE_ALARM:
                m.breaches += rise
            else:
                reviews = spread(m, 4 * node + m.phase[node], reviews)
                if m.watching != 0:
                    note(m, 4 * node + m.phase[node])
    return reviews
