"""Spreads an analysis's jobs over this machine's cores, or over a Dask cluster.

A job's result depends on its study and on the job alone, so it is the same wherever the job runs,
and a job that a lost worker took with it is simply run again.
"""

import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from time import monotonic
from typing import Any, Generic, TypeVar

from allrelay import __version__
from allrelay.budget import Budget, OutOfTime
from allrelay.diagnostics import Error
from allrelay.diagnostics.extras import extra
from allrelay.simulation.arguments import cores

Job = TypeVar("Job")
Result = TypeVar("Result")

ALONE = 1.0  # seconds of work that are not worth starting other processes for
_POLL = 0.1  # seconds between looks at the budget
_CONNECT = 10  # seconds to wait for a scheduler

# `multiprocessing` and `concurrent.futures` would run the caller's script again in each process, and
# loky's workers outlive a caller that is killed. These end when their input does.
_SERVE = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {__name__} as m; m.serve()"

_kept = threading.local()


@dataclass(frozen=True)
class Workers:
    """Where jobs run: on the cluster of the Dask scheduler at that address, or else on so many cores."""

    cores: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.cores is not None and self.cores < 1:
            raise ValueError(f"an analysis needs at least one core, not {self.cores}")


class WorkerError(Error):
    """The cluster cannot be reached, or cannot do the work."""


class Study(Generic[Job, Result]):
    """What all jobs share. Each worker builds its own, from the same arguments."""

    threaded = False
    """Threads may share it, and its jobs spend their time outside Python."""
    budget = Budget()
    """A long job heeds it. It never ends in other processes, which are killed instead."""

    def __init__(self, *arguments: object) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def do(self, job: Job) -> Result:
        """Once the budget is over it may give part of its result, or raise `OutOfTime` to give none."""
        raise NotImplementedError


def spread(
    study: Study[Job, Result], jobs: Iterable[Job], workers: Workers, budget: Budget
) -> Generator[tuple[Job, Result], None, None]:
    """The jobs that are done before the budget is over, in their order, with their results."""
    left, pending = iter(jobs), deque[tuple[Job, Future[Result]]]()
    address, study.budget = workers.scheduler, budget
    pool = _LocalPool(study, workers.cores or cores()) if address is None else _Cluster(study, address)
    with closing(pool):
        while not budget.over:
            pending += ((job, pool.submit(job)) for job in islice(left, max(0, pool.ahead - len(pending))))
            if not pending:
                return
            if pending[0][1].done():
                job, future = pending.popleft()
                yield job, pool.result(future)
            else:
                pool.work_or_wait(pending[0][1])
        finished = [(job, pool.result(future)) for job, future in pending if future.done()]
    yield from finished


class _LocalPool:
    """The caller's thread, and others that take jobs from the same queue once they are ready."""

    def __init__(self, study: Study[Any, Any], size: int) -> None:
        self.ahead = 4 * size
        self._study, self._wanted = study, size - 1
        self._start_at = monotonic() + (0 if study.threaded else ALONE)
        self._queue: SimpleQueue[tuple[object, Future[Any]] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._processes: list[Popen[bytes]] = []
        self._closed = False

    def submit(self, job: object) -> Future[Any]:
        future: Future[Any] = Future()
        self._queue.put((job, future))
        return future

    def work_or_wait(self, future: Future[Any]) -> None:
        if self._wanted and monotonic() >= self._start_at:
            self._start_others()
        try:
            order = self._queue.get_nowait()
        except Empty:
            wait([future], _POLL)
        else:
            assert order
            with suppress(OutOfTime):
                order[1].set_result(self._study.do(order[0]))

    def result(self, future: Future[Result]) -> Result:
        return future.result()

    def _start_others(self) -> None:
        count, self._wanted = self._wanted, 0
        if self._study.threaded:
            self._threads = [threading.Thread(target=self._work, args=[self._study.do]) for _ in range(count)]
        else:
            opening = pickle.dumps(sys.path) + pickle.dumps(self._study)
            with suppress(OSError):  # it makes do with the processes that could be started
                for _ in range(count):
                    process = Popen([sys.executable, "-Pc", _SERVE], stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
                    self._processes.append(process)
                    self._threads.append(threading.Thread(target=self._drive, args=[process, opening]))
        for thread in self._threads:
            thread.daemon = True
            thread.start()

    def _work(self, do: Callable[[object], object]) -> None:
        while (order := self._queue.get()) and not self._closed:
            try:
                order[1].set_result(do(order[0]))
            except Exception:
                # If the job is at fault, and not the worker, the caller's thread will raise it.
                self._queue.put(order)
                return

    def _drive(self, process: Popen[bytes], opening: bytes) -> None:
        def ask(question: bytes) -> object:
            assert process.stdin and process.stdout
            process.stdin.write(question)
            process.stdin.flush()
            return pickle.load(process.stdout)

        with suppress(OSError, EOFError, pickle.UnpicklingError), process:
            ask(opening)
            self._work(lambda job: ask(pickle.dumps(job)))

    def close(self) -> None:
        self._closed = True
        for process in self._processes:
            process.kill()
        for _ in self._threads:
            self._queue.put(None)
        for thread in self._threads:
            thread.join()


def serve() -> None:
    """A worker process: it reads a study and then jobs, and answers each, until its input ends."""
    study, answer = pickle.load(sys.stdin.buffer), None
    while True:
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        answer = study.do(pickle.load(sys.stdin.buffer))


def _do(job: object, blob: bytes, version: str) -> Any:
    """On a worker of the cluster."""
    if version != __version__:
        raise WorkerError(f"a worker has allrelay {__version__}, and this is {version}")
    if getattr(_kept, "blob", None) != blob:
        _kept.study, _kept.blob = pickle.loads(blob), blob
    return _kept.study.do(job)


class _Cluster:
    def __init__(self, study: Study[Any, Any], address: str) -> None:
        with extra("cluster", "dask", "distributed"):
            from distributed import Client

        try:
            self._client = Client(address, timeout=_CONNECT, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise WorkerError(f"there is no Dask scheduler at {address}: {error}") from None
        self._address = address
        self.ahead = 16 + 4 * sum(self._client.nthreads().values())
        # A task, unlike scattered data, outlives its worker.
        self._blob = self._client.submit(bytes, pickle.dumps(study))
        self._executor = self._client.get_executor(pure=False)

    def _check(self) -> None:
        if self._client.status != "running":
            raise WorkerError(f"the Dask scheduler at {self._address} has gone")

    def submit(self, job: object) -> Future[Any]:
        self._check()
        future: Future[Any] = self._executor.submit(_do, job, self._blob, __version__)
        return future

    def work_or_wait(self, future: Future[Any]) -> None:
        self._check()
        wait([future], _POLL)

    def result(self, future: Future[Result]) -> Result:
        if future.cancelled():
            raise WorkerError(f"the Dask scheduler at {self._address} has given up the work")
        if error := future.exception():
            raise WorkerError(f"the cluster cannot do the work: {error}") from error
        return future.result()

    def close(self) -> None:
        self._client.close()
