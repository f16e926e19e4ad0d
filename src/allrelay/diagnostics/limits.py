"""Every stated limit. Each is far above what a real plant needs; `docs/limits.md` lists them."""

FILE_BYTES = 32 * 2**20
"""One file of any kind."""

NESTING = 64
"""Brackets inside brackets, uses inside uses, includes inside includes, and named conditions."""

EXPANSION = 3_000_000
"""Statements, elements and terms in a circuit, once typicals, macros and named conditions are written out."""

NAME_LENGTH = 500
"""Characters in a name."""

TITLE_LENGTH = 10_000
"""Characters in a title."""

ARGUMENT_LENGTH = 200_000
"""Characters in one argument of a typical, with the arguments that it holds put in."""

POSITIONS = 256
"""Positions of one lever, selector or rotor."""

DIGITS = 24
"""Digits in a number."""

SECONDS = 100 * 366 * 86_400
"""Any one time: a hundred years."""

TICKS_PER_SECOND = 1_000_000
"""The shortest tick is one microsecond."""

CLOCK = 2**58
"""Ticks that a simulation's clock can count."""

MAGNITUDE = 10**9
"""Volts, ohms, amperes, meters and meters per second lie between one over this, and this."""

MESH_NODES = 1_000
"""Junctions of one mesh, after contacts in series and parallel are reduced."""

CAPACITORS = 100
"""Capacitors in one mesh."""

CAPACITOR_CONTACTS = 8
"""Groups of contacts in the mesh of a capacitor, for a proof."""

SPLITTING = 20_000_000
"""Branches visited, over all the reduced networks, in writing one mesh as Boolean logic."""

ROUNDS = 50_000_000
"""Rounds in one settling. A circuit that neither ends nor repeats within them is stopped as a buzz."""

HISTORY = 2_000_000
"""Rounds in which something moves, in a run that `why` looks back over."""

ROUTES = 20_000
"""Routes through one layout."""

ERRORS = 100
"""Errors reported from one reading."""

MACRO_USES = 50_000
"""Uses of macros and includes in one NXSYS interlocking."""

PLAN_PIECES = 100_000
"""Segments, lines and legs of switches in one imported plan."""

XML_ELEMENTS = 1_000_000
"""Elements in one JMRI file."""
