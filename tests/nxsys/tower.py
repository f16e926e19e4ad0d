"""Works an imported interlocking from its buttons alone, as its operator would."""

import math
from functools import cache

import allrelay
from allrelay.nxsys import read_trk
from tests.nxsys import records


class Tower:
    def __init__(self, name):
        result = read_trk(records.load(name).top)
        self.text, self.netlist = result.text, result.netlist
        self.plant = allrelay.Plant(allrelay.loads(result.text))
        self.plant.advance(60)
        self._rest = self.plant.snapshot()
        self.entrances, self._exits = self.numbers("-ENTRANCE"), self.numbers("-EXIT")

    def numbers(self, suffix):
        """The numbers of the devices whose names end so."""
        names = (device.name for device in self.netlist.devices if device.name.endswith(suffix))
        return sorted(filter(str.isdigit, (name.removesuffix(suffix) for name in names)), key=int)

    def push(self, *buttons):
        """On the plant at rest."""
        self.plant.restore(self._rest)
        for button in buttons:
            self.plant.set(button, True)
            self.plant.set(button, False)
        return self.plant

    def offers(self, entrance):
        """The exit buttons that light for an entrance."""
        plant = self.push(f"{entrance}PB")
        return [f"{exit}XPB" for exit in self._exits if plant[f"{exit}-EXIT"]]

    def tracks_at(self, button):
        """The track circuits that meet at the joint where a button stands."""
        layout, at = self.netlist.layout, self.netlist.by_name[button].look.at
        joint = min((n for n in layout.nodes if n.name.startswith("J")), key=lambda n: math.dist(n.at, at))
        return {section.name for ends, (_, section) in layout.rails().items() if ends[0] == joint.name}

    def run(self, entrance, exit=None):
        """Push the buttons and put a train down at the entrance. Gives the tracks that it then enters.

        Many signals clear only for a train that stands at them.
        """
        plant = self.push(f"{entrance}PB", *[exit] * bool(exit))
        plant.advance(15)
        entered = []
        tracks = [section.name for section in self.netlist.layout.sections if not section.dead]
        end = plant.watch(lambda change: change.state == "down" and entered.append(change.name), tracks)
        plant.add_train("A", entrance, length=1, speed=6)
        plant.advance(900)
        end()
        return entered[1:]


tower = cache(Tower)
