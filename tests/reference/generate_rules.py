"""Random conditions, and what is made of them: signals, locks and rules."""

from tests.reference.sketch import duration, pick


def term(rng, sketch):
    """A contact, a lamp, an aspect or a current."""
    load = rng.choice(sketch.loads)
    way = pick(
        rng, (6, "load"), (3, "control"), (2 * bool(sketch.aspects), "aspect"), (sketch.features.currents, "")
    )
    if way == "load":
        return rng.choice(load.contacts or [load.name])
    if way == "control":
        return rng.choice(rng.choice(sketch.controls).contacts)
    if way == "aspect":
        return rng.choice(sketch.aspects)
    milliamps = rng.choice([0, 6_000, 12_000, 12_000, 24_000]) / load.ohms
    return f"({load.name} {rng.choice(['<', '<=', '>', '>=', '='])} {milliamps:g}mA)"


def condition(rng, sketch, depth=1, past=False, strict=False):
    def inner():
        return condition(rng, sketch, depth - 1, past, strict)

    if depth == 0 or rng.random() < 0.25:
        return rng.choice(["", "", "!"]) + term(rng, sketch)
    timed = past and sketch.features.delays
    return pick(
        rng,
        (2, lambda: f"({inner()} & {inner()})"),
        (2, lambda: f"({inner()} | {inner()})"),
        (1, lambda: f"({inner()} -> {inner()})"),
        (1, lambda: f"!({inner()})"),
        (4 * timed, lambda: f"held({inner()}, {duration(rng)})"),
        (4 * timed, lambda: f"recent({inner()}, {duration(rng)})"),
        (3 * past, lambda: f"since({inner()}, {inner()})"),
        (5 * (past and strict), lambda: f"({rng.choice(['leaves', 'reaches'])} {_armature(rng, sketch)})"),
    )()


def _armature(rng, sketch):
    parts = sketch.loads * 2 + sketch.controls
    return rng.choice([contact for part in parts for contact in part.contacts if ".." not in contact])


def _moved(rng, sketch):
    """A term that does not hold at power-up."""
    control = rng.choice(sketch.controls)
    if "up" in control.positions:
        return "!" * (control.start == "up") + control.name
    return f"{control.name}.{_elsewhere(rng, control)}"


def _elsewhere(rng, control):
    return rng.choice([position for position in control.positions if position != control.start])


def add_signal(rng, sketch):
    lights = [load.name for load in sketch.loads if load.kind in ("lamp", "relay")]
    if len(lights) < 2:
        return
    one, other = rng.sample(lights, 2)
    aspects = {"Stop": one, "Clear": other, "Approach": f"{one} {other}"}
    if sketch.features.flashing and sketch.features.delays and rng.random() < 0.4:
        aspects["Advance"] = rng.choice([f"flashing {other}", f"{one} flashing {other}"])
    if rng.random() < 0.5:
        del aspects[rng.choice(list(aspects))]
    sketch.statements.append(f"signal SIG: {', '.join(f'{name} = {on}' for name, on in aspects.items())}")
    sketch.aspects += [f"SIG.{name}" for name in (*aspects, "dark", "invalid", "proceed")]


def add_named_condition(rng, sketch):
    sketch.statements.append(f"condition LINED: {condition(rng, sketch)}")
    sketch.aspects += ["LINED"] * 2


def add_lock(rng, sketch):
    control = rng.choice(sketch.controls)
    if control.kind == "track":
        return
    origin, target = rng.sample(control.positions, 2)
    if control.kind == "lever":
        index = rng.randrange(len(control.positions) - 1)
        origin, target = rng.sample(control.positions[index : index + 2], 2)
    narrow = rng.choice(["", f" from {origin}", f" to {target}", f" from {origin} to {target}"])
    unless = f"{condition(rng, sketch, 0)} | {condition(rng, sketch)}"
    sketch.statements.append(f"lock {control.name}{narrow} unless {unless}")
    sketch.locked.append(control.name)


def add_locking(rng, sketch):
    levers = [control for control in sketch.controls if control.kind == "lever"]
    if len(levers) < 2:
        return
    first, second, *rest = rng.sample(levers, len(levers))
    when = f" when {rng.choice(rest[0].contacts)}" if rest and rng.random() < 0.5 else ""
    locked = rng.choice([*second.contacts, second.name])
    sketch.statements.append(f"locking {first.name}.{_elsewhere(rng, first)}{when}: {locked}")
    sketch.locked += [first.name, second.name]


def add_rule(rng, sketch):
    """Most hold at power-up, and can be broken only once a control has moved."""
    strict = rng.random() < 0.4
    guard = _moved(rng, sketch) if rng.random() < 0.9 else term(rng, sketch)
    body = condition(rng, sketch, rng.choice([1, 1, 2]), sketch.features.past, strict)
    title = f'"rule {len(sketch.statements)}"'
    if rng.random() < 0.5:
        text = f"never {title}: {guard} & {term(rng, sketch)} & {body}"
    else:
        text = f"always {title}: {guard} & {term(rng, sketch)} -> {body}"
    sketch.statements.append("strict " * strict + text)
