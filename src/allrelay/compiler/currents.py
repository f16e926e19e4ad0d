"""From a netlist's wiring to conditions on the current in each load."""

from collections.abc import Callable, Hashable
from copy import copy
from fractions import Fraction
from itertools import product

from allrelay.compiler.aig import FALSE, TRUE, Aig
from allrelay.compiler.groups import Flow, WiringGroup, as_mesh, grouped, pieces, sharing_loads
from allrelay.compiler.labels import Sense
from allrelay.compiler.series_parallel import Edge, EdgeBuilder, InternedTap
from allrelay.netlist import Contact, Load, Netlist, Rung, Tap, supplies

_NO_AMPS = Fraction(0)


def _one_mesh(aig: Aig, edges: list[Edge]) -> list[WiringGroup]:
    return [as_mesh(aig, edges)]


class Currents:
    """The groups of a netlist. Those that `earlier` had already, in an AIG forked from its own, are kept."""

    def __init__(
        self, netlist: Netlist, aig: Aig, closed: Callable[[Contact], int], earlier: "Currents | None"
    ) -> None:
        self._aig = aig
        self._interned: dict[Tap, Tap] = copy(earlier._interned) if earlier else {}
        taps = {
            bus: self._interned.setdefault(tap, InternedTap(*tap))
            for bus, tap in supplies(netlist.batteries).items()
        }
        # These caches are keyed by `id`, so each entry must keep its objects alive.
        self._edges: dict[Hashable, tuple[Rung, list[Edge]]] = copy(earlier._edges) if earlier else {}
        self._groups: dict[Hashable, list[WiringGroup]] = copy(earlier._groups) if earlier else {}

        builder = EdgeBuilder(aig, closed, netlist.by_name, taps)
        edges: list[Edge] = []
        for rung in netlist.rungs:
            key = id(rung), builder.ends(rung)
            if key not in self._edges:
                self._edges[key] = rung, builder.edges(rung)
            edges += self._edges[key][1]
        groups = [one for piece in pieces(edges) for one in self._formed(piece, grouped)]
        self.groups = [one for one in groups if not one.mesh]
        for meshes in sharing_loads([one for one in groups if one.mesh]):
            joined = [edge for one in meshes for edge in one.edges]
            self.groups += self._formed(joined, _one_mesh) if len(meshes) > 1 else meshes

        self.windings: dict[str, list[tuple[Flow, int]]] = {}
        """By device: each flow through it, and the sign that it has there."""
        for one in self.groups:
            for flow in one.flows:
                for part, way in flow.parts:
                    if isinstance(part, Load):
                        self.windings.setdefault(part.device, []).append(
                            (flow, -way if part.reversed else way)
                        )

    def _formed(
        self, edges: list[Edge], form: Callable[[Aig, list[Edge]], list[WiringGroup]]
    ) -> list[WiringGroup]:
        key = (form, *map(id, edges))
        if key not in self._groups:
            self._groups[key] = form(self._aig, edges)
        return self._groups[key]

    def reaches(self, device: str, signs: tuple[int, ...], least: Fraction) -> int:
        """The literal for: the device's current, times one of the signs, is at least `least`."""
        aig, windings = self._aig, self.windings.get(device, [])
        if len(windings) == 1 and not windings[0][0].mesh and least.numerator > 0:
            flow, way = windings[0]
            return aig.any(
                [
                    on
                    for on, amps in flow.options
                    for sign in signs
                    if sign * way * amps.numerator * least.denominator >= least.numerator * amps.denominator
                ]
            )
        # Each way of feeding the Boolean windings leaves a rest, which those in the mesh must make up.
        mesh = next((flow.mesh for flow, _ in windings if flow.mesh), None)
        choices = [
            [
                (aig.any(on for on, _ in flow.options) ^ 1, _NO_AMPS),
                *((on, way * a) for on, a in flow.options),
            ]
            for flow, way in windings
            if not flow.mesh
        ]
        cases = []
        for choice, sign in product(product(*choices), signs):
            rest = least - sign * sum(amps for _, amps in choice)
            holds = TRUE if rest <= 0 else FALSE
            if mesh:
                terms = tuple((flow.branch, sign * way) for flow, way in windings if flow.mesh)
                holds = aig.literal(Sense(mesh, terms, rest))
            cases.append(aig.all([holds, *(on for on, _ in choice)]))
        return aig.any(cases)
