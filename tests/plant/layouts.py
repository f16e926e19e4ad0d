"""Small layouts with no interlocking, and ways to work them.

Each signal shows whatever its selector is set to, and each machine follows its lever in 2 s.
A speed of 36 km/h is 10 m/s.
"""

from functools import cache

import pytest

import allrelay
from allrelay.simulation.simulation import engine_of

PARTS = """
battery B, C, N: 24V

typical free_signal(s)
  selector {s}K: positions STOP SLOW GO DARK
  signal {s}: Stop = {s}K.STOP, Restricting = {s}K.SLOW, Clear = {s}K.GO
end

typical free_switch(n)
  lever {n}
  switch {n}W: travel 2s
  B -- {n}.N -- !{n}W.N -- @motor
  N -- {n}.R -- !{n}W.R -- @motor
  @motor -- ({n}W) -- C
end
"""

# S1 faces east at J1, 100 m from WEST, and S2 faces west at J3, 100 m from EAST.
LINE = f"""{PARTS}
track AT, BT, CT, DT
use free_signal(S1)
use free_signal(S2)
section AT: WEST -- 100m -- J1
section BT: J1 -- 50m -- J2
section CT: J2 -- 1000m -- J3
section DT: J3 -- 100m -- EAST
end WEST, EAST
mast S1: at J1, toward J2
mast S2: at J3, toward J2
"""

# From WEST, S1 is at 100 m and the points at 150 m. From MAIN or SPUR, the points are at 150 m too.
FORK = f"""{PARTS}
track AT, 1T, MT, ST
use free_signal(S1)
use free_signal(S2)
use free_switch(1)
section AT: WEST -- 100m -- J1
section 1T: J1 -- 50m -- P -- 50m -- J2, P -- 50m -- J3
section MT: J2 -- 100m -- MAIN
section ST: J3 -- 100m -- SPUR
end WEST, MAIN
end SPUR: bumper
turnout P: switch 1W, normal J2, reverse J3
mast S1: at J1, toward P
mast S2: at J2, toward MAIN
"""

# Two loops that cross at X, each 300 m round. S1 is 100 m past X.
EIGHT = f"""{PARTS}
track AT, BT
use free_signal(S1)
section AT: X -- 100m -- J1 -- 100m -- J2 -- 100m -- X
section BT: X -- 100m -- J3 -- 100m -- J4 -- 100m -- X
crossing X: between J2 J3, between J4 J1
mast S1: at J1, toward J2
"""


def star(node, ends="ABCD"):
    """A node X with two machines to hand, and 100 m of its own track circuit to each end."""
    rails = "".join(f"track {end}T\nsection {end}T: {end}E -- 100m -- X\nend {end}E\n" for end in ends)
    return f"{PARTS}use free_switch(1)\nuse free_switch(2)\n{rails}{node}\n"


DIAMOND = star("crossing X: between AE BE, between CE DE")
FROG = star("crossing X: switch 1W, normal AE BE, reverse CE DE")
SLIP = star("slip X: switch 1W, normal AE, reverse BE, switch 2W, normal CE, reverse DE")
DERAIL = star("derail X: switch 1W", "AB")

circuit = cache(allrelay.loads)


def plant(layout, steps=""):
    """The plant after these steps, which semicolons may part."""
    made = allrelay.Plant(circuit(layout))
    do(made, steps)
    return made


def do(made, steps):
    made.do(steps.replace(";", "\n"))


def train(name, at, meters=20, kmh=36):
    return f"train {name}: at {at}, length {meters}m, speed {kmh}kmh"


def listen(made):
    """A list that fills with (time, what): the deeds of trains, and tracks as "-AT" and "+AT"."""
    heard = []
    tracks = [name for name, kind in made.circuit.devices.items() if kind == "track"]
    made.watch(lambda change: heard.append((change.time, "-+"[change.up] + change.name)), tracks)
    engine_of(made).narrate = lambda name, deed: heard.append((made.time, f"{name} {deed}"))
    return heard


def story(layout, steps):
    made = plant(layout)
    heard = listen(made)
    do(made, steps)
    return heard


def shunts(layout, steps):
    return [(time, what) for time, what in story(layout, steps) if what[0] in "-+"]


def deeds(layout, steps, name="A"):
    told = (each for each in story(layout, steps) if each[1].startswith(f"{name} "))
    return [(time, what.removeprefix(f"{name} ")) for time, what in told]


def accident(layout, steps):
    with pytest.raises(allrelay.Accident) as caught:
        plant(layout, steps)
    return caught.value
