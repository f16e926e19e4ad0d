"""A mesh on the kernel, against ngspice solving the same states in one process.

The mesh is a grid of lamps and contacts. A walk moves one contact at a time and never comes back to a
state, so the kernel solves every one afresh. A second walk stays among a few states, which it remembers.
Neither side prints while it is timed, and ngspice's start is taken off its time.
"""

import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from time import perf_counter

import allrelay
from benchmarks.figures import Figure, in_turn, timed

ROWS, COLUMNS = 3, 4
CLOSED, OPEN = 1e-5, 1e12  # ohms, since SPICE has no ideal contact
STATES = 4000

Moves = list[tuple[int, bool]]
"""Each contact that moves, and whether it closes."""


def _grid() -> tuple[list[tuple[str, str]], list[tuple[str, str, int]]]:
    """The ends of each contact, and the ends and ohms of each lamp. No state is a short."""
    contacts, lamps = [], []
    for row in range(ROWS):
        for column in range(COLUMNS):
            here = f"j{row}{column}"
            lamps.append(("B" if (row + column) % 2 else "N", here, 100 + 35 * len(lamps)))
            contacts += [(here, f"j{row + 1}{column}")] * (row + 1 < ROWS)
            contacts += [(here, f"j{row}{column + 1}")] * (column + 1 < COLUMNS)
    return contacts, lamps


CONTACTS, LAMPS = _grid()


def _circuit() -> allrelay.Circuit:
    lines = ["timing instant", "battery B, N: 24V"]
    for n, (one, other) in enumerate(CONTACTS):
        lines += [f"input K{n}", f"@{one} -- K{n} -- @{other}"]
    for n, (bus, junction, ohms) in enumerate(LAMPS):
        lines += [f"lamp L{n}: {ohms} ohm, pickup 35mA", f"{bus} -- (L{n}) -- @{junction}"]
    return allrelay.loads("\n".join(lines))


def walk(states: int) -> Moves:
    rng, state, seen, moves = Random(1), 0, {0}, []
    while len(moves) < states:
        contact = rng.choice([n for n in range(len(CONTACTS)) if state ^ 1 << n not in seen])
        seen.add(state := state ^ 1 << contact)
        moves.append((contact, bool(state >> contact & 1)))
    return moves


def _kernel(circuit: allrelay.Circuit, moves: Moves) -> Callable[[], float]:
    """Each measure is of a new simulation, which remembers nothing yet."""
    script = circuit.script((f"K{contact}", closed) for contact, closed in moves)
    return lambda: 1e9 * timed(allrelay.Simulation(circuit).play, script) / len(moves)


def _deck(contacts: list[str], commands: list[str]) -> str:
    lamps = [f"Rl{n} {bus.replace('N', '0')} {to} {ohms}" for n, (bus, to, ohms) in enumerate(LAMPS)]
    return "\n".join(
        ["grid", "Vb B 0 24", *lamps, *contacts, ".control", *commands, "quit", ".endc", ".end\n"]
    )


def _operating_points(moves: Moves, report: list[str]) -> tuple[list[str], list[str]]:
    commands = []
    for contact, closed in moves:
        commands += [f"alter Rk{contact} = {CLOSED if closed else OPEN}", "op", *report, "destroy all"]
    return [f"Rk{n} {one} {other} {OPEN}" for n, (one, other) in enumerate(CONTACTS)], commands


def _sweep(moves: Moves, report: list[str]) -> tuple[list[str], list[str]]:
    """The swept voltage numbers the states, and a table for each contact says in which it is closed.

    That spares ngspice the setting up of each state.
    """
    lines = ["Vs state 0 0", f".model contact sw(vt=0.5 ron={CLOSED} roff={OPEN})"]
    for n, (one, other) in enumerate(CONTACTS):
        points, stands = ["-2,0", "-1,0"], False
        for index, (contact, closed) in enumerate(moves):
            if contact == n:
                points += f"{index - 0.75},{stands:d}", f"{index - 0.25},{closed:d}"
                stands = closed
        table = ",".join([*points, f"{len(moves)},{stands:d}"])
        lines += f"Bk{n} k{n} 0 v=pwl(v(state),{table})", f"Sk{n} {one} {other} k{n} 0 contact"
    return lines, [f"dc Vs 0 {len(moves) - 1} 1", *report]


def ngspice_seconds(folder: Path, deck: str) -> float:
    (folder / "grid.cir").write_text(deck)
    start = perf_counter()
    subprocess.run(
        ["ngspice", "-n", "-b", "grid.cir"],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        check=True,
    )
    return perf_counter() - start


def difference(folder: Path, moves: Moves) -> float:
    """The largest between the kernel's currents and those of ngspice, run both ways, in amperes."""
    simulation, expected = allrelay.Simulation(_circuit()), []
    for contact, closed in moves:
        simulation.set(f"K{contact}", closed)
        expected.append([simulation.current(f"L{n}") for n in range(len(LAMPS))])
    junctions = " ".join(f"v({junction})" for _, junction, _ in LAMPS)
    report = ["set numdgt=12", "set appendwrite", "set wr_singlescale", f"wrdata volts.txt {junctions}"]
    largest = 0.0
    for way in (_operating_points, _sweep):
        (folder / "volts.txt").unlink(missing_ok=True)
        ngspice_seconds(folder, _deck(*way(moves, report)))
        rows = [line.split()[1:] for line in (folder / "volts.txt").read_text().splitlines()]
        for row, currents in zip(rows, expected, strict=True):
            for volts, amps, (bus, _, ohms) in zip(row, currents, LAMPS, strict=True):
                largest = max(largest, abs((24 * (bus == "B") - float(volts)) / ohms - amps))
    return largest


def _peer(folder: Path, contacts: list[str], commands: list[str]) -> Callable[[], float]:
    whole, start = _deck(contacts, commands), _deck(contacts, [])
    return lambda: 1e9 * (ngspice_seconds(folder, whole) - ngspice_seconds(folder, start)) / STATES


def figures(folder: Path) -> Iterator[Figure]:
    circuit, moves = _circuit(), walk(STATES)
    if not (amps := difference(folder, moves)) < 1e-6:
        raise AssertionError(f"ngspice and the kernel differ by {amps} A")
    there = moves[:32]
    to_and_fro = (there + [(contact, not closed) for contact, closed in reversed(there)]) * STATES
    solved, remembered, operating_points, swept = in_turn(
        _kernel(circuit, moves),
        _kernel(circuit, to_and_fro),
        _peer(folder, *_operating_points(moves, [])),
        _peer(folder, *_sweep(moves, [])),
        repeats=7,
    )
    note = f"{len(LAMPS)} lamps, {len(CONTACTS)} contacts, {STATES:,} states"
    name = "A mesh solved afresh, against ngspice's"
    yield Figure(f"{name} `op`", solved, operating_points, "ns", at_least=100, note=note)
    yield Figure(f"{name} `dc` sweep", solved, swept, "ns", at_least=100)
    yield Figure(
        "A mesh in a remembered state, against ngspice's `op`",
        remembered,
        operating_points,
        "ns",
        at_least=100,
    )
