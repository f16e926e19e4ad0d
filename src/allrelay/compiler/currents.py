"""From a netlist's wiring to conditions on the current in each load."""

from collections.abc import Callable, Hashable
from copy import copy
from fractions import Fraction
from functools import partial
from itertools import product

from allrelay.compiler.aig import FALSE, TRUE, Aig
from allrelay.compiler.groups import Flow, WiringGroup, as_mesh, grouped, pieces, sharing_loads
from allrelay.compiler.labels import Sense
from allrelay.compiler.series_parallel import Edge, EdgeBuilder, InternedTap
from allrelay.netlist import Contact, Load, Netlist, Rung, Tap, supplies

_NO_AMPS = Fraction(0)
_Windings = list[tuple[Flow, Fraction | int]]


def _one_mesh(aig: Aig, edges: list[Edge]) -> list[WiringGroup]:
    return [as_mesh(aig, edges)]


class Currents:
    """The groups of a netlist. Those that `earlier` had already, in an AIG forked from its own, are kept."""

    def __init__(
        self, netlist: Netlist, aig: Aig, closed: Callable[[Contact], int], earlier: "Currents | None"
    ) -> None:
        self._aig, self._devices = aig, netlist.by_name
        self._interned: dict[Tap, Tap] = copy(earlier._interned) if earlier else {}
        taps = {
            bus: self._interned.setdefault(tap, InternedTap(*tap))
            for bus, tap in supplies(netlist.batteries).items()
        }
        # These caches are keyed by `id`, so each entry must keep its objects alive.
        self._edges: dict[Hashable, tuple[Rung, list[Edge]]] = copy(earlier._edges) if earlier else {}
        self._groups: dict[Hashable, list[WiringGroup]] = copy(earlier._groups) if earlier else {}

        builder = EdgeBuilder(aig, closed, netlist, taps)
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

        self.windings: dict[str, _Windings] = {}
        """By device: each flow through it, and what an ampere of it counts for: mostly 1 or -1."""
        for one in self.groups:
            for flow in one.flows:
                for part, way in flow.parts:
                    if isinstance(part, Load):
                        weight = way * self._devices[part.device].weight_of(part)
                        self.windings.setdefault(part.device, []).append((flow, weight))

    def _formed(
        self, edges: list[Edge], form: Callable[[Aig, list[Edge]], list[WiringGroup]]
    ) -> list[WiringGroup]:
        key = (form, *map(id, edges))
        if key not in self._groups:
            self._groups[key] = form(self._aig, edges)
        return self._groups[key]

    def reaches(self, device: str, signs: tuple[int, ...], least: Fraction) -> int:
        """The literal for: the device's current, times one of the signs, is at least `least`."""
        windings = self.windings.get(device, [])
        if self._devices[device].is_vane:
            return self._aig.any([self._vane_reaches(windings, sign, least) for sign in signs])
        return self._sum_reaches(windings, signs, least)

    def _vane_reaches(self, windings: _Windings, sign: int, least: Fraction) -> int:
        """Both elements have that much: in phase for the sign 1, and out of phase for -1."""
        if least <= 0:
            return self._vane_reaches(windings, -sign, -least) ^ 1 if least else TRUE
        if len(windings) < 2:
            return FALSE
        first, second = (partial(self._sum_reaches, [one], least=least) for one in windings)
        return self._aig.any([self._aig.all((first((way,)), second((way * sign,)))) for way in (1, -1)])

    def _sum_reaches(self, windings: _Windings, signs: tuple[int, ...], least: Fraction) -> int:
        aig = self._aig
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
