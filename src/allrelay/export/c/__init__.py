"""A circuit as C99: the kernel, translated and cut down to it, with its tables. `docs/c.md` describes it.

| source      | reads the kernel's Python                 |
| pruning     | drops what this circuit cannot reach      |
| translation | writes what is left as C                  |
| storage     | declares the tables and the state         |
| catalog     | numbers and names what a host can ask for |

`header.h.in` and `source.c.in` hold the functions that a host calls.
"""

import re
from importlib.resources import files
from string import Template

from allrelay.export.c.catalog import NameTables
from allrelay.export.c.pruning import Facts, pruned
from allrelay.export.c.source import ENTRY, kernel_source
from allrelay.export.c.storage import Storage
from allrelay.export.c.translation import macros, translate
from allrelay.export.names import identifiers, quoted
from allrelay.kernel import layout
from allrelay.simulation.build import Build

_LAYOUT = {name: value for name, value in vars(layout).items() if isinstance(value, int)}
_UNUSED_OPS = ("FLIP", "STEP", "FORCE", "DELAY", "SOLVE")  # `source.c.in` puts none of these in a script
_FROZEN = ("budget",)  # so the kernel never pauses
_SHARED = ("status", "move")  # types that every header declares
_NO_INCLUDE = re.compile(r"""["'\\\x00-\x1f\x7f\ud800-\udfff]|\?\?""")


def _template(name: str) -> Template:
    return Template(files(__package__).joinpath(name).read_text(encoding="ascii"))


def _fields(owner: str, code: str) -> set[str]:
    return set(re.findall(rf"\b{re.escape(owner)}(\w+)", code))


def stem(name: str) -> str:
    """What follows `allrelay_` in all that a circuit of this name declares."""
    spelled = identifiers([name])[name].lower()
    return f"{spelled}_circuit" if spelled in _SHARED else spelled


def c(build: Build, name: str, header_name: str | None) -> tuple[str, str]:
    """The source and the header. A source that has no header name it can include holds a copy."""
    kernel, storage, catalog = kernel_source(), Storage(build.tables), NameTables(build)
    frame = _template("source.c.in")
    facts = Facts(storage.values, storage.changing, _fields("m->", frame.template), _UNUSED_OPS, _FROZEN)
    functions = translate(pruned(kernel, ENTRY, facts), kernel.constants, storage.members)
    code = functions + frame.template
    state = _fields("m->", code)
    blanks, blanking = storage.blanking(state)

    prefix = f"allrelay_{stem(name)}"
    common = {"title": quoted(name), "p": prefix, "P": prefix.upper()}
    header = _template("header.h.in").substitute(
        common | catalog.counts,
        tick=repr(float(build.tick)),
        enums=catalog.enums(prefix.upper()),
        state=storage.state(state),
    )
    copied = not header_name or _NO_INCLUDE.search(header_name)
    source = frame.substitute(
        common,
        header=header if copied else f'#include "{header_name}"',
        macros=macros({**_LAYOUT, **kernel.constants, **storage.constants}, code),
        meshes=len(storage.contents["junctions"]),
        ticks_per_second=repr(float(1 / build.tick)),
        tables=storage.tables(_fields("table.", code)),
        functions=functions,
        blanks=blanks,
        blanking=blanking,
        arrays=catalog.arrays(),
        names=catalog.names(),
    )
    return source, header
