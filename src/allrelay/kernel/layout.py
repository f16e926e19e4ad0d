"""The layout of a circuit's tables and of a plant's state. This module does not import numba.

Both are flat int64 arrays. `Machine` names every scalar and column in them, and the kernel reads
them by those names. The tables start with their scalars, then the offset and length of each column
of either array. The state starts with its scalars, then the columns that last, then scratch.

**Nodes.** Everything that has a value is a node with a phase. In order of number:

    armatures of devices, in name order | hidden armatures of rules | inner nodes

An armature moves from round to round. An inner node (a lamp, a shared subexpression, an alarm,
or a part of a mesh) follows its inputs within the round. No inner node feeds itself.

**Words.** A node's condition is a sum of products, or the complement of one. Its 64-bit word has a
field for each product, which counts closed contacts from a bias so that the field's top bit is
set when all are closed. `mask` holds the top bits, so the sum holds when `word & mask` is not 0.

**Events.** `4 * node + phase` is the event of that node entering that phase. Its fan-out adds one
step to the word of each node that depends on it, however many contacts and products that touches.
A fan-out is a list of chunks of `CHUNK` entries, padded with steps of 0, and its first chunk has the
event's own number. So a round is one loop over chunks, with no branch that depends on the circuit:
mispredicted branches, not arithmetic, are what a settling costs.

**Stores.** A capacitor's voltage and a shaft's place are levels, which change as time passes. Each is in a
mesh, whose trigger may wait in the heap of delays as an armature does. See `stores.py`.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Protocol
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.int64]

# Phases, in the order in which a dead heat compares them.
DOWN, PICKING, UP, DROPPING = 0, 1, 2, 3

# Roles of nodes. PLAIN is an armature with no delay, which the hot loop moves by itself.
PLAIN, SLOW, OUTSIDE, GATE, SHORT_ALARM, STRICT_ALARM, RULE_ALARM, MESH_TRIGGER = range(8)

# What the kernel returns. After SHORT, BUZZ or BROKEN it returns the same ever after.
DONE, PAUSED, NOTICED, DEAD_HEAT, REFUSED, OUT_OF_TIME, SHORT, BUZZ, BROKEN = range(9)
FULL = PAUSED  # the one pause that `allrelay.kernel` passes on

BUDGET = 1 << 21  # moves in one call: some hundredths of a second

# Bits of `watched`: log the node's moves; pause after the round; or once the tick's delays are done.
LOG, PAUSE_ROUND, PAUSE_TICK = 1, 2, 4
KEEP = 8  # with LOG: the entries stay in the log until `allrelay.kernel.drain` takes them

# A word of a script is `argument << OP_BITS | op`.
OP_BITS = 4
FLIP = 0  # an input with no guard leaves the phase of this event, if it is in it
WAIT = 1  # so many ticks
FRACTION = 2  # so many parts in WHOLE_TICK of a tick
SET = 3  # so many controls go to their positions; each follows as `control << POSITION_BITS | position`
STEP = 4  # like SET, but takes one step only, and leaves the time to wait in `dwell`
FORCE = 5  # like FLIP, for any armature
PLACE = 6  # this event happens at once, and nothing settles yet
DELAY = 7  # this armature's delay runs out at the tick in the next word
SETTLE = 8  # settle, after PLACE
STAGE = 9  # enter this stage of power-up, look at every node afresh, and settle
SOLVE = 10  # solve this mesh, and leave its currents in scratch
POSITION_BITS = 16
LONGEST_WAIT = 1 << 58
WHOLE_TICK = 1 << 40
NEARLY_WHOLE = WHOLE_TICK - (1 << 20)  # so that three thirds make one

# Stages of power-up. An armature is held still in each stage from its `hold` upward.
RUNNING, LAST_STAGE, RULES_HELD, STARTS_HELD, NEVER_HELD = range(5)

# A shaft's mesh has these links and no other branches. Each is closed while the shaft is driven or held so.
FORWARD, BACKWARD, FALLING, AT_START, AT_END = range(5)

CHUNK = 4  # entries in a chunk of a fan-out
WORD_BITS = 62  # for the counters in a node's word, or the senses in a word of a mesh's answer
LOG_SLACK = 1024  # entries of the log beyond what two rounds can fill


class Ints(Protocol):
    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


class Floats(Protocol):
    def __getitem__(self, index: int, /) -> float: ...
    def __setitem__(self, index: int, value: float, /) -> None: ...


Constant = Annotated[int, "tables", ""]
Table8 = Annotated[Ints, "tables", "B"]
Table32 = Annotated[Ints, "tables", "i"]
Table64 = Annotated[Ints, "tables", "q"]
TableReal = Annotated[Floats, "tables", "d"]
Scalar = Annotated[int, "state", ""]
State8 = Annotated[Ints, "state", "B"]
State32 = Annotated[Ints, "state", "i"]
State64 = Annotated[Ints, "state", "q"]
StateReal = Annotated[Floats, "state", "d"]
Scratch8 = Annotated[Ints, "scratch", "B"]
Scratch32 = Annotated[Ints, "scratch", "i"]
Scratch64 = Annotated[Ints, "scratch", "q"]
ScratchReal = Annotated[Floats, "scratch", "d"]


class Machine:
    """One plant's tables and state, by name. A `…_start` column gives each item's range in others.

    Scratch holds nothing that a settled plant needs, so plants that take turns may share it.
    """

    mark: Constant  # a hash of the tables, which their states carry too
    state_mark: Scalar
    state_size: Constant
    lasting_size: Constant  # the words of the state that are not scratch
    armatures: Constant  # of devices
    first_inner: Constant
    nodes: Constant
    controls: Constant
    stride: Constant  # what leaving adds to a phase: 1 with transit, 2 without
    log_room: Constant
    review_room: Constant

    # By node.
    role: Table8
    inverted: Table8
    mask: Table64
    phase: State8
    word: State64
    watched: Scratch8
    queued: Scratch8  # it is in `waiting`; for an inner node, 1 plus its phase before this round

    # By chunk, and by entry of a chunk.
    fan_link: Table32  # twice the next chunk (0 after the last), plus 1 if it feeds an inner node
    fan_node: Table32
    fan_step: Table64

    # By armature. Where there are stores, `turn` and `timer_slot` are by node, for the sake of triggers.
    device: Table32
    turn: Table32  # its rank among delays that run out at one tick
    hold: Table8
    delay: Table64  # four each: pickup and release, then both as they are at power-up
    timer_slot: State32  # its index in the heap of delays, plus one; 0 if none runs
    saved: Scratch8  # the phases that a repeating state is compared with
    looping: Scratch8  # it moves in the last cycle that was found

    # The heap of running delays, by due tick and then by `turn << 32 | armature`.
    timers: Scalar
    timer_due: State64
    timer_key: State64

    # By control. One with a single position is an input: position 0 is down and 1 is up.
    position_start: Table32
    position_node: Table32
    direct: Table8  # it goes straight to any position
    circular: Table8  # its first position follows its last
    control_dwell: Table64
    guard_start: Table32
    moving: Scratch32  # the position that it steps to, plus one; 0 if it stays

    # By guard: all the locks on one step. An origin or target of -1 stands for any.
    guard_test: Table32  # its first
    guard_origin: Table32
    guard_target: Table32
    rival_start: Table32
    rival: Table32  # the controls that must not move along with it

    # By test of a guard: whether a node is in the phase of an event. Test 0 refuses, and test 1 allows.
    test_event: Table32
    test_next: Table32  # two each: if it is not, and if it is

    # By mesh. Its key says which branches are closed: the key's words count the branches' contacts, and
    # bit 0 of the first is always set. Its trigger is a node that counts all of those contacts, so the
    # trigger's lowest bit flips when any one moves, and the mesh is then read again. A sense is a
    # threshold on its currents, and sense 0 says that it is shorted.
    mesh_of: Table32  # by inner node
    junctions: Table32
    key_start: Table32
    key_node: Table32
    key_mask: Table64  # kept here, since `mask` is 0 for the nodes of a key
    key: State64  # as it was when the mesh was last read
    sense_start: Table32
    sense_node: Table32
    sense_least: TableReal  # a sense holds if the sum of its terms is at least this
    term_start: Table32
    term_resistor: Table32
    term_sign: TableReal
    memo_start: Table64
    memo_mask: Table64
    memo_width: Table32
    memo: Scratch64  # rows of a key and then its answer
    volt_slack: TableReal
    amp_slack: TableReal

    # By branch. A mesh has four ranges: batteries, links, resistors and rectifiers.
    branch_start: Table32
    branch_from: Table32  # a battery's high end, a rectifier's anode
    branch_to: Table32
    branch_key: Table32  # the node whose word says whether it is closed
    branch_bit: Table64
    branch_value: TableReal  # volts of a battery, siemens of a resistor, strokes a second of a shaft's link
    branch_slot: Table32  # a capacitor is a resistor with a voltage of its own: this is its slot, plus one
    amps: ScratchReal
    conducting: Scratch8

    # By mesh, for its stores. Their slots are in order of mesh.
    stores: Constant
    tick_seconds: TableReal  # just one
    slot_start: Table32
    is_shaft: Table8
    swing_start: Table32
    swing: StateReal  # by capacitor and mode, all the volts that the mode will add; or a shaft's speed
    coupling: ScratchReal  # the matrix whose eigenvectors the modes are
    arrival_tick: State64  # that its trigger waits for, or 0
    read_settling: State64  # in which it was last read, or 0
    read_round: State64

    # By slot. A mesh has as many modes as capacitors.
    store_slot: Table32  # by the number of a store, which no fault changes
    slot_mesh: Table32
    slot_branch: Table32
    root_farads: TableReal
    level: StateReal  # at the tick `since`: volts, or the part of its stroke that a shaft has made
    since: State64
    level_before: StateReal  # as the round began
    arrival: StateReal  # at `arrival_tick`
    decay: StateReal  # of a mode: one over its time constant
    progress: ScratchReal  # of a mode, from 0 to 1
    emf: ScratchReal  # the level for which the mesh is being solved
    siemens: ScratchReal  # of a capacitor, likewise

    # By junction of the mesh that is being solved, and by row of its matrix.
    cluster: Scratch32
    block: Scratch32
    row: Scratch32
    volts: ScratchReal
    shift: ScratchReal
    inflow: ScratchReal
    matrix: ScratchReal

    # The clock, and the script.
    now: Scalar
    until: Scalar
    carry: Scalar
    cursor: Scalar
    budget: Scalar
    dwell: Scalar  # after a STEP: the ticks to wait before the next, or -1 if all have arrived
    stopped: Scalar
    refusal: Scalar  # the guard that refused
    order: State64  # room for a short script

    # One settling.
    settling: Scalar
    settlings: Scalar
    cause: Scalar  # the armature that left first, or -1
    round: Scalar
    stage: Scalar
    moves: Scalar
    moved: Scratch32  # the round's events, and after them the other chunks that are still to come
    reviews: Scalar
    review: Scratch32  # nodes whose condition has changed
    flights: Scalar
    flying: Scratch32  # the events of armatures in transit
    pending: Scratch32  # the inner nodes of a wave

    # Alarms that are up.
    shorts: Scalar
    flickers: Scalar  # of strict rules
    breaches: Scalar  # of other rules

    # The search for a repeating state, and the one-at-a-time rounds that end a dead heat.
    search: Scalar
    differences: Scalar
    lap: Scalar
    span: Scalar
    serial: Scalar
    waiters: Scalar
    waiting: Scratch32
    dead_heats: Scalar
    heat_pauses: Scalar  # return DEAD_HEAT after each

    # Watching.
    watching: Scalar  # every bit that is set in `watched`
    noticed: Scalar  # the bits of watched nodes that have moved
    logged: Scalar
    log_tick: Scratch64
    log_settling: Scratch64
    log_cause: Scratch32
    log_round: Scratch32
    log_event: Scratch32

    def __init__(self, tables: Words, state: Words) -> None:
        self.__dict__.update(tables=tables, state=state, _header=tables.data, _scalars=state.data)

    def __getattr__(self, name: str) -> Any:
        """Python sees a column as a memoryview."""
        if name not in FIELDS:
            raise AttributeError(name)
        home, code, slot = FIELDS[name]
        if not code:
            return (self._header if home == "tables" else self._scalars)[slot]
        offset, length = self._header[slot : slot + 2]
        view = (self._header if home == "tables" else self._scalars).cast("B")
        self.__dict__[name] = view[offset : offset + length * SIZES[code]].cast(code)
        return self.__dict__[name]

    def __setattr__(self, name: str, value: int) -> None:
        self._scalars[FIELDS[name].slot] = value


class Field(NamedTuple):
    home: str
    code: str
    """As in `struct`, or "" for a scalar."""
    slot: int
    """Of a scalar in its own array; of a column's offset in bytes, then its length, in the tables."""


