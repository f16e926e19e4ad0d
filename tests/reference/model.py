"""A slow, plain model of the language, which every engine and export must agree with.

It uses exact fractions, solves the whole circuit as one network, and shares only the netlist's
dataclasses with the product. It knows no trains. Read it in this order:

| currents | Ohm's and Kirchhoff's laws                         |
| wiring   | rungs and faults as a network                      |
| devices  | each kind's armatures, calls and times             |
| stores   | capacitors and shafts, as time passes              |
| state    | contacts and conditions                            |
| settling | power-up, rounds, dead heats, delays and rules     |
| model    | what is done from outside: controls, faults, steps |

Names are spelled as they are declared. After `Refused` a model can go on; after any other `Stop`
only `now` and `dead_heats` mean anything.
"""

from dataclasses import replace
from fractions import Fraction

from allrelay.netlist import Contact, Crank, Expect, Fail, Load, Press, Repair, Retime, Set, Wait
from tests.reference import devices
from tests.reference.settling import Broken, Buzz, Failed, Settling
from tests.reference.state import DOWN, UP, Short, Stop, terms

__all__ = ["Broken", "Buzz", "Failed", "Model", "Refused", "Short", "Stop"]


class Refused(Stop):
    """`names` are the controls whose step a lock refused."""


class Model(Settling):
    """`Model(netlist)` powers up. With `reverse`, delays of one tick are taken in reverse name order."""

    # Controls

    def position(self, name):
        """Where a device with positions stands, or else "up" or "down"."""
        if positions := self.devices[name].positions:
            return next(position for position in positions if self.phases[name, position] == UP)
        return "up" if self.phases[name, ""] == UP else "down"

    def set(self, moves):
        """Moves controls together, each to a position, or "up" or "down"."""
        while steps := self._next_steps(moves):
            if refused := [name for name in steps if self._locked(name, steps)]:
                raise Refused(refused)
            for name, step in steps.items():
                self._leave([(name, part) for part in (step if self.devices[name].positions else [""])])
            self.settle()
            self.wait(self.ticks(max(map(self._dwell, self._next_steps(moves)), default=0)))

    def _next_steps(self, moves):
        """(from, to) for each control that has further to go."""
        steps = {}
        for name, goal in moves.items():
            device, here = self.devices[name], self.position(name)
            if goal not in (device.positions or ("up", "down")):
                raise ValueError(f"{name} has no position {goal}")
            if here == goal:
                continue
            if devices.has(device, "circular"):
                index = device.positions.index(here)
                ring = device.positions[index:] + device.positions[:index]
                goal = ring[1] if ring.index(goal) <= len(ring) / 2 else ring[-1]
            elif device.kind == "lever":
                index = device.positions.index(here)
                goal = device.positions[index + (1 if device.positions.index(goal) > index else -1)]
            steps[name] = here, goal
        return steps

    def _locked(self, name, steps):
        origin, target = steps[name]
        along = {other for other in steps if other != name}
        return any(
            not self.holds(lock.unless, for_lock=True)
            or any(isinstance(term, Contact) and term.device in along for term in terms(lock.unless))
            for lock in self.netlist.locks
            if lock.control == name and lock.origin in (None, origin) and lock.target in (None, target)
        )

    def _dwell(self, name):
        if self.devices[name].dwell is not None:
            return self.devices[name].dwell
        return Fraction(0) if self.netlist.settings.default_times is None else Fraction(250, 1000)

    def press(self, buttons, seconds=None):
        self.set(dict.fromkeys(buttons, "up"))
        self.wait(self.ticks(max(map(self._dwell, buttons)) if seconds is None else seconds))
        self.set(dict.fromkeys(buttons, "down"))

    def put(self, placed):
        """Places armatures ("X", "X.N") up or down by their truth values, with no transit and no locks."""
        for name, up in placed.items():
            device, _, part = name.partition(".")
            phase = UP if {"up": True, "down": False}.get(up, up) else DOWN
            if self.phases[device, part] != phase:
                self.phases[device, part] = phase
                self.delays.pop((device, part), None)
        self.settle()

    def crank(self, switch, side):
        there, away = (switch, side), (switch, "N" if side == "R" else "R")
        if self.phases[there] == UP:
            return
        if self.phases[away] == UP:
            self._leave([away])
            self.settle()
        if self.phases[there] == DOWN and self.phases[away] != UP and there not in self.obstructed():
            self._leave([there])
            self.settle()

    # Faults

    def fault(self, fault):
        self.faults = self._without(fault) | {_plain(fault)}
        self.settle()

    def repair(self, fault=None):
        """None mends everything, and undoes every `retime`. Then it replaces the fuses."""
        if fault is None:
            self.faults = frozenset()
            self.devices.update((device.name, device) for device in self.netlist.devices)
        else:
            self.faults = self._without(fault)
        self.settle()
        if fault is None:
            self.put({device.name: True for device in self.netlist.devices if device.kind == "fuse"})

    def _without(self, fault):
        """A battery is low at one voltage only."""
        gone = replace(_plain(fault), volts=None)
        return frozenset(other for other in self.faults if replace(other, volts=None) != gone)

    def retime(self, name, pickup=None, release=None, transit=None, throw=None):
        """Times are in seconds."""
        if pickup is not None:
            self.devices[name] = replace(self.devices[name], pickup_time=pickup)
        if release is not None:
            self.devices[name] = replace(self.devices[name], release_time=release)
        for field, time in (("transit_time", transit), ("throw_time", throw)):
            if time is not None:
                extra = dict(self.devices[name].extra) | {field: time}
                self.devices[name] = replace(self.devices[name], extra=tuple(sorted(extra.items())))
        self.settle()

    # Scenarios

    def run(self, scenario):
        """Performs its steps from the present state."""
        for step in scenario.steps:
            self.perform(step)

    def perform(self, step):
        if step.keeping is not None and not self.holds(step.keeping):
            raise Failed
        self._keeping = step.keeping
        try:
            self._act(step.action)
        except Refused:
            if not step.action.refused:
                raise
        else:
            if isinstance(step.action, Set | Press) and step.action.refused:
                raise Failed
        finally:
            self._keeping = None

    def _act(self, action):
        match action:
            case Set(moves):
                self.set(dict(moves))
            case Press(buttons, seconds):
                self.press(buttons, seconds)
            case Wait(seconds, None):
                self.wait(self.ticks(seconds))
            case Wait(seconds, until):
                if not any(self.holds(until) for _ in self._passing(self.ticks(seconds), until)):
                    raise Failed
            case Expect(condition, seconds):
                if not all(self.holds(condition) for _ in self._passing(self.ticks(seconds), condition)):
                    raise Failed
            case Fail(fault):
                self.fault(fault)
            case Repair(fault):
                self.repair(fault)
            case Retime(name, pickup, release, transit, throw):
                self.retime(name, pickup, release, transit, throw)
            case Crank(switch, side):
                self.crank(switch, side)
            case _:
                raise ValueError(f"the model cannot perform {action}")


def _plain(fault):
    """One spelling for each fault: a load has no direction, and a cross has no first side."""
    target, other = (Load(x.device) if isinstance(x, Load) else x for x in (fault.target, fault.other))
    if fault.kind == "crossed":
        target, other = sorted((target, other), key=str)
    return replace(fault, target=target, other=other)
