"""Plays one outside change with one set of operating times, until the relays have come to rest.

Time here is FINE times finer than the circuit's ticks. A relay with no stated time takes a few
of these fine ticks, so it races others like it and is still far quicker than any slow one.
"""

from allrelay.jit import READ_ONLY, WRITABLE
from allrelay.simulation import operations as ops
from allrelay.simulation.build import Words
from allrelay.simulation.operations import BROKEN, DONE, SHORT, machine

FINE = 4096
QUICK = 64  # fine ticks that no relay without a stated time exceeds
RESTLESS = 40  # starts of its delay from which an armature is taken to run on for ever
_SETTLINGS = 100_000

AT_REST, SHORTED, RULE_BROKEN = DONE, SHORT, BROKEN  # how a trial ends; anything else is a buzz

# `tally` has a row of each of these. A monitor counts its changes in STARTS.
STARTS, RESTARTS, DUE, CALLS, TALLIES = range(5)


def _race_trial(
    tables: Words, start: Words, frames: Words, monitors: Words, state: Words, words: Words, tally: Words
) -> int:
    """`frames` has rows of a tick, a first word and a last. The last of `words` is room for a wait.

    `monitors` are nodes. For each armature, `tally` counts the starts of its delay and those that cut
    one short, and CALLS has 1 if it was called up, plus 2 if it was called down.
    """
    m = machine(tables, state)
    ops.copy_state(tables, state, start)
    size = tally.size // TALLIES
    for index in range(tally.size):
        tally[index] = 0
    for node in monitors:
        tally[DUE * size + node] = m.phase[node]
    for delay in range(m.timers):
        tally[DUE * size + ops.delay_armature(m, delay)] = ops.delay_due(m, delay)
    row, busy = 0, True
    for _ in range(_SETTLINGS):
        if row < frames.size and m.now == frames[row]:
            script = words[frames[row + 1] : frames[row + 2]]
            row += 3
        elif row < frames.size or busy:
            until = ops.delay_due(m, 0) if m.timers > 0 else frames[row]
            words[-1] = ops.wait_word((min(until, frames[row]) if row < frames.size else until) - m.now)
            script = words[-1:]
        else:
            break
        # A rule may be broken while relays that would take no time are still on their way.
        status = ops.play_leniently(tables, state, script, QUICK)
        if status >= SHORT:
            return status
        for node in monitors:
            tally[STARTS * size + node] += tally[DUE * size + node] != m.phase[node]
            tally[DUE * size + node] = m.phase[node]
        busy = False
        for delay in range(m.timers):
            armature, due = ops.delay_armature(m, delay), ops.delay_due(m, delay)
            before = tally[DUE * size + armature]
            if due != before:
                tally[STARTS * size + armature] += 1
                tally[RESTARTS * size + armature] += before > m.now and due - before >= FINE // 2
                tally[DUE * size + armature] = due
                tally[CALLS * size + armature] |= 1 + (m.phase[armature] >> 1)
            busy |= tally[STARTS * size + armature] < RESTLESS
    return AT_REST


trial = ops.compiled_loop(_race_trial, (READ_ONLY,) * 4 + (WRITABLE,) * 3, "the race trial")
