"""What a host can name: the header's enums, and the arrays behind reading and lookup."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from allrelay.compiler.offsets import offsets
from allrelay.export.c.storage import array, braced
from allrelay.export.names import identifiers, quoted
from allrelay.netlist import LEVERS, And, Condition, Contact, Not, Or, Past, Signal, dotted
from allrelay.simulation.build import Build

_LONGEST_STRING = 4000  # bytes; C99 promises 4095 in a literal

_Entry = tuple[str, int]


def _aspects(signal: Signal) -> list[tuple[str, tuple[Condition, ...]]]:
    """Each with the terms that must all hold. The last has none."""
    conditions = signal.conditions().items()
    return [
        *((name, one.term.terms) for name, one in conditions if isinstance(one.term, And)),
        ("invalid", ()),
    ]


class NameTables:
    """Contacts are armatures and then lamps. Devices are controls and then the others with positions."""

    def __init__(self, build: Build) -> None:
        self._build = build
        logic, by_name = build.logic, build.netlist.by_name
        loads = (name for name in logic.terms.order if name not in logic.controls)
        others = [name for name in loads if len(by_name[name].places) > 1]
        self._devices = {name: by_name[name].places for name in (*logic.controls, *others)}
        self._positions = {name: places or ("down", "up") for name, places in self._devices.items()}
        self._signals = {signal.name: _aspects(signal) for signal in build.netlist.signals}
        self._aspects = {name: [aspect for aspect, _ in own] for name, own in self._signals.items()}
        self.counts = {
            "CONTROLS": len(logic.controls),
            "DEVICES": len(self._devices),
            "CONTACTS": len(build.nodes),
            "SIGNALS": len(self._signals),
            "RULES": len(build.tables.rules),
        }

    def enums(self, prefix: str) -> str:
        def numbered(names: Iterable[str]) -> list[_Entry]:
            return [(name, number) for number, name in enumerate(names)]

        def of_each(parts: Mapping[str, Sequence[str]]) -> list[_Entry]:
            return [
                (f"{name}.{part}", own.index(part))
                for name, own in parts.items()
                for part in dict.fromkeys(own)
            ]

        def enum(kind: str, comment: str, entries: list[_Entry]) -> str:
            if not entries:
                return ""
            spelled, lines = identifiers(name for name, _ in entries), []
            for n, (name, number) in enumerate(entries, 1):
                comma = "," if n < len(entries) else ""
                remark = "" if spelled[name] == name.replace(".", "_") else f" /* {quoted(name)} */"
                lines.append(f"    {prefix}_{kind}_{spelled[name]} = {number}{comma}{remark}")
            return "\n".join([f"/* {comment} */", "enum {", *lines, "};\n\n"])

        devices, controls = numbered(self._devices), self.counts["CONTROLS"]
        placed = {name: places for name, places in self._devices.items() if places}
        return "".join([
            enum("CONTROL", "What you set: levers, inputs, tracks and so on.", devices[:controls]),
            enum("DEVICE", "The other devices that have positions.", devices[controls:]),
            enum("POSITION", "Positions. A control with none here is 0 (down) or 1 (up).", of_each(placed)),
            enum("CONTACT", "Contacts and lamps.", numbered(self._build.nodes)),
            enum("SIGNAL", "Signals.", numbered(self._signals)),
            enum("ASPECT", "Aspects.", of_each(self._aspects)),
        ]).rstrip()  # fmt: skip

    def arrays(self) -> str:
        build, nodes = self._build, self._build.nodes
        device_nodes = [
            [nodes[f"{name}.{place}"] for place in places] or [nodes[name]]
            for name, places in self._devices.items()
        ]
        aspects = [terms for own in self._signals.values() for _, terms in own]
        terms = [self._term(term) for own in aspects for term in own]
        levers = {device.name for device in build.netlist.devices if device.kind in LEVERS}
        armatures = build.logic.armatures
        columns: dict[str, Sequence[int]] = {
            "contact_node": list(nodes.values()),
            "placeable": [
                name not in build.tables.lamps and armatures[n].device not in levers
                for name, n in nodes.items()
            ],
            "free_input": [
                control.armatures[0] if len(control.armatures) == 1 and not control.guards else -1
                for control in build.logic.controls.values()
            ],
            "device_start": offsets(map(len, device_nodes)),
            "device_node": [node for own in device_nodes for node in own],
            "aspect_start": offsets(map(len, self._signals.values())),
            "term_start": offsets(map(len, aspects)),
            "term_wanted": [wanted for wanted, _ in terms],
            "item_start": offsets(len(own) for _, own in terms),
            "item_node": [node for _, own in terms for node in own],
            "rule_node": [node for _, node in build.tables.rules],
            "power_up": [word for part in build.powering_up() for word in part],
        }
        return "\n".join(array(name, values) for name, values in columns.items())

    def _term(self, term: Condition, wanted: bool = True) -> tuple[bool, list[int]]:
        """Whether one of some nodes must be up, or none may be."""
        if isinstance(term, Not):
            return self._term(term.term, not wanted)
        if isinstance(term, Or):
            return wanted, [node for inner in term.terms for node in self._term(inner)[1]]
        if isinstance(term, Past):  # once the circuit has settled, its hidden armature is up just if it holds
            return wanted, [self._build.memories[self._build.memory_names[term]]]
        assert isinstance(term, Contact)
        band = term.through and self._build.netlist.by_name[term.device].band(term.part, term.through)
        names = [dotted(term.device, part) for part in band or [term.part]]
        return wanted, [self._build.nodes[name] for name in names]

    def names(self) -> str:
        """In lists: contacts, devices, signals, rules, each device's positions, and each signal's aspects."""
        titles = [rule.title for rule, _ in self._build.tables.rules]
        lists: list[Collection[str]] = [
            self._build.nodes,
            self._devices,
            self._signals,
            titles,
            *self._positions.values(),
            *self._aspects.values(),
        ]
        long: list[str] = []
        strings = []
        for name in (name.encode() for own in lists for name in own):
            if len(name) > _LONGEST_STRING:
                characters = braced(f"'\\{byte:o}'" for byte in name + b"\0")
                strings.append(f"long_name_{len(long)}")
                long.append(f"static const char {strings[-1]}[] = {characters};")
            else:
                strings.append(_string(name))
        rows = ",\n".join(f"    {string}" for string in [*strings, "0"])
        firsts = array("list_start", offsets(map(len, lists)))
        return "\n".join([*long, "static const char *const names[] = {", rows, "};", firsts])


def _string(text: bytes) -> str:
    """In octal, which unlike hexadecimal ends after three digits. A question mark could start a trigraph."""
    return '"' + "".join(chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in text) + '"'
