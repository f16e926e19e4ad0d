"""The results are the same on one core, on several, and on a cluster, even if a worker is lost."""

import os
import signal
import time

import pytest
from distributed import LocalCluster

import allrelay
from allrelay.analysis import workers
from allrelay.analysis.workers import Study, WorkerError, Workers, spread
from allrelay.budget import Budget
from tests.analysis.sidings import COMBINATION

pytestmark = pytest.mark.slow


class Pids(Study):
    """The first job that a worker process takes kills it, if `fatal`. The caller's own wait for one."""

    def __init__(self, caller, mark, fatal):
        super().__init__(caller, mark, fatal)
        self.caller, self.mark, self.fatal = caller, mark, fatal

    def do(self, job):
        if os.getpid() != self.caller:
            self.mark.touch()
            if self.fatal:
                os._exit(1)
        deadline = time.monotonic() + 60
        while not self.mark.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return job * job, os.getpid()


@pytest.mark.parametrize("fatal", [False, True])
def test_jobs_come_back_in_order_from_other_processes_even_if_one_dies(fatal, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "ALONE", 0)
    study = Pids(os.getpid(), tmp_path / "mark", fatal)
    done = list(spread(study, range(20), Workers(2), Budget()))
    assert [(job, square) for job, (square, _) in done] == [(job, job * job) for job in range(20)]
    assert study.mark.exists() and len({pid for _, (_, pid) in done}) == (1 if fatal else 2)


class Watching(Budget):
    """Does something as soon as the first result has come, and again with each next if that gives False."""

    def __init__(self, action):
        super().__init__(300)
        self.action = action

    def progress(self, text):
        if self.action and not text.startswith("playing") and self.action() is not False:
            self.action = None


def local_cluster(workers, processes):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, processes=processes, host="127.0.0.1", protocol="tcp://",
        dashboard_address=None, worker_dashboard_address=None, silence_logs=60,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )  # fmt: skip


def test_a_cluster_that_loses_a_worker_gives_the_same_results():
    peru, safe = allrelay.load("example:peru"), allrelay.loads(COMBINATION)
    kinds = ("open", "welded", "unshunted")
    with local_cluster(2, True) as cluster:
        address, killed = cluster.scheduler_address, []

        def kill():
            """A worker of this cluster that has jobs in hand."""
            for nanny in cluster.workers.values():
                known = cluster.scheduler.workers.get(nanny.worker_address)
                if known and known.processing and not killed:
                    killed.append(nanny.pid)
                    os.kill(nanny.pid, signal.SIGKILL)
            return bool(killed)

        far = allrelay.faults(
            peru, kinds=kinds, scenarios=["tour"], scheduler=address, timeout=Watching(kill)
        )
        assert killed and far.complete and far.on("wrong-side")
        assert far == allrelay.faults(peru, kinds=kinds, scenarios=["tour"], cores=1)

        killed.clear()
        far = allrelay.soak(peru, runs=500, scheduler=address, timeout=Watching(kill))
        assert killed and far.complete and far == allrelay.soak(peru, runs=500, cores=1)
        assert allrelay.soak(safe, scheduler=address) == allrelay.soak(safe, cores=1)


def test_a_scheduler_that_goes_away_is_an_error_and_so_is_one_that_is_not_there(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT", 1)
    circuit = allrelay.loads("battery B, N: 12V\ninput A\nB -- A -- (X) -- N")
    with local_cluster(1, False) as cluster:
        address = cluster.scheduler_address
        with pytest.raises(WorkerError, match=r"has gone|given up|cannot do"):
            allrelay.soak(circuit, runs=10**9, scheduler=address, timeout=Watching(cluster.close))
    with pytest.raises(WorkerError, match="there is no Dask scheduler"):
        allrelay.soak(circuit, scheduler=address)
