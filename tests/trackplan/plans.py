"""Track plans for tests, as text: a few well-known shapes, and random ones."""

import random

from allrelay.language import read_text

SIDING = """\
section WAT: WEST -- 5000ft -- JW
section 1T: JW -- 50ft -- P1 -- 250ft -- MW, P1 -- 250ft -- SW
section MT: MW -- 4000ft -- ME
section ST: SW -- 3500ft -- SE
section 3T: JE -- 50ft -- P3 -- 250ft -- ME, P3 -- 250ft -- P5 -- 100ft -- SE, P5 -- 150ft -- JS
section SPT: JS -- 600ft -- MILL
section EAT: JE -- 5000ft -- EAST
end WEST, EAST
end MILL: bumper
turnout P1: switch 1W, normal MW, reverse SW
turnout P3: switch 3W, normal ME, reverse P5
turnout P5: switch 5W, normal SE, reverse JS
"""
SIDING_MASTS = """\
mast 2R: at JW, toward P1
mast 2LA: at MW, toward P1
mast 2LB: at SW, toward P1
mast 4L: at JE, toward P3
mast 4RA: at ME, toward P3
mast 4RB: at SE, toward P5
mast 4RC: at JS, toward P5
"""
OVAL = """\
dead section D: P -- 500m -- A -- 500m -- B -- 500m -- P, P -- 300m -- MILL
end MILL: bumper
turnout P: switch 1W, normal A, reverse MILL
"""
BALLOON = """\
dead section D: IN -- 500m -- P -- 300m -- A -- 300m -- B -- 300m -- P
end IN
turnout P: switch 1W, normal A, reverse B
"""
CROSSOVER = """\
dead section D: A -- 500m -- P -- 500m -- B, C -- 500m -- Q -- 500m -- E, P -- 60m -- Q
end A, B, C, E
turnout P: switch 1W, normal B, reverse Q
turnout Q: switch 3W, normal C, reverse P
"""


def layout_of(text):
    return read_text(text).layout


def ladder(switches):
    """A yard's lead with a stub at each switch, and nothing else."""
    lines = [f"end IN, P{switches}", "dead section LEAD: IN -- 500m -- P0"]
    for n in range(switches):
        lines += [
            f"dead section D{n}: P{n} -- 30m -- P{n + 1}, P{n} -- 400m -- E{n}",
            f"end E{n}: bumper",
            f"turnout P{n}: switch {n}W, normal P{n + 1}, reverse E{n}",
        ]
    return "\n".join(lines) + "\n"


def crossovers(count):
    """Double track, with crossovers of either hand close after each other."""
    lines = [f"end A0, B0, A{count + 1}, B{count + 1}"]
    for n in range(count + 1):
        lines.append(f"dead section D{n}: A{n} -- 60m -- A{n + 1}, B{n} -- 60m -- B{n + 1}")
    for n in range(1, count + 1):
        facing, trailing = "AB" if n % 2 else "BA"
        lines += [
            f"dead section X{n}: A{n} -- 40m -- B{n}",
            f"turnout {facing}{n}: switch {n}W, normal {facing}{n + 1}, reverse {trailing}{n}",
            f"turnout {trailing}{n}: switch {n}W, normal {trailing}{n - 1}, reverse {facing}{n}",
        ]
    return "\n".join(lines) + "\n"


def tangle(seed, masts=0.0, tracks=0):
    """Junctions and ends whose legs are joined at random, so that loops of every kind arise.

    `masts` is the chance of a signal at each place. Rails are shared among so many `tracks`, or are dead.
    """
    chance, lines, legs, chains = random.Random(seed), [], [], []
    for n in range(chance.randint(1, 7)):
        kind = chance.choice(["turnout"] * 5 + ["slip", "crossing", "derail"])
        a, b, c, d = own = [f"N{n}{leg}" for leg in "abcd"]
        switch = f"switch {chance.choice([n, n, n, 0])}W"
        options, count = {
            "turnout": (f"{switch}, normal {b}, reverse {c}", 3),
            "slip": (f"switch {n}AW, normal {a}, reverse {b}, switch {n}BW, normal {c}, reverse {d}", 4),
            "crossing": (f"between {a} {b}, between {c} {d}", 4),
            "derail": (switch, 2),
        }[kind]
        lines.append(f"{kind} N{n}: {options}")
        legs += own[:count]
        chains += [(f"N{n}", chance.choice([1, 15, 50]), leg) for leg in own[:count]]
    ends = [f"E{n}" for n in range(2 * chance.randint(0, 2) + len(legs) % 2)]
    lines += [f"end {end}{chance.choice(['', ': bumper'])}" for end in ends]
    loose = legs + ends
    chance.shuffle(loose)
    for one, other in zip(loose[::2], loose[1::2], strict=True):
        middle = f"{one}-{other}"
        chains += [(end, chance.choice([0.5, 10, 60, 400]), middle) for end in (one, other)]
        if masts and chance.random() < 0.1:
            lines.append(f"joint {middle}: limit")
        for at, toward in ((one, middle), (middle, one), (middle, other), (other, middle)):
            if chance.random() < masts:
                lines.append(f"mast S{len(lines)}: at {at}, toward {toward}")
    sections = {}
    for one, meters, other in chains:
        name = (
            f"section T{chance.randrange(tracks)}" if tracks and chance.random() < 0.8 else "dead section D"
        )
        sections.setdefault(name, []).append(f"{one} -- {meters}m -- {other}")
    return "\n".join(lines + [f"{name}: {', '.join(rails)}" for name, rails in sections.items()]) + "\n"
