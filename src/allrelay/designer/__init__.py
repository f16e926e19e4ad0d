"""Designs the relay circuits of an entrance-exit interlocking from a track plan.

- `preparation` supplies what the plan lacks, or says why it cannot be interlocked.
- `scheme` holds what all the circuits agree on: the routes as a graph (`geography`), the automatic signals
  (`traffic`), the route sticks (`reservations`) and the names (`nomenclature`).
- Each `…_circuits`, `invariants` and `scenarios` write one file of the plant, with `contacts`, `networks`
  and `sheet`.
- `plant` puts those together, and `folder` saves them.

The locking holds for any relay times, since each relay checks that the one before it has moved.
"""

from allrelay.designer.plant import Design, design

__all__ = ["Design", "design"]
