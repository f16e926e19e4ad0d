"""What follows from where the armatures stand: contacts, currents, aspects and conditions."""

from collections.abc import Callable, Sequence
from operator import not_

from allrelay.compiler.groups import Flow
from allrelay.compiler.labels import Mesh, Rest, Sense
from allrelay.compiler.mesh_currents import mesh_currents
from allrelay.kernel.layout import DOWN, DROPPING, PICKING, UP
from allrelay.netlist import LOADS, And, Condition, Contact, Current, Implies, Named, Not, Or, TrainIs, dotted
from allrelay.simulation.build import Build

__all__ = ["DOWN", "IN_TRANSIT", "PICKING", "UP", "StateView"]

IN_TRANSIT = (PICKING, DROPPING)


def _no_trains(term: TrainIs) -> bool:
    return term.state == "gone"


class StateView:
    """One round of a circuit. `phases` has the phase of every armature, or of every node.

    `levels` are by store. It remembers currents, so the phases must not change while it is in use.
    """

    def __init__(
        self,
        build: Build,
        phases: Sequence[int],
        trains: Callable[[TrainIs], bool] = _no_trains,
        levels: Sequence[float] = (),
    ) -> None:
        self.build, self.phases, self._trains, self.levels = build, phases, trains, levels
        self._values: dict[int, bool] = {}
        self._solved: dict[Mesh, list[float] | None] = {}

    def value(self, literal: int) -> bool:
        """Of a literal of the build's logic."""
        return self.build.logic.fold(literal, self._values, self._leaf, all, not_)

    def _leaf(self, leaf: Rest | Sense) -> bool:
        if isinstance(leaf, Rest):
            return self.phases[leaf.armature] == (UP if leaf.up else DOWN)
        amps = self._solve(leaf.mesh)
        if amps is None or not leaf.terms:
            return amps is None and not leaf.terms
        return sum(sign * amps[branch] for branch, sign in leaf.terms) >= float(leaf.least)

    def _solve(self, mesh: Mesh) -> list[float] | None:
        if mesh not in self._solved:
            self._solved[mesh] = mesh_currents(
                mesh, [self.value(branch.closed) for branch in mesh.branches], self.levels
            )
        return self._solved[mesh]

    def flow(self, flow: Flow) -> float:
        if flow.mesh is None:
            return next((float(amps) for on, amps in flow.options if self.value(on)), 0.0)
        solved = self._solve(flow.mesh)
        return solved[flow.branch] if solved and abs(solved[flow.branch]) > 1e-15 else 0.0

    def current(self, name: str) -> float:
        """Amperes in a load, as `Device.felt` has them."""
        device = self.build.device(name)
        if device.kind not in LOADS:
            raise ValueError(f"{device.name} is a {device.kind}, which takes no current")
        windings = self.build.logic.currents.windings.get(device.name, ())
        return device.felt([weight * self.flow(flow) for flow, weight in windings])

    def closed(self, contact: Contact) -> bool:
        """Of a contact in the wiring."""
        device = self.build.netlist.by_name[contact.device]
        numbers = self.build.logic.terms.numbers
        if contact.through:
            inside = device.band(contact.part, contact.through)
            outside = (numbers[device.name, other] for other in device.positions if other not in inside)
            return all(self.phases[other] == DOWN for other in outside) != contact.back
        phase = self.phases[numbers[contact.device, contact.part]]
        others = () if contact.part or phase == UP else device.transit_parts
        if any(self.phases[numbers[device.name, part]] != DOWN for part in others):
            return device.continuity
        return device.continuity if phase in IN_TRANSIT else phase == (DOWN if contact.back else UP)

    def up(self, name: str) -> bool:
        """Of an armature or a lamp, as it is declared."""
        node = self.build.nodes[name]
        return (
            self.phases[node] == UP if node < len(self.phases) else self.value(self.build.logic.lamps[name])
        )

    def holds(self, condition: Condition) -> bool:
        match condition:
            case Contact(device, part, through):
                return self.closed(condition) if through else self.up(dotted(device, part))
            case Not(term):
                return not self.holds(term)
            case And(terms):
                return all(map(self.holds, terms))
            case Or(terms):
                return any(map(self.holds, terms))
            case Named(_, term):
                return self.holds(term)
            case Implies(premise, conclusion):
                return not self.holds(premise) or self.holds(conclusion)
            case Current(device):
                sign, least, wanted = condition.threshold
                return (sign * self.current(device) >= float(least)) == wanted
            case TrainIs():
                return self._trains(condition)
        return self.value(self.build.logic.terms.holds(condition))

    def aspect(self, signal: str) -> str:
        """The name of what it shows, or "dark" or "invalid"."""
        aspects = self.build.aspects[self.build.signal(signal)]
        return next((name for name, shown in aspects.items() if self.holds(shown)), "invalid")

    def position(self, name: str) -> str | None:
        """Where a device stands, or None while it is between positions."""
        device = self.build.device(name)
        if places := device.places:
            return next((place for place in places if self.up(f"{device.name}.{place}")), None)
        return "up" if self.up(device.name) else "down"

    def culprits(self, condition: Condition, wanted: bool = True) -> list[Condition]:
        """The false terms that keep a condition from being as wanted."""
        if self.holds(condition) == wanted:
            return []
        match condition:
            case Not(term):
                return self.culprits(term, not wanted)
            case Named(_, term, signal=""):
                return self.culprits(term, wanted)
            case And(terms) | Or(terms):
                found = [culprit for term in terms for culprit in self.culprits(term, wanted)]
                return list(dict.fromkeys(found))
            case Implies(premise, conclusion):
                return self.culprits(premise, not wanted) + self.culprits(conclusion, wanted)
        return [condition if wanted else Not(condition)]
