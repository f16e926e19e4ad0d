"""Plans of the kinds that a designer must treat apart, and random ones."""

import random
from itertools import count, pairwise

import allrelay
from tests.trackplan.plans import BALLOON, CROSSOVER, OVAL, SIDING, SIDING_MASTS, crossovers, ladder


def line(blocks, both_ways=False):
    """Plain line from WEST to EAST, with a signal at each joint."""
    nodes = ["WEST", *(f"J{n}" for n in range(1, blocks)), "EAST"]
    lines = [f"section {n}T: {nodes[n]} -- 900m -- {nodes[n + 1]}" for n in range(blocks)]
    lines += [f"mast {n}E: at J{n}, toward {nodes[n + 1]}" for n in range(1, blocks)]
    lines += [f"mast {n}W: at J{n}, toward {nodes[n - 1]}" for n in range(1, blocks) if both_ways]
    return "\n".join(["end WEST, EAST", *lines]) + "\n"


SINGLE_TRACK = """\
# Two junctions, with intermediate signals on the single track between them.
end A, B, C, D
section AT: A -- 500m -- JA
section BT: B -- 500m -- JB
section 1T: JA -- 40m -- P1 -- 20m -- K1, JB -- 40m -- P1
section XT: K1 -- 900m -- K2
section YT: K2 -- 900m -- K3
section ZT: K3 -- 900m -- K4
section 3T: K4 -- 20m -- P3 -- 40m -- JC, P3 -- 40m -- JD
section CT: JC -- 500m -- C
section DT: JD -- 500m -- D
turnout P1: switch 1W, normal JA, reverse JB
turnout P3: switch 3W, normal JC, reverse JD
mast 2RA: at JA, toward P1
mast 2RB: at JB, toward P1
mast 2L: at K1, toward P1
mast 11: at K2, toward K3
mast 13: at K3, toward K4
mast 12: at K2, toward K1
mast 14: at K3, toward K2
mast 4R: at K4, toward P3
mast 4LA: at JC, toward P3
mast 4LB: at JD, toward P3
"""
DIAMOND = """\
dead section D: A -- 500m -- X -- 500m -- B, C -- 500m -- X -- 500m -- E
end A, B, C, E
crossing X: between A B, between C E
"""
SLIP = DIAMOND.replace(
    "crossing X: between A B, between C E",
    "slip X: switch 1W, normal A, reverse C, switch 3W, normal B, reverse E",
)
ONE_MACHINE_SLIP = DIAMOND.replace(
    "crossing X: between A B, between C E",
    "slip X: switch 1W, normal A B, normal C E, reverse A E, reverse C B",
)
OVERLAPS = SIDING + SIDING_MASTS.replace("ME, toward P3", "ME, toward P3, overlap JE")
RING = "dead section D: A -- 900m -- B -- 900m -- C -- 900m -- A\n"

SHAPES = {
    "siding": SIDING + SIDING_MASTS,
    "siding with no signals": SIDING,
    "overlaps": OVERLAPS,
    "oval": OVAL,
    "reversing loop": BALLOON,
    "crossover": CROSSOVER,
    "crossovers": crossovers(3),
    "ladder": ladder(4),
    "diamond": DIAMOND,
    "slip": SLIP,
    "slip with one machine": ONE_MACHINE_SLIP,
    "one-way line": line(4),
    "two-way line": line(4, both_ways=True),
    "single track": SINGLE_TRACK,
}


def railway(seed):
    """A line through up to three junctions of any kind, with signals here and there."""
    chance, lines, numbers = random.Random(seed), [], count(1)
    density = chance.choice([0, 0.3, 0.6])

    def plain(one, other):
        """Gives the joints next to the two."""
        nodes = [one, *(f"J{next(numbers)}" for _ in range(chance.randint(1, 3))), other]
        rails = "".join(f" -- {chance.choice([3, 40, 300, 900])}m -- {node}" for node in nodes[1:])
        lines.append(f"dead section D{next(numbers)}: {one}{rails}")
        for behind, joint, ahead in zip(nodes, nodes[1:], nodes[2:], strict=False):
            masts = (toward for toward in (behind, ahead) if chance.random() < density)
            lines.extend(f"mast S{next(numbers)}: at {joint}, toward {toward}" for toward in masts)
        return nodes[1], nodes[-2]

    def end():
        name = f"E{next(numbers)}"
        lines.append(f"end {name}{chance.choice(['', '', ': bumper'])}")
        return name

    nodes = [end(), *(f"P{n}" for n in range(chance.randint(1, 3))), end()]
    joints = [plain(one, other) for one, other in pairwise(nodes)]
    for node, (_, behind), (ahead, _) in zip(nodes[1:], joints, joints[1:], strict=False):
        switch, kind = f"switch {node[1:]}W", chance.choice(["turnout"] * 4 + ["crossing", "derail"])
        if kind == "turnout":
            normal = chance.choice([behind, ahead])
            lines.append(f"turnout {node}: {switch}, normal {normal}, reverse {plain(node, end())[0]}")
        elif kind == "crossing":
            across = " ".join(plain(node, end())[0] for _ in range(2))
            lines.append(f"crossing {node}: between {behind} {ahead}, between {across}")
        else:
            lines.append(f"derail {node}: {switch}")
    return "\n".join(lines) + "\n"


def designed(text, folder, **options):
    """The plant for a plan, written into the folder and loaded from there."""
    allrelay.design(allrelay.loads(text), **options).write(folder, force=True)
    return allrelay.load(folder / "plant.relay")
