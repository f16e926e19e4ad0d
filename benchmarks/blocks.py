"""Plants that grow: separate blocks with a train on each, a line of blocks, and a yard ladder."""


def blocks(count: int) -> str:
    """Each is a signal and four track circuits, and is joined to no other."""
    lines = ["battery B, N: 12V"]
    for n in range(count):
        lines += [
            f"track A{n}, B{n}, C{n}, D{n}",
            f"signal S{n}: Clear = H{n}",
            f"B -- B{n} -- C{n} -- D{n} -- (H{n}) -- N",
            f"section A{n}: W{n} -- {500 + 7 * n}m -- J{n}",
            f"section B{n}: J{n} -- 400m -- K{n}",
            f"section C{n}: K{n} -- 400m -- L{n}",
            f"section D{n}: L{n} -- 400m -- E{n}",
            f"end W{n}, E{n}",
            f"mast S{n}: at J{n}, toward K{n}",
        ]
    return "\n".join(lines)


def block_steps(count: int, times: int = 5) -> str:
    """A train over each of the `blocks`, all at once and at speeds of their own."""
    trains = [f"train T{n}: at W{n}, speed {30 + n % 17}mph" for n in range(count)]
    return "\n".join([*trains, "wait 10min"] * times)


def line(count: int) -> str:
    """Automatic signals with three aspects and real relay times, one after another."""
    lines = ["battery B, N: 12V", "default: pickup 80ms, release 30ms", f"end J0, J{count + 1}"]
    lines += ["track T0", "section T0: J0 -- 900m -- J1", "rules from layout: with aspects, allowance 300ms"]
    for n in range(1, count + 1):
        lines += [
            f"track T{n}",
            f"lamp R{n}, Y{n}, G{n}",
            f"signal S{n}: Stop = R{n}, Approach = Y{n}, Clear = G{n}",
            f"B -- T{n} -- (H{n}) -- N",
            f"B -- H{n} -- {f'H{n + 1}' if n < count else f'!H{n}'} -- (D{n}) -- N",
            f"B -- !H{n} -- (R{n}) -- N",
            f"B -- H{n} -- [!D{n} -- (Y{n}) | D{n} -- (G{n})] -- N",
            f"section T{n}: J{n} -- 900m -- J{n + 1}",
            f"mast S{n}: at J{n}, toward J{n + 1}",
        ]
    return "\n".join(lines)


def ladder(count: int) -> str:
    """One signal leads over a lead with so many switches, each to a yard track."""
    lines = ["battery B, N: 12V", "lever 0", "signal S: Clear = H", "track AT", "rules from layout"]
    lines += ["section AT: WEST -- 300m -- J1", "end WEST", "mast S: at J1, toward P1", "B -- 0.R -- @1"]
    for n in range(1, count + 1):
        lines += [
            f"lever {n}",
            f"track {n}T, Y{n}",
            f"lock {n} unless 0.N & {n}T",
            f"@{n} -- {n}T -- {n}.N -- @{n + 1}",
            f"@{n} -- {n}T -- {n}.R -- Y{n} -- @clear",
            f"section {n}T: J{n} -- 10m -- P{n} -- 20m -- J{n + 1}, P{n} -- 20m -- K{n}",
            f"section Y{n}: K{n} -- 300m -- END{n}",
            f"turnout P{n}: switch {n}, normal J{n + 1}, reverse K{n}",
            f"end END{n}: bumper",
        ]
    return "\n".join([*lines, f"end J{count + 1}: bumper", f"@{count + 1} -- @clear", "@clear -- (H) -- N"])
