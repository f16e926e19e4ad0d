"""Random settings and declarations."""

from decimal import Decimal

from tests.reference.sketch import Part, duration, pick

PREFIXES = ["a", "B", "c", "D", "1", "10", "2", "_", "Z", "a-", "Ü"]
"""They scatter the names, so that name order is neither the order of declaration nor of code points."""

STROKES = ["N R", "N R", "L C R", "N B D R", "1 2 3"]


def add_settings(rng, sketch):
    on = sketch.features
    if on.instant and rng.random() < 0.3:
        sketch.statements.append("timing instant")
    if on.delays and on.defaults:
        if rng.random() < 0.2:
            sketch.statements.append(f"default: pickup {duration(rng)}, release {duration(rng)}")
        if rng.random() < 0.1:
            sketch.statements.append("tick 10ms")


def add_control(rng, sketch):
    on = sketch.features
    kind = pick(
        rng,
        (4, "input"),
        (2, "button"),
        (2, "track"),
        (5 * on.levers, "lever"),
        (on.levers, "selector"),
        (on.apparatus and on.delays, "clockwork"),
    )
    name = _name(rng, sketch, kind)
    part = Part(name, kind, [name], ["down", "up"], "up" if kind == "track" else "down")
    options = []
    if kind in ("lever", "selector"):
        part.positions = _add_positions(rng, on, part, options)
        options += _maybe(rng, 0.3 * (kind == "lever" and on.ratchets), "circular")
    elif kind == "clockwork":
        options.append(duration(rng))
        part.contacts += [f"{name}.N", f"{name}.R", f"{name}.R"]
    elif on.starts and rng.random() < 0.25:
        part.start = "down" if kind == "track" else "up"
        options.append(f"start {part.start}")
    if kind in ("lever", "button") and on.delays and rng.random() < 0.3:
        options.append(f"dwell {duration(rng)}")
    sketch.controls.append(part)
    _declare(rng, sketch, part, options)


def add_load(rng, sketch):
    on = sketch.features
    field = on.apparatus and on.delays
    kind = pick(
        rng,
        (16, "relay"),
        (3 * on.lamps, "lamp"),
        (2 * (on.timers and on.delays), "timer"),
        (2 * field, "switch"),
        (field, "rotor"),
        (field, "semaphore"),
        (on.ratchets and on.apparatus, "ratchet"),
        (on.fuses and on.meshes, "fuse"),
        (4 * sketch.has_stores, "motor"),
    )
    name = _name(rng, sketch, kind)
    part = Part(name, "rotor" if kind == "ratchet" else kind, [])
    options = []
    match kind:
        case "relay":
            _add_relay(rng, on, part, options)
        case "timer":
            part.contacts = [name, name, f"{name}.CHECK"]
            options += [duration(rng), *_maybe(rng, 0.6, f"cool {duration(rng)}")]
        case "switch":
            part.polarized = True
            part.contacts = [f"{name}.N", f"{name}.R"]
            options += _maybe(rng, 0.95, f"travel {duration(rng)}") + _maybe(rng, 0.3 * on.starts, "start R")
            options += _maybe(rng, 0.7 * sketch.has_stores, "gradual")
            if rng.random() < 0.4:
                options.append(f"indication {duration(rng)}")
                part.contacts += [f"{name}.NI", f"{name}.RI"]
        case "motor":
            _add_motor(rng, sketch, part, options)
        case "rotor":
            _add_positions(rng, on, part, options)
            options += _maybe(rng, 0.9, f"step {duration(rng)}")
        case "ratchet":
            _add_positions(rng, on, part, options)
            options += ["pulsed", *_maybe(rng, 0.5 * on.delays, f"step {duration(rng)}")]
            part.contacts.append(f"{name}.PULSE")
        case "fuse":
            part.contacts = [name]
            options += [rng.choice(["12mA", "24mA", "30mA", "1A"]), *_maybe(rng, 0.5, "500 ohm")]
        case "semaphore":
            part.contacts = [f"{name}.CLEAR", f"{name}.STOP"]
            options += _maybe(rng, 0.9, f"travel {duration(rng)}") + _maybe(rng, 0.9, f"fall {duration(rng)}")
    if kind in ("relay", "switch") and on.windings and rng.random() < 0.15:
        part.windings = 2
        options.append("windings 2")
    if kind == "relay" and on.elements and on.windings and rng.random() < 0.15:
        _add_elements(rng, part, options)
    if kind == "ratchet" and on.windings and on.polarity and rng.random() < 0.5:
        part.windings, part.polarized = 2, True
        options.append("windings 2")
    if on.ratings and kind != "fuse" and rng.random() < 0.35:
        _add_ratings(rng, part, options)
    sketch.loads.append(part)
    if kind != "relay" or options or rng.random() < 0.3:
        _declare(rng, sketch, part, options)


