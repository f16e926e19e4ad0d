"""Random circuits and scripts, as text. Every one is valid; some short, buzz or break a rule.

    @given(cases(size=6, faults=False))
    def test_something(case):
        statements, script = case
        netlist = read_text(text(statements, script))

`size` is the most loads that a circuit has. The keywords are the fields of `sketch.Features`, all on
by default; `only=["levers", "delays"]` switches the others off. `random_case(seed)` gives the same
without Hypothesis. A script does not know the locks, so any `set` or `press` may be refused.
"""

from random import Random

from hypothesis import strategies

from tests.reference import generate_devices, generate_rules
from tests.reference.generate_rules import condition
from tests.reference.generate_wiring import Wirer
from tests.reference.sketch import Features, Sketch, duration, pick

ALWAYS = "always"
"""For `stores`, which most circuits are otherwise without."""

SEEDS = strategies.integers(0, 2**48)


def circuits(size=6, **features):
    """A strategy for a `Sketch`, whose `statements` are the circuit's lines."""
    return strategies.builds(
        lambda loads, seed: random_circuit(Random(seed), loads, **features), _sizes(size), SEEDS
    )


def scripts(sketch, steps=16):
    """A strategy for the lines of a scenario's steps."""
    return SEEDS.map(lambda seed: random_script(Random(seed), sketch, steps))


def cases(size=6, steps=16, **features):
    """A strategy for (statements, script)."""
    return strategies.builds(
        lambda loads, seed: random_case(seed, loads, steps, **features), _sizes(size), SEEDS
    )


def _sizes(size):
    """Mostly large, yet a failing example shrinks to few loads."""
    return strategies.sampled_from([loads for loads in range(1, size + 1) for _ in range(loads)])


def text(statements, script=None):
    """A whole file. The script becomes its one scenario."""
    scenario = [] if script is None else ['scenario "generated"', *(f"  {step}" for step in script), "end"]
    return "\n".join([*statements, *scenario, ""])


def random_case(seed, size=6, steps=16, **features):
    rng = Random(seed)
    sketch = random_circuit(rng, size, **features)
    return sketch.statements, random_script(rng, sketch, steps)


