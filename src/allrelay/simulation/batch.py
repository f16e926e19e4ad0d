"""`Batch`: many independent plants over one set of tables, on all cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial, reduce
from operator import index
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allrelay.diagnostics import Misbehavior, SnapshotError
from allrelay.kernel.entry import enter
from allrelay.kernel.layout import DONE, FIELDS, PAUSED, SHORT, UP, Words
from allrelay.kernel.rows import play_rows
from allrelay.netlist import And, Condition, Contact, Implies, Named, Not, Or
from allrelay.simulation.arguments import cores
from allrelay.simulation.circuit import Circuit, Script, build_of, words_of
from allrelay.simulation.engine import Engine
from allrelay.simulation.simulation import Simulation, engine_of
from allrelay.simulation.state_view import StateView

if TYPE_CHECKING:
    from allrelay.simulation.bitsliced import Bitsliced

_LANES = 64  # plants in one word
_FEWEST = 32  # plants, below which bit-slicing is slower than playing each
_WORTHWHILE = 1 << 20  # words of script, over all plants, from which the bit-sliced tables are worth making
_SHARES = 64  # jobs for each thread, so that none waits long for the last
_SMALL = 2000  # words of script that are not worth a second thread


class _Job(NamedTuple):
    words: Words
    bounds: Words
    """By plant: the start and the end of the words that it has yet to play."""
    cancelled: Event


class Batch:
    """Plants that start powered up. No result depends on the number of threads."""

    def __init__(self, circuit: Circuit, plants: int, *, threads: int | None = None) -> None:
        self._circuit, self._build = circuit, build_of(circuit)
        self._threads = cores() if threads is None else index(threads)
        if index(plants) < 0 or self._threads < 1:
            raise ValueError("a batch needs at least one thread, and its plants cannot be fewer than none")
        first = Engine(self._build).power_up().fork()
        self._rows = np.tile(first.lasting_state, (plants, 1))
        self._phase = first.tables[FIELDS["phase"].slot]  # in bytes
        self._workers: list[Engine] = []
        self._errors: dict[int, Exception] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy shares only the circuit."""
        return _copied, (type(self), self._circuit, self._threads, self._rows, self._errors)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def errors(self) -> dict[int, Exception]:
        """What stopped each plant that has stopped. It plays no more, and the others go on."""
        return dict(sorted(self._errors.items()))

    @property
    def time(self) -> NDArray[np.float64]:
        """Seconds since power-up, for each plant."""
        tick = self._build.tick
        return self._rows[:, FIELDS["now"].slot].astype(np.float64) * tick.numerator / tick.denominator

    @property
    def dead_heats(self) -> Words:
        """How many each plant has run."""
        return self._rows[:, FIELDS["dead_heats"].slot].copy()

    def __getitem__(self, condition: str) -> NDArray[np.bool_]:
        node = self._build.nodes.get(condition)
        return (
            self._holds(self._build.condition(condition)) if node is None else self._phases()[:, node] == UP
        )

    __iter__ = None

    def _phases(self) -> NDArray[np.uint8]:
        return self._rows.view(np.uint8)[:, self._phase :]

    def _holds(self, condition: Condition) -> NDArray[np.bool_]:
        match condition:
            case Contact(through=""):
                return self[str(condition)]
            case Not(term):
                return ~self._holds(term)
            case And(terms):
                return reduce(np.logical_and, map(self._holds, terms), np.ones(len(self), bool))
            case Or(terms):
                return reduce(np.logical_or, map(self._holds, terms), np.zeros(len(self), bool))
            case Implies(premise, conclusion):
                return ~self._holds(premise) | self._holds(conclusion)
            case Named(_, term):
                return self._holds(term)
        if self._build.netlist.stores:
            views = (engine_of(self.simulation(plant)).view() for plant in range(len(self)))
            return np.array([view.holds(condition) for view in views], bool)
        return np.array([StateView(self._build, row.data).holds(condition) for row in self._phases()], bool)

    def simulation(self, plant: int) -> Simulation:
        """A copy of one plant, to look at or to work by itself."""
        sim, plant = Simulation(self._circuit), range(len(self))[plant]
        engine, error = engine_of(sim), self._errors.get(plant)
        engine.lasting_state[:] = self._rows[plant]
        engine.machine.heat_pauses = 1
        if isinstance(error, Misbehavior) and engine.stopped:
            engine.error = error
        return sim

    def play(self, scripts: Script | Sequence[Script]) -> None:
        """One script for each plant, or one for all."""
        scripts = [scripts] * len(self) if isinstance(scripts, Script) else list(scripts)
        if len(scripts) != len(self):
            raise ValueError(f"{len(self)} plants need as many scripts, not {len(scripts)}")
        spans: dict[int, tuple[int, int]] = {}
        parts, total = [np.zeros(0, np.int64)], 0
        for script in scripts:
            if id(script) not in spans:
                parts.append(words_of(script, self._build))
                spans[id(script)] = total, (total := total + len(parts[-1]))
        bounds = np.array([spans[id(script)] for script in scripts], np.int64).reshape(-1, 2)
        bounds[list(self._errors)] = 0
        job = _Job(np.concatenate(parts), bounds, Event())

        threads = max(1, min(self._threads, len(self), 1 + int(np.diff(bounds).sum()) // _SMALL))
        if groups := self._groups(bounds, threads):
            self._share(job, threads, [partial(self._together, self._bitsliced, group) for group in groups])
        step = max(1, len(self) // (_SHARES * threads))
        firsts = range(0, len(self), step)
        self._share(job, threads, [partial(self._apart, n, min(n + step, len(self))) for n in firsts])

    def _share(self, job: _Job, threads: int, shares: list[Callable[[Engine, _Job], None]]) -> None:
        self._workers += [Engine(self._build) for _ in range(threads - len(self._workers))]
        waiting = iter(shares)

        def work(worker: Engine) -> None:
            for share in waiting:
                share(worker, job)

        with ThreadPoolExecutor(max(1, threads - 1)) as pool:
            try:
                others = [pool.submit(work, worker) for worker in self._workers[1:threads]]
                work(self._workers[0])
                for other in others:
                    other.result()
            except BaseException:
                job.cancelled.set()
                raise

    def _groups(self, bounds: Words, threads: int) -> list[list[int]]:
        """Plants that share a script that is long enough to be worth bit-slicing."""
        # A shorter script saves less than it costs to pack a plant's state into bits and unpack it.
        least = 1 + len(self._build.logic.armatures) // 4
        long = np.flatnonzero(bounds[:, 1] - bounds[:, 0] >= least)
        sharing: dict[int, list[int]] = {}
        for plant, start in zip(long.tolist(), bounds[long, 0].tolist(), strict=True):
            sharing.setdefault(start, []).append(plant)
        size = min(_LANES, max(1, len(self) // threads))
        groups = (own[n : n + size] for own in sharing.values() for n in range(0, len(own), size))
        full = [own for own in groups if len(own) >= _FEWEST]
        words = sum(len(own) * (bounds[own[0], 1] - bounds[own[0], 0]) for own in full)
        return full if words >= _WORTHWHILE and not self._build.logic.meshes else []

    @cached_property
    def _bitsliced(self) -> "Bitsliced":
        from allrelay.simulation.bitsliced import Bitsliced  # it is compiled only if it is needed

        return Bitsliced(self._build)

    def _together(self, bitsliced: "Bitsliced", plants: list[int], worker: Engine, job: _Job) -> None:
        """Play the start of their script, for as long as that pays, and leave the rest in `bounds`."""
        start, end = job.bounds[plants[0]]
        while start < end and plants and not job.cancelled.is_set():
            worker.machine.stopped = DONE
            stretch = bitsliced.play(worker, self._rows.reshape(-1), plants, job.words[start:end])
            job.bounds[plants] = start, start + stretch.length
            for plant in stretch.dropped:
                self._apart(plant, plant + 1, worker, job)
            start += stretch.length
            job.bounds[plants] = [(0, 0) if plant in self._errors else (start, end) for plant in plants]
            plants = [plant for plant in plants if stretch.paid and plant not in self._errors]

    def _apart(self, row: int, last: int, worker: Engine, job: _Job) -> None:
        rows, (words, bounds, cancelled) = self._rows.reshape(-1), job
        while row < last and not cancelled.is_set():
            worker.machine.stopped, worker.error = DONE, None
            row = play_rows(worker.tables, rows, worker.state, words, bounds.reshape(-1), row, last)
            if status := worker.machine.stopped:
                self._finish(worker, status, row, words[bounds[row, 0] : bounds[row, 1]], cancelled)
                row += 1

    def _finish(self, worker: Engine, status: int, row: int, script: Words, cancelled: Event) -> None:
        """A plant that has run long, or has stopped. If it is cancelled, it stays as it was before."""
        worker.machine.stopped = status if status >= SHORT else DONE
        while status == PAUSED:
            if cancelled.is_set():
                return
            status = enter(worker.tables, worker.state, script, True)
        try:
            worker.finish(status, script)
        except (Misbehavior, OverflowError) as error:
            self._errors[row] = error.with_traceback(None)
        self._rows[row] = worker.lasting_state


def _copied(
    kind: type[Batch], circuit: Circuit, threads: int, rows: Words, errors: dict[int, Exception]
) -> Batch:
    batch = kind.__new__(kind)
    Batch.__init__(batch, circuit, len(rows), threads=threads)
    mark = FIELDS["state_mark"].slot
    if rows.shape != batch._rows.shape or (rows[:, mark] != batch._rows[:, mark]).any():
        raise SnapshotError("the batch was pickled by another release of allrelay")
    batch._rows[:], batch._errors = rows, dict(errors)
    return batch
