"""Lets many faults share one compilation, which costs far more than to try one.

A breaker is a spare input. Its contacts are wired in where a fault strikes, so that the circuit has
that fault while the breaker is up. The sound circuit has the same inputs, wired to nothing.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from allrelay.netlist import Chain, Contact, Device, Element, Fault, Netlist, Parallel, Rung, Wire

BREAKERS = tuple(f"breaker\t{number}" for number in range(32))  # no name in a circuit has a tab

Sites = tuple[tuple[int, int], ...]
"""Elements, each as the number of its rung and its number among that rung's leaves."""


class Suspect(NamedTuple):
    fault: Fault
    sites: Sites
    """What it opens or welds. Other faults have none, and take no breaker."""


def with_spares(netlist: Netlist) -> Netlist:
    return replace(netlist, devices=(*netlist.devices, *(Device(name, "input") for name in BREAKERS)))


def wired(netlist: Netlist, suspects: Sequence[Suspect]) -> Netlist:
    """Each suspect takes the breaker of its own number. A rung that none touches is the same object."""
    at: dict[tuple[int, int], list[tuple[Fault, str]]] = {}
    for breaker, (fault, sites) in zip(BREAKERS, suspects, strict=False):
        for site in sites:
            at.setdefault(site, []).append((fault, breaker))
    links: list[Rung] = []

    def fitted(element: Element, breakers: Iterable[tuple[Fault, str]]) -> Element:
        for fault, breaker in breakers:
            if isinstance(element, Wire):
                whole, element = element, Wire(f"{element.name}\t{len(links)}", element.place)
                links.append(Rung((whole, Contact(breaker, back=True), element), element.place))
            elif fault.kind == "welded":
                element = Parallel(((element,), (Contact(breaker),)))
            else:
                element = Parallel(((element, Contact(breaker, back=True)),))
        return element

    def rewired(chain: Chain, rung: int, numbers: Iterator[int]) -> Chain:
        return tuple(
            replace(element, branches=tuple(rewired(branch, rung, numbers) for branch in element.branches))
            if isinstance(element, Parallel)
            else fitted(element, at.get((rung, next(numbers)), ()))
            for element in chain
        )

    rungs = list(netlist.rungs)
    for number in sorted({rung for rung, _ in at}):
        rungs[number] = replace(rungs[number], elements=rewired(rungs[number].elements, number, count()))
    return replace(netlist, rungs=(*rungs, *links))
