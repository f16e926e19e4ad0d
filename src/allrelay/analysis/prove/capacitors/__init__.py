"""Lets a proof take in a capacitor that is alone in its mesh, by predicate abstraction.

All that the circuit feels of a charge is which thresholds it lies above. `charging` finds those, and bounds
on the time to pass them. `stand_ins` has relays remember them, which may move at any time within the bounds.
So the model can do all that the capacitor can, and more. A counterexample counts only on the real circuit.
"""
