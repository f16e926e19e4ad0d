"""The peers that the benchmarks time must build, and do the same work as the kernel."""

from contextlib import closing

import pytest

from benchmarks.peers import EventDriven, Verilated
from benchmarks.work import generated
from tests.outside import program


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "needs"), [(Verilated, "verilator"), (EventDriven, "g++")])
def test_a_peer_ends_a_script_in_the_same_state_as_the_kernel(kind, needs, tmp_path):
    program(needs)
    work = generated(80, changes=500).without_dead_heats()
    sim = work.started()
    with closing(kind(work, tmp_path)) as peer:
        start = [sim[name] for name in peer.names]
        sim.play(work.circuit.script(work.items))
        assert peer.play()[1] == [sim[name] for name in peer.names] != start
