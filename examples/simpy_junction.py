"""A SimPy model drives the plant at Pekin: trains queue for a route, and a leverman lines it for them.

The plant is never polled. Its process sleeps until the next delay runs out, or until the model moves
a lever or a track.
"""

import simpy

import allrelay


class Interlocking:
    """An `allrelay.Simulation` on SimPy's clock."""

    def __init__(self, env, circuit):
        self.env = env
        self.sim = allrelay.Simulation(circuit)
        self.clock = env.now
        self.moved = env.event()
        env.process(self.run())

    def catch_up(self):
        self.sim.advance(self.env.now - self.clock)
        self.clock = self.env.now

    def announce(self):
        moved, self.moved = self.moved, self.env.event()
        moved.succeed()

    def run(self):
        while True:
            self.catch_up()
            delay = self.sim.next_event()
            if delay is None:
                yield self.moved
            elif (alarm := self.env.timeout(delay)) in (yield alarm | self.moved):
                self.catch_up()
                self.announce()

    def set(self, name, value):
        """Move a control by one position. A longer throw would take its dwell on the plant's own clock."""
        self.catch_up()
        self.sim.set(name, value)
        self.announce()

    def until(self, condition):
        self.catch_up()
        while not self.sim[condition]:
            yield self.moved


def train(env, plant, route, name, arrives):
    """From the Big Four to Peoria, by signal 5LA."""
    yield env.timeout(arrives)
    with route.request() as turn:
        yield turn
        plant.set("5ATR", False)
        yield from plant.until("!4LK & !6LK")
        plant.set("4", "R")
        plant.set("6", "R")
        yield from plant.until("4RWC & 6RWC")
        plant.set("5", "L")
        yield from plant.until("5LA.proceed")
        print(f"{env.now:5.1f} s  {name} gets {plant.sim.aspect('5LA')} after {env.now - arrives:.1f} s")

        behind = "5ATR"
        for track in ("8TR", "6BTR", "6ATR", "4TR", "2TR", "1ATR"):
            plant.set(track, False)
            yield env.timeout(10)
            plant.set(behind, True)
            behind = track
        plant.set("5", "C")
        plant.set(behind, True)
        print(f"{env.now:5.1f} s  {name} has gone, and 5LA shows {plant.sim.aspect('5LA')}")


def main():
    env = simpy.Environment()
    plant = Interlocking(env, allrelay.load("example:pekin"))
    route = simpy.Resource(env)
    for name, arrives in (("No. 11", 5), ("No. 43", 30)):
        env.process(train(env, plant, route, name, arrives))
    env.run(until=600)


if __name__ == "__main__":
    main()