SIZES = {"B": 1, "i": 4, "q": 8, "d": 8}


def _fields() -> tuple[dict[str, Field], int, int]:
    fields, header, scalars = {}, 0, 0
    for name, kind in Machine.__annotations__.items():
        home, code = kind.__metadata__
        if home == "state" and not code:
            fields[name], scalars = Field(home, code, scalars), scalars + 1
        else:
            fields[name], header = Field(home, code, header), header + 1 + bool(code)
    return fields, header, scalars


FIELDS, _HEADER, SCALARS = _fields()


def _scalar(slot: int) -> property:
    return property(lambda machine: machine._scalars[slot])


# Python finds a property several times as fast as it falls back on `__getattr__`.
for _name, _field in FIELDS.items():
    if _field.home == "state" and not _field.code:
        setattr(Machine, _name, _scalar(_field.slot))


def pack(contents: Mapping[str, int | Sequence[float] | NDArray[Any]]) -> Words:
    """Tables from each constant's value, each table's values, and the length of each other column."""
    header = [0] * _HEADER
    ends = {"tables": 8 * _HEADER, "state": 8 * SCALARS}
    columns = []
    for wanted in ("tables", "state", "scratch"):
        array = "tables" if wanted == "tables" else "state"
        for name, (home, code, slot) in FIELDS.items():
            content = contents.get(name, 0)
            if home == wanted and code:
                length = content if isinstance(content, int) else len(content)
                header[slot : slot + 2] = ends[array], length
                if home == "tables" and length:
                    columns.append((ends[array], np.asarray(content, code).view(np.uint8)))
                ends[array] += -(-length * SIZES[code] // 8) * 8
            elif home == wanted == "tables" and isinstance(content, int):
                header[slot] = content
        header[FIELDS["state_size" if wanted == "scratch" else "lasting_size"].slot] = ends["state"] // 8
    tables = np.zeros(ends["tables"] // 8, np.int64)
    tables[:_HEADER] = header
    for offset, data in columns:
        tables.view(np.uint8)[offset : offset + len(data)] = data
    tables[FIELDS["mark"].slot] = crc32(tables.data)
    tables.flags.writeable = False
    return tables


def blank_state(tables: Words) -> Words:
    state = np.zeros(tables[FIELDS["state_size"].slot], np.int64)
    state[FIELDS["state_mark"].slot] = tables[FIELDS["mark"].slot]
    return state
