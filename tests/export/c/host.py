"""Builds exported circuits with gcc, and works them through the functions of their headers."""

import ctypes
import re
import subprocess
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from functools import cached_property, partial

from allrelay.export.c import c
from tests.outside import program

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
CHECKED = ["-O0", "-fsanitize=undefined,bounds-strict"]
"""A bad index, shift or sum is told of on standard error."""
DONE, REFUSED, INVALID, TOO_LATE, SHORT, BUZZ, BROKEN = range(7)
_TYPES = {
    "allrelay_status": c_int,
    "int": c_int,
    "int64_t": c_int64,
    "double": c_double,
    "char *": c_char_p,
    "allrelay_move *": POINTER(c_int),
}


def call(folder, *command, given=None):
    """Its output. It must succeed, and say nothing else."""
    found = command[0] if "/" in command[0] else program(command[0])
    done = subprocess.run(
        [found, *command[1:]], cwd=folder, input=given, capture_output=True, text=True, timeout=600
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stderr[:3000]
    return done.stdout


def write(folder, build, name):
    for suffix, text in zip((".c", ".h"), c(build, name, f"{name}.h"), strict=True):
        (folder / f"{name}{suffix}").write_text(text)


def compiled(folder, builds, *flags):
    """A `Host` for each, all from one library."""
    names = [f"c{number}" for number in range(len(builds))]
    folder.mkdir(exist_ok=True)
    for name, build in zip(names, builds, strict=True):
        write(folder, build, name)
    sizes = (f'#include "{name}.h"\nconst int size_{name} = sizeof(allrelay_{name});\n' for name in names)
    (folder / "sizes.c").write_text("".join(sizes))
    sources = [f"{name}.c" for name in (*names, "sizes")]
    call(folder, "gcc", *STRICT, *flags, "-pipe", "-shared", "-fPIC", "-o", "all.so", *sources)
    library = ctypes.CDLL(str(folder / "all.so"))
    return [Host(library, name, (folder / f"{name}.h").read_text()) for name in names]


class Host:
    """One plant. Each function of the header is a method, with the types that the header gives it."""

    def __init__(self, library, name, header):
        self.size = c_int.in_dll(library, f"size_{name}").value
        self.state = (c_int64 * (self.size // 8 + 1))()
        declared = re.findall(
            rf"^(\w.*?) ?allrelay_{name}_(\w+)\((.*)\);$", header.replace("const ", ""), re.M
        )
        for result, short, parameters in declared:
            function = getattr(library, f"allrelay_{name}_{short}")
            kinds = [re.sub(r" ?\w+$", "", parameter) for parameter in parameters.split(", ")]
            function.restype, function.argtypes = _TYPES[result], [_TYPES.get(k, c_void_p) for k in kinds]
            setattr(self, short, function if kinds[0] in _TYPES else partial(function, self.state))

    @staticmethod
    def _listed(name_of):
        names = []
        while (name := name_of(len(names))) is not None:
            names.append(name.decode())
        return names

    @cached_property
    def contacts(self):
        return {name: number for number, name in enumerate(self._listed(self.contact_name))}

    def moves(self, pairs):
        flat = [number for pair in pairs for number in pair]
        return (c_int * len(flat))(*flat), len(flat) // 2

    def numbers(self, control, position):
        device = self.find_device(control.encode())
        named = isinstance(position, str)
        return device, self.find_position(device, position.encode()) if named else position

    def move(self, controls):
        pairs = [self.numbers(*pair) for pair in controls.items()]
        return self.set(*pairs[0]) if len(pairs) == 1 else self.set_together(*self.moves(pairs))

    def place(self, contacts):
        return self.put(*self.moves((self.contacts[name], up) for name, up in contacts.items()))

    def up(self):
        return {name for name, number in self.contacts.items() if self.get(number)}

    def looping(self):
        return {name.partition(".")[0] for name, number in self.contacts.items() if self.in_loop(number)}

    def positions(self):
        names = {
            name: self.position_name(n, self.position(n))
            for n, name in enumerate(self._listed(self.device_name))
        }
        return {device: name and name.decode() for device, name in names.items()}

    def aspects(self):
        signals = enumerate(self._listed(self.signal_name))
        return {name: self.aspect_name(number, self.aspect(number)).decode() for number, name in signals}

    def broken(self):
        titles, rule = set(), -1
        while (rule := self.broken_rule(rule + 1)) >= 0:
            titles.add(self.rule_title(rule).decode())
        return titles
