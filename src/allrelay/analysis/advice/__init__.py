"""Says why a plant will not do something, and which moves would cure that.

No circuit says what its controls are for, so moves are tried on a copy of the relays. Names and wiring only
decide the order of the tries. A cure is offered once it has worked on the copy.

| moves   | the moves, and the order in which to try them     |
| search  | trying them, and making a plan that works shorter |
| routing | plans that throw a switch, or set or cancel a route |
| uses    | what each control is for                          |
| wording | steps in plain words                              |
| adviser | the cause and the cure                            |
"""

from allrelay.analysis.advice.adviser import Advice, Adviser

__all__ = ["Advice", "Adviser"]
