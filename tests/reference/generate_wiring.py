"""Random batteries and rungs. Each pattern wires one or more of the windings that are left."""

from itertools import pairwise

from tests.reference.sketch import pick

MOST_RECTIFIERS = 4
"""The model tries every state of them."""

MOST_CAPACITORS = 3


class Wirer:
    def __init__(self, rng, sketch):
        self.rng, self.sketch, self.on = rng, sketch, sketch.features
        self.left = [load for load in sketch.loads for _ in range(load.windings)]
        self.wired = []
        self.pairs = []
        """Buses that have a voltage between them, the higher first."""
        self.feeds, self.returns = [], []
        """Wires that others may share, each with the bus on the far side of its loads."""
        self.rectifiers = self.capacitors = 0
        self.contacts = []
        """Those that are written since the last rung."""

    def wire(self):
        on, rng = self.on, self.rng
        self.batteries()
        # Most circuits keep to a few patterns, so that not every one becomes a single mesh.
        meshy, sharing = on.meshes and rng.random() < 0.6, on.wires and rng.random() < 0.75
        quick = [load for load in self.left if load.quick and load.windings == 1]
        if on.trouble and len(quick) > 1 and rng.random() < 0.25:
            self.left.sort(key=lambda load: load not in quick[-3:])
            self.lockout()
        while self.left:
            several = len(self.left) > 1
            polarized = self.left[0].polarized and on.polarity
            pick(
                rng,
                (8, self.plain),
                (3, self.stick),
                ((40 * polarized + on.polarity) * on.wires, self.pole_changer),
                (6 * (sharing and bool(self.feeds or self.returns)), self.shared),
                (3 * sharing, self.tapped),
                (2 * sharing, self.bridge),
                (several, self.side_by_side),
                (2 * (meshy and several), self.in_series),
                (3 * meshy, self.through_resistor),
                (2 * meshy, self.shunted),
                (2 * (meshy and on.wires), self.at_random),
                (3 * (on.supplies and "B2" in self.sketch.buses), self.across_supplies),
                (1.5 * (on.trouble and several), self.lockout),
                (0.8 * on.trouble, self.interrupter),
                (14 * (self.sketch.has_stores and self.capacitors < MOST_CAPACITORS), self.with_capacitor),
            )()
        if on.trouble and self.sketch.wires and rng.random() < 0.25:
            self.stray()

    def batteries(self):
        rng = self.rng
        if self.on.split and rng.random() < 0.45:
            self.battery("B, C, N: 24V")
            self.pairs += [("B", "C"), ("C", "N"), ("B", "N")]
        else:
            self.battery("B, N: 12V")
            self.pairs += [("B", "N")] * 2
        if self.on.supplies and rng.random() < 0.4:
            low = rng.choice(["N2", "N2", "N2", "N", "N", "B"])
            self.battery(f"B2, {low}: {rng.choice([12, 12, 6, 24])}V")
            self.pairs.append(("B2", low))

    def battery(self, text):
        self.sketch.statements.append(f"battery {text}")
        self.sketch.buses += [bus for bus in text.split(":")[0].split(", ") if bus not in self.sketch.buses]

    # Elements

    def contact(self, front=None, back=None):
        """Mostly of controls and of loads that are wired already, so that feedback is the exception."""
        rng = self.rng
        if front is None:
            parts = pick(rng, (10, self.sketch.controls), (9, self.wired), (1, self.sketch.loads))
            front = rng.choice(rng.choice([p for p in parts if p.contacts] or self.sketch.controls).contacts)
        if back is None:
            back = rng.random() < (0.15 if ".." in front else 0.35)
        self.contacts.append("!" * back + front)
        return self.contacts[-1]

    def control(self):
        """A contact that is open at power-up."""
        part = self.rng.choice(self.sketch.controls)
        if "up" in part.positions:
            return self.contact(part.name, back=part.start == "up")
        return self.contact(
            f"{part.name}.{self.rng.choice([p for p in part.positions if p != part.start])}", False
        )

    def own(self, load, back):
        """One of a load's own contacts. A lamp has none."""
        plain = [contact for contact in load.contacts if ".." not in contact]
        if not plain:
            return self.contact()
        return self.contact(plain[0] if self.rng.random() < 0.7 else self.rng.choice(plain), back)

    def network(self, depth=2):
        rng = self.rng
        shape = pick(rng, (6, "one"), (depth, "series"), (1.5 * depth, "parallel"), (0.2 * depth, "transfer"))
        if shape == "one":
            return self.contact() + self.rectifier(0.04)
        if shape == "series":
            return f"{self.network(depth - 1)} -- {self.network(depth - 1)}"
        if shape == "transfer":
            return "[{} | {}]".format(*self.changeover())
        return f"[{' | '.join(self.network(depth - 1) for _ in range(rng.choice([2, 2, 2, 3])))}]"

    def changeover(self):
        """Two contacts that are not closed together while all is at rest."""
        part = self.rng.choice([part for part in self.sketch.controls * 2 + self.wired if part.contacts])
        fronts = [contact for contact in part.contacts if ".." not in contact]
        if part.kind in ("lever", "selector", "rotor") and self.rng.random() < 0.7:
            return [self.contact(front, False) for front in self.rng.sample(fronts, 2)]
        front, back = self.rng.choice(fronts), self.rng.random() < 0.5
        return [self.contact(front, back), self.contact(front, not back)]

    def rectifier(self, chance):
        """Mostly nothing; else a rectifier to append to a chain."""
        if not self.on.rectifiers or self.rectifiers == MOST_RECTIFIERS or self.rng.random() >= chance:
            return ""
        self.rectifiers += 1
        return self.rng.choice([" -- >|", " -- >|", " -- >|", " -- |<"])

    def coil(self):
        self.wired.append(load := self.left.pop(0))
        backward = self.on.polarity and self.rng.random() < (0.4 if load.windings == 2 else 0.1)
        second = load.unequal and load not in self.left
        return f"({'-' * backward}{load.name}{'.2' * second})"

    def capacitor(self):
        """With a coil, its time constant is some tens of milliseconds."""
        self.capacitors += 1
        return f"({self.rng.choice([10, 22, 47, 100])} uF)"

    def resistor(self):
        like = self.left[0].ohms if self.left else 500
        return f"({self.rng.choice([like, like, 3 * like, 100, 750])} ohm)"

    def new_wire(self):
        self.sketch.wires.append(f"@w{len(self.sketch.wires)}")
        return self.sketch.wires[-1]

    def rungs(self, *texts):
        for text in texts:
            self.sketch.statements.append(text)
            words = text.translate(str.maketrans("[]", "  ")).split()
            places = [word for word in words if word.startswith("@")]
            places += [load.name for load in self.wired if {f"({load.name})", f"(-{load.name})"} & {*words}]
            self.sketch.uses += [(word, place) for word in words if word in self.contacts for place in places]
        self.contacts = []

    # Patterns

    def pair(self):
        high, low = self.rng.choice(self.pairs)
        return (low, high) if self.rng.random() < 0.1 else (high, low)

    def plain(self):
        high, low = self.pair()
        after = f" -- {self.network(1)}" if self.rng.random() < 0.15 else ""
        self.rungs(f"{high} -- {self.network()} -- {self.coil()}{after} -- {low}")

    def stick(self):
        high, low = self.pair()
        hold = f"{self.own(self.left[0], False)} -- {self.network(1)}"
        self.rungs(f"{high} -- [{self.network(1)} | {hold}] -- {self.coil()} -- {low}")

    def pole_changer(self):
        rng = self.rng
        one, other = self.changeover()
        cut = f"{self.contact()} -- " if rng.random() < 0.35 else ""
        line = self.new_wire()
        if "C" in self.sketch.buses and rng.random() < 0.8:
            texts, far = [f"B -- {one} -- {line}", f"N -- {other} -- {line}"], "C"
            self.feeds.append((line, far))
        else:
            (high, low), far = self.pair(), self.new_wire()
            texts = [f"{high} -- {one} -- {line}", f"{low} -- {other} -- {line}"]
            texts += [f"{low} -- {one} -- {far}", f"{high} -- {other} -- {far}"]
        self.rungs(*texts, f"{line} -- {cut}{self.coil()}{self.rectifier(0.25)} -- {far}")

    def tapped(self):
        high, low = self.pair()
        wire = self.new_wire()
        if self.rng.random() < 0.65:
            self.feeds.append((wire, low))
            self.rungs(
                f"{high} -- {self.network(1)} -- {wire} -- {self.network(1)} -- {self.coil()} -- {low}"
            )
            if self.rng.random() < 0.4:
                self.rungs(f"{wire} -- {self.network(1)} -- {high}")
        else:
            self.returns.append((wire, high))
            self.rungs(
                f"{high} -- {self.network(1)} -- {self.coil()} -- {wire} -- {self.network(1)} -- {low}"
            )

    def shared(self):
        wire, bus = self.rng.choice(self.feeds + self.returns)
        ends = (wire, bus) if (wire, bus) in self.feeds else (bus, wire)
        before = f"{self.network(1)} -- " if self.rng.random() < 0.7 else ""
        self.rungs(f"{ends[0]} -- {before}{self.coil()}{self.rectifier(0.2)} -- {ends[1]}")

    def bridge(self):
        high, low = self.pair()
        p, q, out = (self.new_wire() for _ in range(3))
        self.feeds.append((p, low))
        self.rungs(
            f"{high} -- {self.contact()} -- {p} -- {self.contact()} -- {out}",
            f"{high} -- {self.contact()} -- {q} -- {self.contact()} -- {out}",
            f"{p} -- {self.contact()}{self.rectifier(0.2)} -- {q}",
            f"{out} -- {self.coil()} -- {low}",
        )

    def side_by_side(self):
        high, low = self.pair()
        branches = f"{self.coil()} | {self.contact()} -- {self.coil()}"
        self.rungs(f"{high} -- {self.network(1)} -- [{branches}] -- {low}")

    def in_series(self):
        high, low = self.pair()
        tap = ""
        if self.on.wires and self.rng.random() < 0.5:
            tap = f" -- {self.new_wire()}"
            self.feeds.append((self.sketch.wires[-1], low))
        self.rungs(f"{high} -- {self.network()} -- {self.coil()}{tap} -- {self.coil()} -- {low}")

    def through_resistor(self):
        high, low = self.pair()
        ways = [f"{self.contact()} -- {self.resistor()}" for _ in range(self.rng.choice([1, 2]))]
        self.rungs(f"{high} -- [{' | '.join([self.contact(), *ways])}] -- {self.coil()} -- {low}")

    def shunted(self):
        high, low = self.pair()
        shunt = self.contact() + self.rectifier(0.3)
        self.rungs(f"{high} -- {self.resistor()} -- [{self.coil()} | {shunt}] -- {low}")

    def with_capacitor(self):
        """A snub, a timer, a one-shot, a charge that is handed over, or two stages."""
        rng, (high, low), feed = self.rng, self.pair(), self.network(1)
        match rng.randrange(5):
            case 0:
                limit = rng.choice(["", "(47 ohm) -- "])
                self.rungs(f"{high} -- {feed} -- [{self.coil()} | {limit}{self.capacitor()}] -- {low}")
            case 1:
                series = f"{self.resistor()}{self.rectifier(0.3)}"
                self.rungs(f"{high} -- {feed} -- {series} -- [{self.coil()} | {self.capacitor()}] -- {low}")
            case 2:
                (one, other), wire = self.changeover(), self.new_wire()
                shot = f"{wire} -- {self.capacitor()} -- {self.coil()}{self.rectifier(0.2)} -- {low}"
                self.rungs(f"{high} -- {one} -- {wire}", f"{wire} -- {other} -- (100 ohm) -- {low}", shot)
            case 3:
                (one, other), wire = self.changeover(), self.new_wire()
                store = f"{high} -- {one}{self.rectifier(0.3)} -- {wire} -- {self.capacitor()} -- {low}"
                self.rungs(store, f"{wire} -- {other} -- {self.coil()} -- {low}")
                self.feeds.append((wire, low))
            case 4:
                near, far = self.new_wire(), self.new_wire()
                self.rungs(
                    f"{high} -- {feed} -- {self.resistor()} -- {near} -- {self.capacitor()} -- {low}",
                    f"{near} -- {self.contact()} -- (100 ohm){self.rectifier(0.3)} -- {far}",
                    f"{far} -- [{self.coil()} | {self.capacitor()}] -- {low}",
                )

    def at_random(self):
        """A few points, each with a way to a bus, and anything between them."""
        rng = self.rng
        points = [self.new_wire() for _ in range(rng.choice([2, 3, 3, 4]))]
        high, low = self.pair()
        self.rungs(f"{high} -- {self.network(1)} -- {points[0]}")
        self.rungs(f"{points[-1]} -- {self.coil()} -- {low}")
        ends = list(pairwise(points))
        ends += [(rng.choice(points), rng.choice(self.sketch.wires + self.sketch.buses)) for _ in points]
        for a, b in ends:
            loads = [(3 * bool(self.left), self.coil), (2, self.resistor)]
            element = pick(rng, *loads, (4 * b.startswith("@"), self.contact))()
            gate = f"{self.contact()} -- " if rng.random() < 0.3 else ""
            self.rungs(f"{a} -- {gate}{element}{self.rectifier(0.3)} -- {b}")

    def across_supplies(self):
        """Out from one battery and home to the other, which works only while they are tied."""
        low = self.pairs[-1][1]
        self.rungs(f"B -- {self.network(1)} -- {self.coil()} -- {'B2' if low == 'B' else low}")
        if low == "N2":
            loaded = self.on.meshes and self.left and self.rng.random() < 0.5
            tie = self.coil() if loaded else self.contact()
            self.rungs(f"{self.rng.choice(['B2', 'N2'])} -- {tie}{self.rectifier(0.2)} -- N")
        elif low == "N" and self.on.trouble:
            self.rungs(f"B -- {self.control()}{self.rectifier(0.5)} -- B2")

    def lockout(self):
        """Loads that cut each other off, and get energy together."""
        high, low = self.pair()
        rivals = self.left[: self.rng.choice([2, 2, 3])]
        call = self.control() if self.rng.random() < 0.8 else self.contact()
        for load in rivals:
            self.contacts.append(call)
            cuts = " -- ".join(self.own(rival, True) for rival in rivals if rival is not load)
            self.rungs(f"{high} -- {call} -- {cuts or self.contact()} -- {self.coil()} -- {low}")

    def interrupter(self):
        high, low = self.pair()
        self.rungs(f"{high} -- {self.control()} -- {self.own(self.left[0], True)} -- {self.coil()} -- {low}")

    def stray(self):
        """Contacts from a wire to anywhere: a sneak path, or a short."""
        wire, other = (
            self.rng.choice(self.sketch.wires),
            self.rng.choice(self.sketch.wires + self.sketch.buses),
        )
        self.rungs(f"{wire} -- {self.control()} -- {self.contact()}{self.rectifier(0.3)} -- {other}")
