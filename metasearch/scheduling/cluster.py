"""Tasks on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import cloudpickle

from metasearch.errors import EngineError, InputError
from metasearch.host.registry import Registry
from metasearch.model.resources import Resources
from metasearch.notices import log
from metasearch.scheduling.budget import GIGABYTE
from metasearch.scheduling.cluster_worker import SharedByTasks, inspect_worker, run_remote_task
from metasearch.scheduling.runner import Outcome, Runner, Task

_CONNECT_SECONDS, _FIRST_WORKER_SECONDS = 15, 60
_POLL_SECONDS = 0.05


class ClusterRunner(Runner):
    """Runs tasks on the workers of a Dask cluster."""

    def __init__(self, registry: Registry, resources: Resources, folder: Path) -> None:
        """Connect to the cluster and check its workers.

        They must be able to see `folder`. It holds the tasks' inputs and answers, so that no worker has the only copy.
        """
        self._address = str(resources.scheduler)
        self._command = SharedByTasks(tuple(registry.files), folder)
        with ExitStack() as stack:
            self._client = stack.enter_context(_connect(self._address))
            fault, smallest = self._inspect_workers(None)
            if fault:
                raise InputError(fault)
            self.memory = int(resources.memory_gb * GIGABYTE) if resources.memory_gb else smallest
            self.lanes = len(self._client.nthreads())
            self._clean_up = stack.pop_all()

    def __exit__(self, *exception: object) -> None:
        self._clean_up.close()

    def cancel(self, group: str) -> None:
        self._command.cancellation(group).touch()

    def objection(self, check: Callable[[Registry], None]) -> str:
        return self._inspect_workers(cloudpickle.dumps(check))[0]

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome | None]:
        slots = list(self._client.nthreads().values()) or [1]
        # With fewer tasks than the cluster has threads, each task uses several of its worker's threads.
        threads = max(min(slots) // -(-len(tasks) // len(slots)), 1)
        try:
            # We pickle the tasks ourselves, so that a worker can load the plugins that a task refers to before
            # unpickling it.
            waiting = [
                self._client.submit(
                    run_remote_task, number, cloudpickle.dumps(task), threads, self.memory, self._command, pure=False
                )
                for number, task in enumerate(tasks)
            ]
            while waiting:
                self._check_connection()
                if ended := next((future for future in waiting if future.done()), None):
                    waiting.remove(ended)
                    yield cloudpickle.loads(ended.result())
                    ended.release()  # or else Dask would run it again if its worker died
                else:
                    time.sleep(_POLL_SECONDS)
                    yield None
        except EngineError:
            raise
        except Exception as error:
            self._check_connection()
            raise self._broken(f"{type(error).__name__}: {error}") from error

    def _inspect_workers(self, check: bytes | None) -> tuple[str, int]:
        """Check every worker. Return the first fault ("" if there is none), and the bytes of memory of the smallest."""
        if not self._client.nthreads():
            log.info("Waiting for a worker to join %s.", self._address)
            try:
                self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
            except TimeoutError:
                raise InputError(f"no worker joined {self._address} within {_FIRST_WORKER_SECONDS} s") from None
        reports = self._client.run(inspect_worker, self._command, check, on_error="return")
        # Ignore a worker that has just died, since the others can still do the work.
        reports = {worker: report for worker, report in reports.items() if not isinstance(report, OSError)}
        for worker, report in sorted(reports.items()):
            if isinstance(report, BaseException):
                return f"{worker}: it cannot run metasearch ({report!r}); install the same version", 0
            if report[0]:
                return f"{worker}: {report[0]}", 0
        if not reports:
            raise self._broken("no worker answers")
        return "", int(min(memory for _, memory in reports.values()))

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._broken("the connection to the scheduler is lost")

    def _broken(self, cause: str) -> EngineError:
        return EngineError(f"the cluster at {self._address} failed: {cause}")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://head-node:8786")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
