"""Chooses which to report of the paths that would feed a starved coil.

The fewest open contacts may lie on a route that nobody has lined, or on one that needs a switch both
ways. So a path is preferred if the controls ask for it: a sound plant could close it with no control moved.
"""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

from allrelay.analysis.why.loops import Coil, Gap
from allrelay.analysis.why.needs import Need
from allrelay.analysis.why.network import Closed, Wiring
from allrelay.analysis.why.prospects import Premises, Prospects
from allrelay.scenario.history import History
from allrelay.simulation.build import Build

_FREE = ((), ("track",), ("track", "button"))
"""By rank, the kinds of device that may move. A button that has been let go may have asked for something."""
UNASKED, CONFLICTING, NO_PATH = range(len(_FREE), len(_FREE) + 3)
"""The ranks that follow."""
_TRIES = 12  # searches for a path whose contacts can stay closed together


class Choice(NamedTuple):
    gap: Gap | None
    rank: int
    """The lower, the nearer to what the controls ask for."""
    passed_over: bool = False
    """Another path has fewer open contacts."""


@lru_cache(maxsize=2)
def _sound(build: Build) -> tuple[Wiring, Premises]:
    """Kept from one question to the next, since what is learned of it holds for any state."""
    wiring = Wiring(build.netlist)
    return wiring, Premises(wiring, build.netlist.by_name)


class Chooser:
    def __init__(self, history: History) -> None:
        self._history = history
        self._wiring, self._premises = _sound(history.base)
        self._prospects: dict[tuple[int, int], Prospects] = {}

    def choose(self, coil: Coil, need: Need, closed: Closed, frame: int, ranked: bool = False) -> Choice:
        """Unless `ranked`, the controls are not looked at if every path has the same open contacts."""
        nearest = coil.gap(need, closed)
        if not nearest or not nearest.enough:
            return Choice(nearest, NO_PATH)
        open_ = {index: contact for index, contact in coil.network.contacts.items() if index not in closed}
        tried = set()
        first = 0 if ranked or _has_rival(coil, need, nearest) else UNASKED
        for rank in range(first, UNASKED + 1):
            barred: Closed = frozenset()
            if rank < UNASKED:
                prospects = self._prospects_of(frame, rank)
                barred = frozenset(i for i, contact in open_.items() if not prospects.may_close(contact))
            if barred not in tried and (gap := self._without(coil, need, closed, barred, nearest)):
                return Choice(gap, rank, len(gap.contacts) > len(nearest.contacts))
            tried.add(barred)
        return Choice(nearest, CONFLICTING)

    def rivals(self, coil: Coil, need: Need, closed: Closed, frame: int) -> list[Gap]:
        """Paths that share no open contact with the chosen one. None if the controls ask for that one."""
        chosen, rank, _ = self.choose(coil, need, closed, frame)
        if not chosen or not 0 < rank <= UNASKED:
            return []
        queue, found = deque([frozenset(chosen.contacts)]), list[Gap]()
        for _ in range(_TRIES):
            if not queue:
                break
            barred = queue.popleft()
            if (gap := self._without(coil, need, closed, barred, chosen)) and gap not in found:
                found.append(gap)
                queue += [barred | {one} for one in gap.contacts]
        return found

    def _prospects_of(self, frame: int, rank: int) -> Prospects:
        if (frame, rank) not in self._prospects:
            self._prospects[frame, rank] = Prospects(self._history, self._wiring, frame, _FREE[rank])
        return self._prospects[frame, rank]

    def _without(self, coil: Coil, need: Need, closed: Closed, barred: Closed, nearest: Gap) -> Gap | None:
        """The fewest open contacts on a path that avoids the barred ones, and that can stay closed."""
        contacts, queue, found = coil.network.contacts, deque([barred]), []
        for _ in range(_TRIES):
            if not queue:
                break
            barred = queue.popleft()
            gap: Gap | None = nearest
            if not barred.isdisjoint([*nearest.contacts, *dict(nearest.path)]):
                gap = Coil(coil.network, coil.device, coil.own | barred).gap(need, closed - barred)
            if gap and gap.enough:
                conflict = self._premises.conflict({i: contacts[i] for i, _ in gap.path if i in contacts})
                queue += [barred | {index} for index in conflict]
                if not conflict and coil.meets(need._replace(fed=True), coil.closing(closed, gap.contacts)):
                    found.append(gap._replace(fewest=gap.fewest and nearest.fewest))
        return min(found, key=lambda gap: len(gap.contacts), default=None)


def _has_rival(coil: Coil, need: Need, gap: Gap) -> bool:
    """Whether some path avoids one of the gap's contacts. For a large gap, that is assumed."""
    every = frozenset(coil.network.contacts)
    return len(gap.contacts) > _TRIES or any(coil.closed_loop(need, every - {one}) for one in gap.contacts)
