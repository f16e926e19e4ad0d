"""Small circuits with something to find, and the ways to check a finding."""

import allrelay

# S picks only if it beats the relay that cuts its feed.
CUT_OFF = """
battery B, N: 12V
input GO
relay S: pickup {stick}
relay CUT: pickup {cut}
B -- GO -- (CUT) -- N
B -- GO -- [!CUT | S] -- (S) -- N
scenario "go"
  set GO up
  wait 1s
end
"""

_HOME = """
battery B, N: 12V
lever 2: positions N R
track 1T
lamp 2R, 2G
signal 2: Stop = 2R, Clear = 2G
B -- !2H -- (2R) -- N
B -- 2H -- (2G) -- N
scenario "a train passes"
  set 2 R
  wait 1s
  occupy 1T
  expect 2.Stop
  wait 1s
end
"""
CLOSED_CIRCUIT = _HOME + "B -- 1T -- (1TP) -- N\nB -- 2.R -- 1TP -- (2H) -- N\n"
OPEN_CIRCUIT = _HOME + "B -- !1T -- (1TP) -- N\nB -- 2.R -- !1TP -- (2H) -- N\n"

# It takes A, B, C and D in that order, and then 4 minutes. The other inputs are noise.
COMBINATION = """
battery B12, N12: 12V
input A, B, C, D, E, F, G, H
timer TE: 4min
B12 -- [A | S1] -- (S1) -- N12
B12 -- [B -- !A -- S1 | S2] -- (S2) -- N12
B12 -- [C -- !B -- S2 | S3] -- (S3) -- N12
B12 -- D -- !C -- S3 -- (TE) -- N12
B12 -- [E | F | G | H] -- (NOISE) -- N12
never "the safe opens": TE
"""


def error_of(circuit, steps):
    """What the steps of a finding do when they are read as text and run from power-up."""
    try:
        allrelay.Plant(circuit).do("\n".join(steps))
    except allrelay.Misbehavior as error:
        return error
    return None


def without(word, steps):
    return [step for step in steps if not step.startswith(word)]
