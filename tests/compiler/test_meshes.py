"""Meshes of one shape share what the kernel remembers of them, and no others do."""

import allrelay
from allrelay.simulation.simulation import engine_of

UNITS = """
battery B, N: 12V
typical unit(n, rating, shunt)
  input A{n}, S{n}
  relay X{n}: 100 ohm, pickup {rating}
  B -- A{n} -- (100 ohm) -- @top
  @top -- (X{n}) -- N
  @top -- S{n} -- ({shunt}) -- N
end
use unit(1, 50mA, 100 ohm)
use unit(2, 50mA, 100 ohm)
use unit(3, 30mA, 100 ohm)
use unit(4, 50mA, 900 ohm)
"""


def test_only_meshes_with_the_same_values_share_answers():
    sim = allrelay.Simulation(allrelay.loads(UNITS))
    for n in "1234":
        sim.set({f"A{n}": True, f"S{n}": True})
    assert [sim[f"X{n}"] for n in "1234"] == [False, False, True, True]
    sim.set("S2", False)
    assert [sim["X1"], sim["X2"]] == [False, True]
    memos = engine_of(sim).machine.memo_start.tolist()
    assert (len(memos), len(set(memos))) == (4, 3)
