"""What an aspect tells a driver, so that every drawing shows it alike."""

import re
from typing import Literal

from allrelay.netlist import Netlist, Signal, fold

Meaning = Literal["stop", "restricting", "approach", "clear"]


def meanings(netlist: Netlist, signal: Signal) -> dict[str, Meaning]:
    """Of each of a signal's aspects, going by its name and by what its masts say."""
    masts = (mast for mast in netlist.layout.masts if mast.signal == signal.name)
    restricting, proceeding = {aspect for mast in masts for aspect in mast.restricting}, signal.proceeding

    def meaning(aspect: str) -> Meaning:
        if aspect not in proceeding:
            return "stop"
        if aspect in restricting or re.search("restrict|call", fold(aspect)):
            return "restricting"
        return "approach" if re.search("approach|caution|yellow", fold(aspect)) else "clear"

    return {aspect: meaning(aspect) for aspect, _ in signal.aspects}
