"""What a generated circuit may hold, and a record of what it does hold, for its rules and scripts."""

from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class Features:
    """Each can be switched off. With all off there are inputs, buttons, tracks and plain relays."""

    levers: bool = True
    """Levers and selectors."""
    bands: bool = True
    lamps: bool = True
    timers: bool = True
    apparatus: bool = True
    """Switches, rotors, semaphores and clockwork."""
    ratchets: bool = True
    """Pulsed rotors, and levers that turn full circle."""
    fuses: bool = True
    polarity: bool = True
    """Biased, polar and latching relays, reversed coils, and pole changers."""
    ratings: bool = True
    """Resistances, stated currents and two-step relays."""
    windings: bool = True
    elements: bool = True
    """Vane relays, and windings that differ."""
    transit: bool = True
    """Relays whose armatures take time on their way."""
    stores: bool = True
    """Capacitors, motors and gradual switches."""
    continuity: bool = True
    starts: bool = True
    delays: bool = True
    """Anything that takes time. Without it there are no timers, apparatus, default times or `retime`."""
    defaults: bool = True
    """`default:` and `tick`."""
    instant: bool = True
    wires: bool = True
    """Shared wires, taps, common returns and bridges."""
    meshes: bool = True
    """Coils in series, resistors, shunts, and networks wired at random."""
    rectifiers: bool = True
    split: bool = True
    supplies: bool = True
    """A second battery."""
    trouble: bool = True
    """Wiring that is meant to short, buzz or tie. Without it these are rare, but still happen."""
    locks: bool = True
    signals: bool = True
    flashing: bool = True
    """Aspects that flash."""
    rules: bool = True
    past: bool = True
    """Terms that remember."""
    currents: bool = True
    """Currents in conditions."""
    faults: bool = True
    retime: bool = True
    crank: bool = True
    checks: bool = True
    """`expect`, `wait until`, `keeping` and `refused` in scripts."""

    @classmethod
    def choose(cls, only=None, **switched):
        """All features, or `only` those named; then those that are switched by keyword."""
        if only is None:
            return cls(**switched)
        return cls(**{f.name: False for f in fields(cls)} | dict.fromkeys(only, True) | switched)


@dataclass
class Part:
    """A device. `contacts` are its front contacts as they are written."""

    name: str
    kind: str
    contacts: list[str]
    positions: list[str] = field(default_factory=list)
    """Where a control can be set."""
    start: str = ""
    polarized: bool = False
    quick: bool = False
    """A relay that states no time."""
    windings: int = 1
    ohms: int = 500
    unequal: bool = False
    """Its second winding must be named."""


@dataclass
class Sketch:
    """A circuit. `statements` holds one line each, and may be taken in any order."""

    features: Features
    statements: list[str] = field(default_factory=list)
    controls: list[Part] = field(default_factory=list)
    loads: list[Part] = field(default_factory=list)
    buses: list[str] = field(default_factory=list)
    wires: list[str] = field(default_factory=list)
    uses: list[tuple[str, str]] = field(default_factory=list)
    """Each contact that is wired, with a load or a wire that a fault can find it `in`."""
    aspects: list[str] = field(default_factory=list)
    """Aspects and named conditions."""
    locked: list[str] = field(default_factory=list)
    has_stores: bool = False

    def __repr__(self):
        return f"Sketch({self.statements!r})"


def pick(rng, *choices):
    """One of the (weight, choice) pairs. A weight is 0 or False where a feature is off."""
    return rng.choices([choice for _, choice in choices], [weight for weight, _ in choices])[0]


def duration(rng):
    """Few and small, so that delays often run out at the same tick."""
    return f"{rng.choice([10, 10, 20, 20, 20, 30, 40, 15, 1])}ms"