def _add_positions(rng, on, part, options):
    positions = rng.choice(STROKES).split()
    options.append(f"positions {' '.join(positions)}")
    part.start = positions[0]
    if on.starts and rng.random() < 0.3:
        part.start = rng.choice(positions)
        options.append(f"start {part.start}")
    part.contacts = [f"{part.name}.{position}" for position in positions]
    if on.bands and len(positions) > 2:
        for _ in range(2):
            first, last = rng.sample(positions, 2)
            part.contacts.append(f"{part.name}.{first}..{last}")
    return positions


def _add_motor(rng, sketch, part, options):
    part.polarized = rng.random() < 0.5
    cams = rng.choice([["DOWN 0 5", "UP 80 100"], ["A 0 0", "B 25 50", "C 100 100"], ["MID 30 70"]])
    part.contacts = [f"{part.name}.{cam.split()[0]}" for cam in cams]
    options += [*(f"cam {cam}" for cam in cams), f"travel {duration(rng)}"]
    options += _maybe(rng, 0.3 * sketch.features.starts, f"start {rng.choice(cams).split()[0]}")
    if rng.random() < 0.6:
        brakes = [one.name for one in sketch.controls + sketch.loads if one.kind in ("relay", "input")]
        options += [
            f"fall {duration(rng)}",
            *(_maybe(rng, 0.5, f"brake {rng.choice(brakes)}") if brakes else ()),
        ]


def _add_elements(rng, part, options):
    """Two windings that differ, or the two elements of a vane relay, or both."""
    differences = _maybe(rng, 0.5, "second 100 ohm") + _maybe(
        rng, 0.5, rng.choice(["turns 2 1", "turns 3 9"])
    )
    options += differences + _maybe(rng, 0.6 * {"biased", "latch"}.isdisjoint(options), "vane")
    options += ["windings 2"] * (part.windings == 1)
    part.windings, part.unequal = 2, bool(differences)


def _add_relay(rng, on, part, options):
    part.contacts = [part.name]
    sense = rng.choice(["biased", "polar", "polar", "polar, centered", "latch"])
    if not on.polarity or rng.random() < 0.65:
        sense = ""
    if sense:
        part.polarized = True
        options.append(sense)
    if sense.startswith("polar"):
        part.contacts += [f"{part.name}.N", f"{part.name}.R"]
    if on.starts and rng.random() < 0.2:
        sided = ["start R", "start N", "start up R"] if sense.startswith("polar") else []
        options.append(rng.choice(["start up", "start up", "start down", *sided]))
    times = _maybe(rng, 0.2 * on.delays, f"pickup {duration(rng)}")
    times += _maybe(rng, 0.2 * on.delays, f"release {duration(rng)}")
    times += _maybe(rng, 0.12 * (on.delays and on.transit), f"transit {duration(rng)}")
    if sense.startswith("polar"):
        times += _maybe(rng, 0.3 * (on.delays and on.transit), f"throw {duration(rng)}")
    part.quick = not times
    options += times + _maybe(rng, 0.1 * on.continuity, "continuity")


def _add_ratings(rng, part, options):
    """Currents that 12 V gives exactly, through this load alone or with its like in series."""
    part.ohms = rng.choice([200, 400, 500, 600])
    options.append(f"{part.ohms} ohm")
    if rng.random() < 0.15:
        return
    milliamps = Decimal(12_000) / part.ohms / rng.choice([1, 1, 2, 2, 4])
    just_inside, just_outside = Decimal("1.0000000004"), Decimal("1.000000004")
    pickup = milliamps * pick(rng, (18, 1), (1, just_inside), (1, just_outside))
    options.append(rng.choice([f"pickup {pickup}mA", f"pickup {pickup * part.ohms}mV"]))
    if part.kind == "relay":
        options += _maybe(rng, 0.4, f"release {milliamps / rng.choice([1, 2, 4])}mA")
        if rng.random() < 0.3:
            options.append(f"preliminary {milliamps / rng.choice([2, 4])}mA")
            part.contacts.append(f"{part.name}.P")


def _maybe(rng, chance, option):
    return [option] if rng.random() < chance else []


def _name(rng, sketch, kind):
    return f"{rng.choice(PREFIXES)}{kind[:2].upper()}{len(sketch.controls) + len(sketch.loads)}"


def _declare(rng, sketch, part, options):
    rng.shuffle(options)
    sketch.statements.append(f"{part.kind} {part.name}{': ' if options else ''}{', '.join(options)}")
