"""Every state of a small circuit, by the reference model, and circuits that are small enough for that."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from random import Random

from allrelay.analysis.prove.verdicts import NO_BUZZ, NO_SHORT
from allrelay.language import read_text
from tests.reference import devices, generate_rules
from tests.reference.generate import random_circuit, text
from tests.reference.model import Buzz, Model, Refused, Short


class _Lenient(Model):
    """It notes the rules that break, and goes on."""

    def __init__(self, netlist, broken):
        self.broken = broken
        super().__init__(netlist)

    def _check(self, rules):
        self.broken.update(
            rule.title for rule in rules if rule.kind != "assume" and not self.holds(rule.demand)
        )


def _moves(model):
    """Each way for some controls to take one step."""
    choices = []
    for name, device in model.devices.items():
        if device.kind in ("lever", "selector", "input", "button", "track", "clockwork"):
            positions = device.positions or ("down", "up")
            here = positions.index(model.position(name))
            apart = (1, len(positions) - 1) if devices.has(device, "circular") else (1,)
            near = (p for n, p in enumerate(positions) if device.kind != "lever" or abs(n - here) in apart)
            choices.append([(), *(((name, p),) for p in near if p != positions[here])])
    return [dict(sum(choice, ())) for choice in product(*choices)]


def broken_claims(netlist, most):
    """The titles of all that can be broken, or None if that takes more than so many steps to tell."""
    broken = set()
    try:
        stack = [_Lenient(netlist, broken)]
    except (Short, Buzz):
        return None
    seen = {stack[0].key()}
    while stack:
        model = stack.pop()
        for moves in _moves(model):
            if (most := most - 1) < 0:
                return None
            after = model.copy()
            try:
                after.set(moves) if moves else after.wait(1)
            except Refused:
                continue
            except (Short, Buzz) as stop:
                broken.add(NO_SHORT if isinstance(stop, Short) else NO_BUZZ)
                continue
            if after.key() not in seen:
                seen.add(after.key())
                stack.append(after)
    return broken


def small_circuit(seed, size=4, rules=5, **features):
    """Its tick is 10 ms, so that no delay has many ages."""
    rng = Random(seed)
    sketch = random_circuit(rng, size, stores=False, **features)
    for _ in range(rules):
        generate_rules.add_rule(rng, sketch)
    netlist = read_text(text(sketch.statements))
    return replace(netlist, settings=replace(netlist.settings, tick=Fraction(1, 100)))


def tangle(seed, relays=4, slow=0.4):
    """Relays that feed and lock each other at random: races, dead heats, buzzes and chains of delays."""
    rng = Random(seed)
    names, inputs = [f"R{n}" for n in range(relays)], ["A", "C"]

    def contact():
        return rng.choice(["", "!"]) + rng.choice(names + names + inputs)

    def time():
        return f"{rng.choice([10, 10, 20, 30, 50])}ms"

    def term():
        one, other = contact(), contact()
        past = [f"held({one}, {time()})", f"recent({one}, {time()})", f"since({one}, {other})"]
        return rng.choice([one, one, *past[: 3 * bool(slow)]])

    lines = ["battery B, N: 12V", "input A, C", "tick 10ms", "timing instant" * (rng.random() < 0.2)]
    for name in names:
        times = [f"{which} {time()}" for which in ("pickup", "release") if rng.random() < slow]
        paths = (
            " -- ".join(contact() for _ in range(rng.choice([1, 1, 2]))) for _ in range(rng.choice([1, 2]))
        )
        lines.append(f"relay {name}{': ' * bool(times)}{', '.join(times)}")
        head = rng.choice(inputs + names[: names.index(name)])
        lines.append(f"B -- {head} -- [{' | '.join(paths)}] -- ({name}) -- N")
    for number in range(6):
        lines.append(
            f'{rng.choice(["", "strict "])}never "{number}": {rng.choice(names)} & {term()} & {term()}'
        )
    return read_text("\n".join(lines))
