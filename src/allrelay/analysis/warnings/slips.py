"""Names in an NXSYS import that no coil works, and that are one slip of the pen from a real one.

A name is a number and a suffix. Many undefined names are meant: a macro names 16VS for a signal that has
none, or a circuit names a relay beyond the edge of the plant. So a name must also be odd in itself.
"""

import re
from collections import Counter
from collections.abc import Iterator
from string import ascii_uppercase, digits

from allrelay.diagnostics import Diagnostic, listing
from allrelay.netlist import Contact, Netlist
from allrelay.nxsys.convert import IMPORTED

_NAME = re.compile(r"([0-9]+)([A-Z].*)")
_FIELD = {"T", "PB", "XPB", "COPB", "VPB", "FL", "NVP", "RVP", "NWP", "RWP", "NL", "RL", "RAS", "BRGP", "CPB"}
"""Suffixes that NXSYS's own panel and field work."""
_CUSTOM = 3  # undefined names with one suffix, from which it is a custom and no slip
_COMPARED = 200  # numbers that have a suffix, which show what it goes with


def slips(netlist: Netlist) -> Iterator[Diagnostic]:
    sources = {device.place.source for device in netlist.devices if device.kind == "input"}
    imported = {source for source in sources if f"# {IMPORTED}" in source.text}
    if not imported:
        return
    real: dict[tuple[str, str], str] = {}
    undefined: dict[tuple[str, str], str] = {}
    for device in netlist.devices:
        if match := _NAME.fullmatch(device.name.upper()):
            loose = device.kind == "input" and device.place.source in imported
            loose &= match[2] not in _FIELD and device.look.at is None
            (undefined if loose else real)[match[1], match[2]] = device.name
    suffixes: dict[str, set[str]] = {}
    owners: dict[str, list[str]] = {}
    for number, suffix in real:
        suffixes.setdefault(number, set()).add(suffix)
        owners.setdefault(suffix, []).append(number)
    customs = Counter(suffix for _, suffix in undefined)
    contacts = (element for own in netlist.rung_leaves for element in own if isinstance(element, Contact))
    places = {contact.device: contact.place for contact in reversed(list(contacts))}

    for (number, suffix), name in undefined.items():
        if suffix not in owners:
            odd = len(suffix) > 1 and customs[suffix] < _CUSTOM
            near = [
                (number, one) for one in _mistyped(suffix, ascii_uppercase + digits) if odd and len(one) > 1
            ]
            near += [(number, one) for one in _misread(suffix, ascii_uppercase) if odd and len(one) > 2]
        elif number not in suffixes:
            near = [(one, suffix) for one in _mistyped(number, digits) if len(one) > 1]
        else:
            # Such as 44NWC, where 44 is a signal, and 45 a switch with quite other relays.
            odd = all(_unlike(suffixes[number], suffixes[other]) for other in owners[suffix][:_COMPARED])
            near = [(str(int(number) + step), suffix) for step in (-1, 1) if odd]
        if meant := [real[key] for key in dict.fromkeys(near) if key in real]:
            message = f"{name} has contacts but no coil, and looks like a slip; did you mean "
            place = places.get(name, netlist.by_name[name].place)
            yield Diagnostic("warning", f"{message}{listing(meant[:3], 'or')}?", place)


def _mistyped(word: str, alphabet: str) -> Iterator[str]:
    """What it was, if two characters changed places, or one is too many or too few."""
    yield from (word[: n - 1] + word[n] + word[n - 1] + word[n + 1 :] for n in range(1, len(word)))
    yield from (word[:n] + word[n + 1 :] for n in range(len(word)))
    yield from (word[:n] + lost + word[n:] for n in range(len(word) + 1) for lost in alphabet)


def _misread(word: str, alphabet: str) -> Iterator[str]:
    return (word[:n] + right + word[n + 1 :] for n in range(len(word)) for right in alphabet)


def _unlike(one: set[str], other: set[str]) -> bool:
    return len(one) >= _CUSTOM and 4 * len(one & other) <= min(len(one), len(other))
