"""A run as a stream of events."""

import allrelay
from allrelay.plant.railway import Railway
from allrelay.scenario.trace import Tracer
from allrelay.simulation.circuit import build_of


def test_the_events_of_a_long_wait_are_told_in_order_as_it_goes():
    flasher = "battery B, N: 12V\nrelay F: pickup 1s, release 1s\nB -- !F -- (F) -- N"
    railway, heard = Railway(build_of(allrelay.loads(flasher))), []
    Tracer(railway, lambda event: heard.append((event, railway.time)))
    railway.power_up()
    railway.wait(10_000_000)
    landed = [(event.time, event.state) for event, _ in heard[1:] if event.state in ("up", "down")]
    assert landed == [(time, "up" if time % 2 else "down") for time in range(1, 10_001)]
    assert max(now - event.time for event, now in heard) < 1000
