"""Tasks, and the interface of the runners that execute them on this machine or on a cluster."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

from metasearch.host.registry import Registry
from metasearch.progress import as_one_task
from metasearch.scheduling.budget import MemoryGate


@dataclass(frozen=True, kw_only=True)
class Worker:
    """The plugins, threads and memory that a task may use in the process where it runs."""

    registry: Registry
    threads: int
    gate: MemoryGate
    budget: int
    cancelled: Callable[[], bool]
    engine_cache: dict[str, Any]
    """What engines keep from one search to the next, such as an index. There is one for each command and process."""
    report: Callable[[float], None] = lambda share: None


@dataclass(frozen=True)
class Task:
    """A function for a `Runner` to call, with an estimate of the memory that it needs."""

    work: Callable[[Worker], Any]
    """The function. On a cluster, it and its return value must be picklable."""
    memory: int
    """The bytes that it needs in addition to what the process already uses."""
    group: str = ""
    """The name by which `Runner.cancel` stops it, together with the other tasks of that name."""
    thread_memory: int = 0
    """The further bytes that it needs for each thread. It gets fewer threads when memory is short."""


@dataclass(frozen=True)
class Outcome:
    """What a task returned or raised, and how long it ran."""

    number: int
    """The task's position in the list."""
    answer: Any
    """The task's return value, or the exception that it raised. The caller decides whether the other tasks go on."""
    seconds: float


def attempt(number: int, task: Task, worker: Worker, within_task: bool = False) -> Outcome:
    """Run a task as soon as there is memory for it. An exception that it raises is returned in the `Outcome`."""
    if task.thread_memory:
        affordable = (worker.budget - worker.gate.resident() - task.memory) // task.thread_memory
        worker = replace(worker, threads=max(min(worker.threads, affordable), 1))
    needed = task.memory + task.thread_memory * worker.threads
    with worker.gate.holding(needed, worker.budget, worker.cancelled, within_task), as_one_task(worker.cancelled):
        started = time.monotonic()
        try:
            answer = task.work(worker)
        except Exception as error:
            answer = error
        return Outcome(number, answer, time.monotonic() - started)


class Runner(AbstractContextManager["Runner"], ABC):
    """Runs tasks, on this machine or on a cluster. Leaving its `with` block stops those that are still running."""

    memory: int
    """The memory budget in bytes, for one machine's process and the programs that it starts."""
    lanes: int
    """The number of tasks into which it is worth cutting work that one task could also do with several threads."""

    @abstractmethod
    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome | None]:
        """Run the tasks. Yield each outcome as it arrives, and None at intervals while there is none."""

    @abstractmethod
    def cancel(self, group: str) -> None:
        """Stop that group's tasks."""

    def objection(self, check: Callable[[Registry], None]) -> str:
        """Run `check` on the cluster's workers, and return the first error message. Return "" if none fails."""
        return ""

    def running(self) -> dict[int, tuple[float, float]]:
        """Return the share done and the seconds spent so far, by task number, for the tasks that report their
        progress."""
        return {}
