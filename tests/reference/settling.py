"""What a circuit does by itself: power-up, rounds, dead heats, delays and rules."""

import copy
from math import ceil

from allrelay.netlist import Current, Fault, Load, Past
from tests.reference import devices, stores
from tests.reference.state import DOWN, DROPPING, PICKING, UP, State, Stop, flash_memories, terms


class Buzz(Stop):
    """The rounds repeat even one device at a time. `names` are the devices that move in the cycle."""


class Broken(Stop):
    """`names` are the titles of all the rules that do not hold."""


class Failed(Stop):
    """A step did not get what it expected."""


class Settling(State):
    """`now` counts ticks. `delays` maps an armature, or a term that remembers, to the end of its delay."""

    def __init__(self, netlist, reverse=False):
        super().__init__(netlist)
        self.reverse = reverse
        self.now = 0
        self.delays = {}
        self.dead_heats = []
        self._keeping = None
        conditions = [rule.condition for rule in netlist.rules]
        conditions += [flashes for one in netlist.signals for _, flashes in flash_memories(one).values()]
        self._past = {t for condition in conditions for t in terms(condition) if isinstance(t, Past)}
        self._calls = {}
        self._rule_conditions = conditions

        self._powered = False
        self._remembering = False
        self._held_still = {
            name for name, d in self.devices.items() if d.start_up is not None or d.start_position is not None
        }
        self.settle()
        self._held_still = set()
        self.settle()
        self._remembering = True
        self.settle()
        self._powered = True
        self._check(netlist.rules)

    def copy(self):
        twin = copy.copy(self)
        twin.phases, twin.delays = dict(self.phases), dict(self.delays)
        twin.devices, twin.dead_heats = dict(self.devices), list(self.dead_heats)
        return twin

    def key(self):
        """Two models of one netlist with equal keys have the same future."""
        remaining = frozenset((what, end - self.now) for what, end in self.delays.items())
        retimed = tuple(
            (
                d.name,
                self.devices[d.name].pickup_time,
                self.devices[d.name].release_time,
                self.devices[d.name].extra,
            )
            for d in self.netlist.devices
            if self.devices[d.name] != d
        )
        return (
            tuple(self.phases.values()),
            self.hidden,
            remaining,
            self.faults,
            retimed,
            self.volts,
            tuple(self.places.values()),
        )

    def ticks(self, seconds):
        return ceil(seconds / self.netlist.settings.tick)

    # Time

    def wait(self, ticks):
        for _ in self._passing(ticks):
            pass

    def _passing(self, ticks, awaited=None):
        """Lets time pass. Pauses at the start, and after each tick in which anything can happen."""
        end = self.now + ticks
        names = reversed(self.devices) if self.reverse else self.devices
        turns = ["recent", "stores", *((name,) for name in names), "held"]
        yield
        while self.now < end:
            later, levels = self._next_crossing(min([end, *self.delays.values()]) - self.now, awaited)
            self.now += later
            for turn in turns:
                due = [what for what, at in self.delays.items() if at == self.now and _turn(what) == turn]
                if turn == "stores" and levels:
                    self.volts, self.places = levels
                    self.settle()
                elif due:
                    self._leave(due)
                    self.settle()
            yield

    def _next_crossing(self, most, awaited):
        """The ticks, up to so many, until a store changes some call or condition; and the levels then."""
        if not self.volts and not self.places:
            return most, None
        charging = self.volts and stores.Charging(self.volts, self.slopes)
        amps, trial = self.currents(), copy.copy(self)
        speeds = {name: self._speed(name, amps[name]) for name in self.places}
        conditions = filter(None, (*self._rule_conditions, self._keeping, awaited))
        bounds = [term for condition in conditions for term in terms(condition) if isinstance(term, Current)]

        def reading(ticks):
            seconds = ticks * self.netlist.settings.tick
            trial.volts = charging(seconds) if charging and ticks else self.volts
            trial.places = {name: stores.moved(at, speeds[name], seconds) for name, at in self.places.items()}
            then = trial.currents()
            driven = [trial._speed(name, then[name]) for name in self.places]
            return dict(trial._called(then)), driven, trial.up, list(map(trial.holds, bounds))

        present, same, other = reading(0), 0, 1
        while reading(other) == present and other < most:
            same, other = other, min(most, other + 1 + other // 3)
        while other - same > 1 and reading(other) != present:
            middle = (same + other) // 2
            same, other = (middle, other) if reading(middle) == present else (same, middle)
        reading(other)
        return other, (trial.volts, trial.places)

    def _speed(self, name, amps):
        device = self.devices[name]
        if Fault("stuck", Load(name)) in self.faults or self._held_at(name) is not None:
            return 0
        brakes = devices.option(device, "brake") or ()
        return devices.speed(device, amps, any(self.phases[brake, ""] == UP for brake in brakes))

    def _held_at(self, name):
        """The end at which a closed side holds the shaft of a switch."""
        sides = enumerate("NR") if self.devices[name].kind == "switch" else ()
        return next((end for end, side in sides if self.phases[name, side] == UP), None)

    # Rounds

    def settle(self):
        if cycle := self._rounds(one_at_a_time=False):
            phases, self.hidden, delays = min(cycle, key=lambda state: state[0])
            self.phases, self.delays = dict(zip(self.phases, phases, strict=True)), dict(delays)
            if again := self._rounds(one_at_a_time=True):
                raise Buzz(self._moving_in(again))
            self.dead_heats.append(self._moving_in(cycle))
        if self._powered:
            self._check(self.netlist.rules)

    def _rounds(self, one_at_a_time):
        """Goes on until a round moves nothing, or else gives the states of the cycle."""
        seen = {}
        while (
            state := (tuple(self.phases.values()), self.hidden, frozenset(self.delays.items()))
        ) not in seen:
            seen[state] = len(seen)
            if not self._round(one_at_a_time):
                return []
        return list(seen)[seen[state] :]

    def _moving_in(self, cycle):
        columns = zip(*(phases for phases, _, _ in cycle), strict=True)
        return {name for (name, _), phases in zip(self.phases, columns, strict=True) if len(set(phases)) > 1}

    def _round(self, one_at_a_time):
        if self.volts:
            self.volts = stores.at_once(self.volts, self.slopes)
        held = {name: end for name in self.places if (end := self._held_at(name)) is not None}
        self.places = self.places | held
        amps = self.currents()
        if self._powered:
            self._check(rule for rule in self.netlist.rules if rule.strict)
        if self._keeping is not None and not self.holds(self._keeping):
            raise Failed

        called = dict(self._called(amps))
        fuses = {
            name: self.devices[name].pickup_amps for name, _ in called if self.devices[name].kind == "fuse"
        }
        for name, rating in fuses.items():
            if rating > min(fuses.values()):
                del called[name, ""]
        remembered = dict(self._called_hidden())
        self.delays = {
            what: self.delays.get(what, self.now + delay)
            for what, delay in (called | remembered).items()
            if delay
        }
        landing = [armature for armature, phase in self.phases.items() if phase in (PICKING, DROPPING)]
        leaving = [armature for armature, delay in called.items() if not delay]
        if one_at_a_time:
            leaving = [] if landing else [armature for armature in leaving if armature[0] == leaving[0][0]]
        leaving += [term for term, delay in remembered.items() if not delay]

        for armature in landing:
            self.phases[armature] = UP if self.phases[armature] == PICKING else DOWN
        self._leave(leaving)
        return bool(landing or leaving)

    def _leave(self, armatures):
        for armature in armatures:
            self.delays.pop(armature, None)
            if isinstance(armature, Past):
                self.hidden ^= {armature}
            elif self.netlist.settings.instant:
                self.phases[armature] = UP if self.phases[armature] == DOWN else DOWN
            else:
                self.phases[armature] = PICKING if self.phases[armature] == DOWN else DROPPING

    def obstructed(self):
        """The switch contacts that cannot close."""
        sides = [*self.netlist.obstructed, *(f.target for f in self.faults if f.kind == "obstructed")]
        return {(side.device, side.part + indication) for side in sides for indication in ("", "I")}

    def _called(self, amps):
        """Each armature at rest that is called the other way, by device, with its delay in ticks."""
        default = (self._powered and self.netlist.settings.default_times) or (0, 0)
        obstructed = self.obstructed()
        for name, device in self.devices.items():
            if name in self._held_still or Fault("stuck", Load(name)) in self.faults:
                continue
            up = tuple(part for part in self.parts[name] if self.phases[name, part] == UP)
            case = name, amps[name].as_integer_ratio(), up, self.places.get(name)
            if case not in self._calls:
                self._calls[case] = devices.calls(device, amps[name], up, self.places.get(name))
            for part, (pick, drop) in self._calls[case].items():
                phase = self.phases[name, part]
                if phase == DOWN and pick and (name, part) not in obstructed:
                    yield (name, part), self.ticks(devices.times(device, part, default)[0])
                elif phase == UP and drop:
                    yield (name, part), self.ticks(devices.times(device, part, default)[1])

    def _called_hidden(self):
        """The same, for the hidden armatures of terms that remember."""
        for term in self._past if self._remembering else ():
            wanted = self.holds(term if term.how == "since" else term.term)
            if wanted != (term in self.hidden):
                slow = term.how == ("held" if wanted else "recent")
                yield term, self.ticks(term.seconds) if slow else 0

    def _check(self, rules):
        broken = [
            rule.title
            for rule in rules
            if rule.kind != "assume" and self.holds(rule.condition) != (rule.kind == "always")
        ]
        if broken:
            raise Broken(broken)


def _turn(what):
    """A device's armatures share a turn. So do all terms `recent`, and all terms `held`."""
    return what.how if isinstance(what, Past) else what[:1]
