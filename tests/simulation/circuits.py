"""Small circuits that the tests of the Python interface share."""

from functools import cache

import allrelay

JUNCTION = """
battery BL, CL, NL: 24V
lever 4: positions N R
lever 5: positions L C R, start C, dwell 1s
track 4TR
input EAST, NORTH, RESET, SHORTING, BUZZING, WRONG
relay 4WZ: polar
relay SLOW: pickup 2s
timer TE: 30s
switch 4W: travel 3s
lamp RED, GREEN
relay 22S: 180 ohm, pickup 35mA
signal 5LA: Stop = RED, Clear = GREEN
lock 4 unless 5.C

BL -- 4TR -- [4TPS | RESET] -- (4TPS) -- NL
BL -- 4.N -- @wz
NL -- 4.R -- @wz
@wz -- (4WZ) -- CL
BL -- 4WZ.N -- !4W.N -- @motor
NL -- 4WZ.R -- !4W.R -- @motor
@motor -- (4W) -- CL
BL -- 4W.R -- (4RWC) -- NL
BL -- 5.L -- 4RWC -- 4TR -- (H) -- NL
BL -- H -- (GREEN) -- NL
BL -- !H -- (RED) -- NL
BL -- EAST -- !NORTH -- (SLOW) -- NL
BL -- NORTH -- (TE) -- NL
BL -- EAST -- (220 ohm) -- (22S) -- NL
BL -- [EAST -- !NORTH | ALONE] -- (ALONE) -- NL
BL -- SHORTING -- NL
BL -- BUZZING -- !BUZZER -- (BUZZER) -- NL
never "the wrong key is up": WRONG
"""

FLASHER = """
battery B, N: 12V
relay F: pickup 500ms, release 500ms
B -- !F -- (F) -- N
"""

loaded = cache(allrelay.loads)


def state(sim):
    """All that a user can see of a simulation."""
    circuit = sim.circuit
    return sim.time, sim.next_event(), {name: sim.position(name) for name in circuit.devices}