def random_circuit(rng, size=6, **features):
    """A circuit with exactly `size` loads."""
    on = Features.choose(**features)
    sketch = Sketch(
        on, has_stores=on.stores and on.delays and rng.random() < (1 if on.stores == ALWAYS else 0.2)
    )
    generate_devices.add_settings(rng, sketch)
    for _ in range(rng.randint(2, 2 + size // 2)):
        generate_devices.add_control(rng, sketch)
    for _ in range(size):
        generate_devices.add_load(rng, sketch)
    Wirer(rng, sketch).wire()
    for chance, add in [
        (0.3 * on.signals, generate_rules.add_signal),
        (0.15 * on.rules, generate_rules.add_named_condition),
        (0.2 * on.locks, generate_rules.add_lock),
        (0.1 * on.locks, generate_rules.add_lock),
        (0.4 * on.locks, generate_rules.add_locking),
        (0.35 * on.rules, generate_rules.add_rule),
        (0.2 * on.rules, generate_rules.add_rule),
    ]:
        if rng.random() < chance:
            add(rng, sketch)
    return sketch


def random_script(rng, sketch, steps=16):
    on = sketch.features
    standing = {control.name: control.start for control in sketch.controls}
    buttons = [control.name for control in sketch.controls if control.kind == "button"]
    relays = [load.name for load in sketch.loads if load.kind == "relay"]
    switches = [load.name for load in sketch.loads if load.kind == "switch"]
    faults = []
    # Half of the scripts have no faults and most have no checks, so that these run to their end.
    faulty, checking = on.faults and rng.random() < 0.5, on.checks and rng.random() < 0.25

    def move():
        moves = []
        for control in rng.sample(sketch.controls, pick(rng, (7, 1), (3, 2), (1, len(sketch.controls)))):
            others = [position for position in control.positions if position != standing[control.name]]
            standing[control.name] = rng.choice(others if rng.random() < 0.95 else control.positions)
            moves.append((control, standing[control.name]))
        if all(control.kind == "track" and position == moves[0][1] for control, position in moves):
            return f"{'clear' if moves[0][1] == 'up' else 'occupy'} {', '.join(c.name for c, _ in moves)}"
        locked = any(control.name in sketch.locked for control, _ in moves)
        refused = " refused" * (checking and locked and rng.random() < 0.3)
        return f"set {', '.join(f'{control.name} {position}' for control, position in moves)}{refused}"

    def press():
        standing[button := rng.choice(buttons)] = "down"
        return f"press {button}" + f" for {duration(rng)}" * (on.delays and rng.random() < 0.5)

    def fail():
        faults.append(_fault(rng, sketch, [fault.split()[0] for fault in faults]))
        return f"fault {faults[-1]}"

    def repair():
        if faults and rng.random() < 0.7:
            return f"repair {faults.pop(rng.randrange(len(faults)))}"
        faults.clear()
        return "repair all"

    def retime():
        times = [
            f"{which} {rng.choice([duration(rng), duration(rng), '0ms'])}" for which in ("pickup", "release")
        ]
        return f"retime {rng.choice(relays)} {', '.join(rng.choice([times, times[:1], times[1:]]))}"

    def likely():
        return " | ".join(condition(rng, sketch) for _ in range(rng.choice([2, 3, 4])))

    def expect():
        return f"expect {likely()}" + f" for {duration(rng)}" * (on.delays and rng.random() < 0.5)

    script = []
    for _ in range(steps):
        step = pick(
            rng,
            (20, move),
            (2 * bool(buttons), press),
            (9 * on.delays, lambda: f"wait {duration(rng)}"),
            (2 * on.delays, lambda: f"wait {rng.choice([9, 19, 100, 250])}ms"),
            (4 * ("SIG.Advance" in sketch.aspects), lambda: f"wait {rng.choice([90, 500, 2000])}ms"),
            (5 * faulty, fail),
            (3 * bool(faults), repair),
            (on.retime and on.delays and bool(relays), retime),
            (0.2 * (on.retime and on.delays), repair),
            (2 * (on.crank and bool(switches)), lambda: f"crank {rng.choice(switches)} {rng.choice('NR')}"),
            (2 * checking, expect),
            (2 * (checking and on.delays), lambda: f"wait until {likely()} within 60ms"),
        )()
        if checking and not step.startswith("expect") and rng.random() < 0.1:
            step += f" keeping {likely()}"
        script.append(step)
    return script


def _fault(rng, sketch, present):
    """`present` are the kinds of those so far. One ground does nothing, so a second is likely."""

    def named(kind):
        return [part.name for part in sketch.controls + sketch.loads if part.kind == kind]

    wires, lamps, tracks, switches = sketch.wires, named("lamp"), named("track"), named("switch")

    moving = [load.name for load in sketch.loads if load.kind != "lamp"]

    alone = sum(line.startswith("battery") for line in sketch.statements) == 1

    def crossed():
        wire = rng.choice(wires)
        return f"crossed {wire} {rng.choice([other for other in wires + sketch.buses if other != wire])}"

    return pick(
        rng,
        (2, lambda: rng.choice(["open {}", "open ({})"]).format(rng.choice(sketch.loads).name)),
        (3 * bool(wires), lambda: f"open {rng.choice(wires)}"),
        (3, lambda: "open {} in {}".format(*rng.choice(sketch.uses))),
        (2, lambda: "welded {} in {}".format(*rng.choice(sketch.uses))),
        (1, lambda: f"welded {rng.choice(sketch.uses)[0]}"),
        (2 * bool(wires), crossed),
        (1, lambda: f"dead {rng.choice(sketch.buses)}"),
        (12 if present.count("grounded") == 1 else 2, lambda: f"grounded {rng.choice(wires + sketch.buses)}"),
        (2 * bool(moving), lambda: f"stuck {rng.choice(moving)}"),
        (2, lambda: f"low {sketch.buses[0]}{rng.choice(['', ' 6V', ' 3 V']) * alone}"),
        (2 * bool(lamps), lambda: f"burnt {rng.choice(lamps)}"),
        (2 * bool(tracks), lambda: f"unshunted {rng.choice(tracks)}"),
        (3 * bool(switches), lambda: f"obstructed {rng.choice(switches)}.{rng.choice('NR')}"),
    )()
