"""What the coordinator asks of the place where jobs run."""

import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager

from metasearch.model.spectra import Spectra
from metasearch.searching.execution import Outcome
from metasearch.searching.planning import Job

_POLL_SECONDS = 0.5


class Runner(AbstractContextManager["Runner"], ABC):
    """Leaving its `with` block stops whatever still runs."""

    memory: int
    """Bytes for the jobs that run at once on one machine."""

    @abstractmethod
    def run(self, jobs: Sequence[Job], spectra: Spectra) -> Iterator[Outcome | None]:
        """Each outcome as it comes, and None now and then while there is none."""

    @abstractmethod
    def cancel(self, engine: str) -> None:
        """Stop that engine's jobs."""


def polled(start: Callable[[], Iterable[Outcome]]) -> Iterator[Outcome | None]:
    """joblib blocks until a job ends. With that in another thread, this one can report progress and be interrupted."""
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
