"""Which contacts of a sound plant could come to be closed, and which could never stay closed together.

Both are judged by paths alone, so the first may be too hopeful and the second may miss a pair. They only
choose among paths, and each path that is chosen is then checked by solving its currents.
"""

from collections import deque
from collections.abc import Iterable
from functools import lru_cache

from allrelay.analysis.why.loops import Coil
from allrelay.analysis.why.needs import Need, excludes, need, stays
from allrelay.analysis.why.network import Closed, Network, Wiring
from allrelay.netlist import LOADS, Contact, Device, dotted
from allrelay.scenario.history import History
from allrelay.simulation.state_view import DOWN, UP

_LONGEST = 60  # contacts on a path whose premises are still sought, since each takes a search
_DEEPEST = 4  # relays through which premises are followed


class Prospects:
    """Where each armature could go from a frame on, while all that is worked from outside stays as it is.

    Devices of the kinds in `free` are the exception. It is a least fixed point, found as it is asked for.
    """

    def __init__(self, history: History, wiring: Wiring, frame: int, free: tuple[str, ...]) -> None:
        self._history, self._wiring, self._frame, self._free = history, wiring, frame, free
        self._devices = history.base.netlist.by_name
        self._rests: dict[str, dict[str, set[bool]]] = {}
        """By device and part: True if it could be up, and False if it could be down."""

    def may_close(self, contact: Contact) -> bool:
        if contact.device not in self._rests:
            self._settle(contact.device)
        return True in self._states(contact)

    def _states(self, contact: Contact) -> set[bool]:
        """True if it could be closed, and False if it could be open."""
        rests = self._rests[contact.device]
        if contact.through:
            device = self._devices[contact.device]
            band = device.band(contact.part, contact.through)
            return {(place in band) != contact.back for place in device.positions if True in rests[place]}
        return {not up for up in rests[contact.part]} if contact.back else rests[contact.part]

    def _settle(self, first: str) -> None:
        """Works out a device, and all that it depends on."""
        users: dict[str, dict[str, None]] = {}
        found = [first]
        self._rests[first] = self._start(self._devices[first])
        for name in found:
            for contact in self._wiring.network(name).contacts.values():
                users.setdefault(contact.device, {})[name] = None
                if contact.device not in self._rests:
                    self._rests[contact.device] = self._start(self._devices[contact.device])
                    found.append(contact.device)
        queue, waiting = deque(reversed(found)), set(found)
        while queue:
            waiting.remove(name := queue.popleft())
            if self._devices[name].kind in LOADS and self._widen(self._devices[name]):
                woken = [user for user in users.get(name, ()) if user not in waiting]
                waiting.update(woken)
                queue += woken

    def _start(self, device: Device) -> dict[str, set[bool]]:
        rests = {}
        for part in device.parts or ("",):
            phase = self._history.phase(dotted(device.name, part), self._frame)
            free = device.kind in self._free
            if device.kind == "button":  # only one that was pushed and let go has asked for anything
                free = free and phase == DOWN and self._history.changed(device.name, self._frame) > 0
            moves = free or phase not in (UP, DOWN)
            rests[part] = {True, False} if moves else {phase == UP}
        if device.kind == "clockwork":
            rests["R"] |= rests[""]
            rests["N"] |= {not wound for wound in rests[""]}
        return rests

    def _widen(self, device: Device) -> bool:
        """Adds the moves that have become possible, and tells whether there were any."""
        still = {part: rests for part, rests in self._rests[device.name].items() if len(rests) == 1}
        if not still:
            return False
        network = self._wiring.network(device.name)
        states = {index: self._states(contact) for index, contact in network.contacts.items()}
        most = frozenset(index for index, own in states.items() if True in own)
        least = frozenset(index for index, own in states.items() if False not in own)
        for part, rests in still.items():
            up = True not in rests
            if _may_meet(network, device.name, need(device, part, up), least, most):
                rests.add(up)
        return any(len(rests) > 1 for rests in still.values())


@lru_cache(maxsize=1 << 14)
def _may_meet(network: Network, device: str, wanted: Need, least: Closed, most: Closed) -> bool:
    """The contacts in `least` stay closed, and those not in `most` stay open."""
    coil = Coil(network, device, network.contacts.keys() - most)
    if wanted.fed:
        return any(coil.open_loops(wanted, least))
    feeding = wanted._replace(fed=True)
    return not (coil.meets(feeding, least) and coil.meets(feeding, most))  # by an opening, or by a shunt


class Premises:
    """A relay's front contact stays closed only while the contacts on all its paths do: its premises."""

    def __init__(self, wiring: Wiring, devices: dict[str, Device]) -> None:
        self._wiring, self._devices = wiring, devices
        self._direct: dict[Contact, list[Contact]] = {}

    def conflict(self, contacts: dict[int, Contact]) -> tuple[int, ...]:
        """Two that cannot stay closed together, such as a switch's normal and reverse repeaters, or none."""
        earlier: dict[str, dict[Contact, int]] = {}
        for index, contact in contacts.items():
            premises = self._all(contact)
            for premise in premises:
                for other, owner in earlier.get(premise.device, {}).items():
                    if excludes(self._devices[premise.device], premise, other):
                        return owner, index
            for premise in premises:
                earlier.setdefault(premise.device, {}).setdefault(premise, index)
        return ()

    def _all(self, contact: Contact) -> Iterable[Contact]:
        found, last = {contact: None}, [contact]
        for _ in range(_DEEPEST):
            last = list({premise: None for one in last for premise in self._of(one) if premise not in found})
            found.update(dict.fromkeys(last))
        return found

    def _of(self, contact: Contact) -> list[Contact]:
        device = self._devices[contact.device]
        if contact.back or device.kind != "relay" or stays(device, contact.part):
            return []
        if contact not in self._direct:
            coil = Coil(self._wiring.network(device.name), device.name)
            contacts, wanted = coil.network.contacts, need(device, contact.part, True)
            path = [contacts[i] for i, _ in coil.closed_loop(wanted, frozenset(contacts)) if i in contacts]
            if len(path) > _LONGEST:
                path = []
            self._direct[contact] = [
                one
                for one in dict.fromkeys(path)
                if not coil.closed_loop(wanted, frozenset(i for i, other in contacts.items() if other != one))
            ]
        return self._direct[contact]
