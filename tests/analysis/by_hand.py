"""The reference model's currents with each written contact worked by hand, and its states round by round."""

from contextlib import suppress
from dataclasses import replace

from allrelay.netlist import Contact, Parallel, leaves, with_faults
from tests.reference import model
from tests.reference.wiring import Wiring


class ByHand:
    """`contacts` are the netlist's own objects that the faults leave working. A set holds their `id`."""

    def __init__(self, netlist, faults=()):
        netlist = with_faults(netlist, faults)
        self.contacts = [e for rung in netlist.rungs for e in leaves(rung.elements) if isinstance(e, Contact)]
        assert len(set(map(id, self.contacts))) == len(self.contacts)
        rungs = tuple(replace(rung, elements=_apart(rung.elements)) for rung in netlist.rungs)
        self._wiring = Wiring(replace(netlist, rungs=rungs), frozenset())

    def closed(self, plant):
        return {id(contact) for contact in self.contacts if plant._closed(contact)}

    def amps(self, closed):
        """By load, or None for a short."""
        return self._wiring.currents(tuple(contact.device in closed for contact in self._wiring.contacts))


def _apart(chain):
    def own(element):
        if isinstance(element, Parallel):
            return replace(element, branches=tuple(map(_apart, element.branches)))
        return Contact(id(element)) if isinstance(element, Contact) else element

    return tuple(map(own, chain))


def rounds(netlist):
    """Copies of the model as each round of the first scenario begins, those of power-up too."""
    seen = []

    class Watched(model.Model):
        def _round(self, one_at_a_time):
            seen.append(self.copy())
            return super()._round(one_at_a_time)

    with suppress(model.Stop):
        plant = Watched(netlist)
        seen.append(plant.copy())
        plant.run(netlist.scenarios[0])
    return seen
