"""Tasks, and what is asked of the place where they run."""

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
    """What a task is given where it runs."""

    registry: Registry
    threads: int
    gate: MemoryGate
    budget: int
    cancelled: Callable[[], bool]
    engine_cache: dict[str, Any]
    """What engines keep from one search to the next. There is one for each command and process."""
    report: Callable[[float], None] = lambda share: None


@dataclass(frozen=True)
class Task:
    work: Callable[[Worker], Any]
    """For a cluster it is pickled, and so is its answer."""
    memory: int
    """Bytes, beyond what the process holds anyway."""
    group: str = ""
    """What it is cancelled by."""
    thread_memory: int = 0
    """More bytes for each thread. It gets fewer threads where memory is short."""


@dataclass(frozen=True)
class Outcome:
    number: int
    """The task's position in the list."""
    answer: Any
    """Or the exception: whoever gave the tasks decides whether the others go on."""
    seconds: float


def attempt(number: int, task: Task, worker: Worker, within_task: bool = False) -> Outcome:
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
    """Leaving its `with` block stops whatever still runs."""

    memory: int
    """Bytes for one machine's process and the programs that it starts."""
    lanes: int
    """Into how many tasks it pays to cut work that threads can share too."""

    @abstractmethod
    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome | None]:
        """Each outcome as it comes, and None now and then while there is none."""

    @abstractmethod
    def cancel(self, group: str) -> None:
        """Stop that group's tasks."""

    def objection(self, check: Callable[[Registry], None]) -> str:
        """What the first worker on which `check` fails says; "" if there is none."""
        return ""

    def running(self) -> dict[int, tuple[float, float]]:
        """By task, as far as it is known: the share that it has done, and the seconds that it has run for."""
        return {}
