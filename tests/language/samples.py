"""Circuits that the tests of the language share, and short ways to read them."""

import pytest

from allrelay.diagnostics import CircuitError
from allrelay.language import Fragments, read_text

BATTERY = "battery B, N: 12V\n"

PLANT = """\
# A junction that uses a little of everything. Café.
tick 10ms
default: pickup 80ms, release 30ms
battery B, C, N: 24V
lever 1: positions N D R, dwell 1s
lever 2, 3
selector K: positions A B C, start B
input POWER: start up
button PB: lamps 2R
track AT, 1T
relay WZ: polar, 6000 ohm, pickup 3mA
timer TE: 1min, cool 3s
lamp 2R, 2G: color red
switch 1W: travel 3s
signal 2: Stop = 2R, Clear = 2G

typical repeater(name, of, time)
  relay {name}P: release {time}
  B -- {of} -- @feed
  @feed -- ({name}P) -- N
end
use repeater(A, AT, 2s)
use repeater(X, [POWER | !PB], 1500ms)

B -- 1.N..D -- @wz
N -- 1.R -- @wz
@wz -- (750 ohm) -- (WZ) -- C
B -- WZ.N -- >| -- (-1W) -- N
B -- [2.R -- 1T | PB]
  -- 1W.N -- (2H) -- N
B -- 2H -- (2G) -- N
B -- !2H -- [(2R) | (TE)] -- N

section AT: WEST -- 1200ft -- J
section 1T: J -- 50ft -- P -- 90ft -- EAST, P -- 90ft -- SPUR
end WEST, EAST
end SPUR: bumper, at 4 -1.5
turnout P: switch 1W, normal EAST, reverse SPUR
mast 2: at J, toward P
label "To the café": at 0 1

condition LINED: 1W.N & 1.N
lock 1 from N unless 1T
locking 3.R: 2.N
always "clear means lined": 2.Clear -> LINED
strict never "it moves under a train": leaves 1W.N & held(!1T, 100ms)

steps throw(lever, side)
  set {lever} {side}
end

scenario "a train runs through"
  do throw(2, R)
  train T: at WEST, length 600ft, speed 20mph
  wait until 2.Stop | T.gone within 1min keeping POWER
  press PB for 3s
  expect WZ >= 1mA for 2s
  fault open 1T in 2H
end
"""

SCRIPT = """\
set 2 R, POWER down  # together
occupy AT, 1T
wait 3s
wait until 2.Stop -> !2H within 1min
expect WZ >= 1mA & (AP | XP) for 2s
do throw(1, D)
fault open @wz
"""


def read(text):
    """A circuit on the battery B, N."""
    return read_text(BATTERY + text)


def errors(text):
    """The message of each error in a circuit on the battery B, N."""
    with pytest.raises(CircuitError) as caught:
        read(text)
    return [diagnostic.message for diagnostic in caught.value.diagnostics]


def fragments():
    return Fragments(read_text(PLANT))
