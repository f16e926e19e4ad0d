"""The first half of a round: currents follow from the contacts as they stand."""

from allrelay.kernel.delays import holds
from allrelay.kernel.functions import inlined, kernel
from allrelay.kernel.layout import (
    GATE,
    LOG,
    MESH_TRIGGER,
    RULE_ALARM,
    SHORT_ALARM,
    STRICT_ALARM,
    UP,
    WORD_BITS,
    Machine,
)
from allrelay.kernel.mesh import solve, write_senses
from allrelay.kernel.stores import set_course

HASH_MASK = (1 << 31) - 1
HASH_FACTOR = 0x5BD1E995


@inlined
def add_step(m: Machine, node: int, step: int) -> int:
    """1 if that changes whether the node's condition holds, else 0."""
    before = m.word[node]
    after = before + step
    m.word[node] = after
    return ((before & m.mask[node]) == 0) ^ ((after & m.mask[node]) == 0)


@kernel
def note(m: Machine, event: int) -> None:
    """Note an event of a watched node, and log it if that is asked for."""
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
def key_changes(m: Machine, mesh: int) -> bool:
    """Bring `key` up to date."""
    unlike = 0
    for index in range(m.key_start[mesh], m.key_start[mesh + 1]):
        key = m.word[m.key_node[index]] & m.key_mask[index]
        unlike |= key ^ m.key[index]
        m.key[index] = key
    return unlike != 0


@inlined
def recall(m: Machine, mesh: int) -> int:
    """Where in `memo` the mesh's senses stand, a bit for each. Solves it if they are not there."""
    first_key = m.key_start[mesh]
    keys = m.key_start[mesh + 1] - first_key
    mixed = 0
    for index in range(keys):
        key = m.key[first_key + index]
        mixed = (((mixed ^ (key >> 31)) & HASH_MASK) * HASH_FACTOR >> 24) ^ (key & HASH_MASK)
        mixed = (mixed & HASH_MASK) * HASH_FACTOR >> 20
    row = m.memo_start[mesh] + (mixed & m.memo_mask[mesh]) * m.memo_width[mesh]
    unlike = 0
    for index in range(keys):
        key = m.key[first_key + index]
        unlike |= m.memo[row + index] ^ key
        m.memo[row + index] = key
    row += keys
    if unlike != 0:
        solved = solve(m, mesh)
        write_senses(m, mesh, row, solved)
    return row


@inlined
def flip(m: Machine, node: int, flips: int, end: int) -> int:
    """If `flips` is 1, move an inner node, and put its event in `moved` at `end`. Gives the new end."""
    if m.watching != 0 and m.watched[node] != 0 and m.queued[node] == 0:
        m.queued[node] = 1 + m.phase[node]
        m.waiting[m.waiters] = node
        m.waiters += 1
    phase = m.phase[node] ^ UP * flips
    m.phase[node] = phase
    m.moved[end] = 4 * node + phase
    return end + flips


@kernel
def read_mesh(m: Machine, mesh: int, end: int) -> int:
    """Give each sense of a mesh its answer, in its word, and move those that have changed."""
    if m.stores != 0 and m.slot_start[mesh + 1] > m.slot_start[mesh]:
        row = set_course(m, mesh)
    else:
        row = recall(m, mesh)
    sense = m.sense_start[mesh]
    while sense < m.sense_start[mesh + 1]:
        answer = m.memo[row]
        changes = answer ^ m.word[m.sense_node[sense]]  # the first of each run keeps the whole run's answer
        index = 0
        while changes >> index != 0:
            node = m.sense_node[sense + index]
            m.word[node] = answer >> index
            end = flip(m, node, changes >> index & 1, end)
            index += 1
        sense += WORD_BITS
        row += 1
    return end


@kernel
def review_first(m: Machine, nodes: int) -> int:
    for node in range(nodes):
        m.review[node] = node
    return nodes


@inlined
def follow(m: Machine, end: int) -> int:
    """Take the inner nodes out of `review` and move them, as one wave. Gives the new end of `moved`.

    A node whose inputs come in different waves may move more than once in a round.
    """
    reviews = 0
    pendings = 0
    for index in range(m.reviews):
        node = m.review[index]
        m.review[reviews] = node
        m.pending[pendings] = node
        reviews += node < m.first_inner
        pendings += node >= m.first_inner
    m.reviews = reviews if reviews <= m.review_room else review_first(m, m.first_inner)
    for index in range(pendings):
        node = m.pending[index]
        role = m.role[node]
        flips = UP * holds(m, node) != m.phase[node]
        if role == GATE:
            end = flip(m, node, flips, end)
        elif role == MESH_TRIGGER:
            if key_changes(m, m.mesh_of[node - m.first_inner]):
                end = read_mesh(m, m.mesh_of[node - m.first_inner], end)
        elif flips:
            m.phase[node] ^= UP
            rise = m.phase[node] - 1
            m.shorts += rise * (role == SHORT_ALARM)
            m.flickers += rise * (role == STRICT_ALARM)
            m.breaches += rise * (role == RULE_ALARM)
    return end
