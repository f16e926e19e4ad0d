"""What the scenarios leave untried: relays that never moved, and contacts that never decided anything."""

import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cache

from allrelay.analysis.coverage.tally import Counts
from allrelay.diagnostics import Place, listing
from allrelay.netlist import Contact, FuseLink, Load, Step, Wire, dotted
from allrelay.scenario.runner import Outcome, scenarios_with
from allrelay.simulation.build import Build
from allrelay.simulation.circuit import Circuit, build_of


@dataclass(frozen=True)
class Untried:
    """A relay or a timer, or a contact as it is written."""

    name: str
    place: Place
    text: str
    """What the scenarios lack, in a sentence."""
    opened: bool = False
    """The contact did decide something while it was open."""
    closed: bool = False

    def __str__(self) -> str:
        uses = [str(place) for place, how in self.place.trail() if how == "used here"]
        return f"{self.place}: {self.text}" + "".join(f" (via {use})" for use in uses[-1:])


@dataclass(frozen=True)
class Coverage:
    relays: int
    contacts: int
    unmoved: tuple[Untried, ...]
    undecided: tuple[Untried, ...]
    """The contacts that did not decide both while open and while closed."""
    failed: tuple[str, ...] = ()
    """The scenarios that failed. Each counts as far as it ran."""

    def __str__(self) -> str:
        halves = sum(contact.opened or contact.closed for contact in self.undecided)
        summary = (
            f"coverage: {self.relays - len(self.unmoved):,} of {self.relays:,} relays moved; "
            f"{self.contacts - len(self.undecided):,} of {self.contacts:,} contacts decided both ways, "
            f"{halves:,} one way and {len(self.undecided) - halves:,} never"
        )
        return "\n".join([*map(str, self.unmoved), *map(str, self.undecided), summary])


_VERDICTS = {
    (False, False): "never decided anything",
    (False, True): "never decided anything by being open",
    (True, False): "never decided anything by being closed",
    (True, True): "decided both ways",
}


class Survey:
    """Runs scenarios of any circuits. What several of them include counts once, with the runs of all."""

    def __init__(self) -> None:
        self._tally: Counts | None = None
        self._relays: dict[Hashable, tuple[Untried, bool]] = {}
        self._contacts: dict[Hashable, Untried] = {}
        self._real = cache(os.path.realpath)

    def run(self, build: Build, steps: Iterable[Step]) -> Outcome:
        if self._tally is None or self._tally.build is not build:
            self._gather()
            self._tally = Counts(build)
        return self._tally.run(steps)

    def _key(self, place: Place | None) -> Hashable:
        return place and (self._real(place.path), place.start, self._key(place.via))

    def _gather(self) -> None:
        if (tally := self._tally) is None:
            return
        netlist, decided = tally.build.netlist, iter(tally.decided())
        coils = netlist.coils()
        for device in netlist.devices:
            if device.description.family == "relay" and not device.description.melts:
                name, place = device.name, coils.get(device.name, device.place)
                parts = ("",) if device.description.is_timer else device.parts  # a timer must run out
                moved = any(dotted(name, part) in tally.moved for part in parts)
                key = name, self._key(place)
                relay = Untried(name, place, f"{device.kind} {name} never moved")
                self._relays[key] = relay, moved or self._relays.get(key, (relay, False))[1]
        for rung, own in zip(netlist.rungs, netlist.rung_leaves, strict=True):
            loads = dict.fromkeys(element.device for element in own if isinstance(element, Load))
            served = listing(loads, most=4) or "".join([str(e) for e in own if isinstance(e, Wire)][-1:])
            where = self._key(rung.place)
            for index, contact in enumerate(element for element in own if isinstance(element, Contact)):
                opened, closed = next(decided)
                if isinstance(contact, FuseLink):
                    continue
                if known := self._contacts.get((where, index)):
                    opened, closed = opened or known.opened, closed or known.closed
                subject = f"contact {contact} in {served}" if served else f"contact {contact}"
                text = f"{subject} {_VERDICTS[opened, closed]}"
                self._contacts[where, index] = Untried(str(contact), contact.place, text, opened, closed)

    def report(self) -> Coverage:
        self._gather()
        return Coverage(
            len(self._relays),
            len(self._contacts),
            tuple(relay for relay, moved in self._relays.values() if not moved),
            tuple(contact for contact in self._contacts.values() if not (contact.opened and contact.closed)),
        )


def coverage(circuit: Circuit, keyword: str = "") -> Coverage:
    """Run each scenario whose name holds the keyword. With none, there is only power-up."""
    build, survey = build_of(circuit), Survey()
    survey.run(build, ())
    chosen = scenarios_with(build.netlist, keyword)
    failed = tuple(one.name for one in chosen if survey.run(build, one.steps).error)
    return replace(survey.report(), failed=failed)
