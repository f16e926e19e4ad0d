"""Trains in a proof. The model comes from the layout alone, and names none of the circuit's relays.

| `tokens`    | Any number of trains, as a few latches for each rail               |
| `moves`     | What they may do, as requests of the transition system             |
| `accidents` | The states from which they are wrecked                             |
| `fleet`     | The single trains behind a sequence of moves                       |
| `walking`   | Random moves, for the samples                                      |
| `driving`   | A sequence of moves as a scenario, with real trains on the kernel  |
"""
