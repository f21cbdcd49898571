"""Running tasks on this machine.

They run in threads, so that they can share one peptide index. The GIL is no obstacle, because engines are either other
programs or kernels that release it.
"""

import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import joblib

from metasearch.host.registry import Registry
from metasearch.model.resources import Resources
from metasearch.scheduling.budget import BASE_MEMORY, GIGABYTE, MemoryGate, lane_count, usable_memory
from metasearch.scheduling.runner import Outcome, Runner, Task, Worker, attempt

_POLL_SECONDS = 0.5


class LocalRunner(Runner):
    """Runs tasks in threads of this process, as many at once as the cores and the memory budget allow."""

    def __init__(self, registry: Registry, resources: Resources, within: Worker | None = None) -> None:
        """`within` is given when a task runs tasks of its own. They then share its memory budget, and end with it."""
        given = int(resources.memory_gb * GIGABYTE) if resources.memory_gb else None
        self.memory = within.budget if within else given or usable_memory()
        self._registry, self._cores, self._within = registry, resources.jobs, within
        self.lanes = 1  # Cutting up work gains nothing here, as a single task is given all the cores.
        self._gate = within.gate if within else MemoryGate()
        self._engine_cache: dict[str, Any] = within.engine_cache if within else {}
        self._cancelled: set[str] = set()
        self._closed = False
        self._running = 0
        self._shares: dict[int, tuple[float, float]] = {}
        self._changed = threading.Condition()

    def __exit__(self, *exception: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.wait_for(lambda: not self._running)
        self._engine_cache = {}

    def cancel(self, group: str) -> None:
        self._cancelled.add(group)

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome | None]:
        self._shares = {}
        lanes = lane_count(len(tasks), self._cores)
        parallel = joblib.Parallel(
            lanes, backend="threading", return_as="generator_unordered", batch_size=1, pre_dispatch="all"
        )
        calls = [joblib.delayed(self._run_one)(number, task, lanes) for number, task in enumerate(tasks)]
        return _polled(partial(parallel, calls))

    def running(self) -> dict[int, tuple[float, float]]:
        now = time.monotonic()
        return {number: (share, now - started) for number, (share, started) in self._shares.copy().items()}

    def _run_one(self, number: int, task: Task, lanes: int) -> Outcome | None:
        shares = self._shares

        def cancelled() -> bool:
            return self._closed or task.group in self._cancelled or bool(self._within and self._within.cancelled())

        def report(share: float) -> None:
            shares[number] = min(max(float(share), 0.0), 1.0), shares.get(number, (0.0, time.monotonic()))[1]

        threads = self._threads(task, lanes)
        worker = Worker(
            registry=self._registry,
            threads=threads,
            gate=self._gate,
            budget=self.memory,
            cancelled=cancelled,
            engine_cache=self._engine_cache,
            report=report,
        )
        with self._changed:
            if self._closed:
                return None
            self._running += 1
        try:
            return attempt(number, task, worker, self._within is not None)
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()

    def _threads(self, task: Task, lanes: int) -> int:
        side_by_side = max(min(lanes, (self.memory - BASE_MEMORY) // max(task.memory + task.thread_memory, 1)), 1)
        if self._cores < joblib.cpu_count():
            return self._cores // side_by_side
        # We may use every core, so extra threads do no harm, and they use the time that other tasks leave idle.
        return min(2 * self._cores // side_by_side, self._cores)


def _polled(start: Callable[[], Iterable[Outcome]]) -> Iterator[Outcome | None]:
    """Yield each outcome as it arrives, and None at intervals while there is none.

    joblib blocks until a task ends. It runs in another thread, so that this one can report progress and be interrupted.
    """
    arrivals: queue.SimpleQueue[Outcome | BaseException] = queue.SimpleQueue()

    def collect() -> None:
        try:
            for outcome in start():
                arrivals.put(outcome)
            raise StopIteration
        except BaseException as end:
            arrivals.put(end)

    threading.Thread(target=collect, daemon=True).start()
    while True:
        try:
            arrival = arrivals.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            yield None
            continue
        if isinstance(arrival, StopIteration):
            return
        if isinstance(arrival, BaseException):
            raise arrival
        yield arrival
