"""Series and parallel groups of contacts, with the simplifications that a draftsman would make."""

from allrelay.netlist import Bus, Chain, Contact, Element, Load, Parallel, Wire, leaves

CLOSED: Chain = ()
OPEN: Chain = (Parallel(()),)
BATTERY: Chain = (Bus("B"),)
COMMON: Chain = (Bus("N"),)


def front(*relays: str) -> Chain:
    return tuple(map(Contact, dict.fromkeys(relays)))


def back(*relays: str) -> Chain:
    return tuple(Contact(relay, back=True) for relay in dict.fromkeys(relays))


def wire(name: str) -> Chain:
    return (Wire(name),)


def coil(relay: str) -> Chain:
    """With its return to the battery."""
    return Load(relay), *COMMON


def size(chain: Chain) -> int:
    return sum(1 for _ in leaves(chain))


def depth(chain: Chain) -> int:
    """Of its groups, one inside another."""
    groups = (element for element in chain if isinstance(element, Parallel))
    return max((1 + depth(branch) for group in groups for branch in group.branches), default=0)


def series(*chains: Chain) -> Chain:
    """No contact stands twice, and no group that has a contact of the series for a branch."""
    if OPEN in chains:
        return OPEN
    elements = dict.fromkeys(element for chain in chains for element in chain)

    def is_bridged(element: Element) -> bool:
        branches = element.branches if isinstance(element, Parallel) else ()
        return any(all(one in elements for one in branch) for branch in branches)

    return tuple(element for element in elements if not is_bridged(element))


def either(*chains: Chain) -> Chain:
    """What all the branches begin with stands once, before them."""
    branches: dict[Chain, None] = {}
    for chain in chains:
        match chain:
            case (Parallel(inner),):
                branches.update(dict.fromkeys(inner))
            case _:
                branches[chain] = None
    if CLOSED in branches:
        return CLOSED
    if len(branches) == 1:
        return next(iter(branches))
    if len({branch[0] for branch in branches}) == 1:
        return next(iter(branches))[0], *either(*(branch[1:] for branch in branches))
    return (Parallel(tuple(branches)),)
