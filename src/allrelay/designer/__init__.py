"""Designs the relay circuits of an entrance-exit interlocking from a track plan.

| `preparation`             | Supplies what the plan lacks, or says why it cannot be interlocked     |
| `geography`, `traffic`    | The routes as a graph, the automatic signals, and blocks of single track |
| `reservations`            | The route sticks, which all other circuits test                        |
| `…_circuits`, `scenarios` | One file of the plant each                                             |
| `contacts`, `networks`, `sheet`, `nomenclature` | How circuits are built up, written and named     |

No vital circuit depends on one relay's being quicker than another: each checks that the one before it has moved.
"""

from allrelay.designer.plant import Design, design

__all__ = ["Design", "design"]
