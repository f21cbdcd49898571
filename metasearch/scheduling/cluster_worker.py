"""What runs on a Dask worker."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import cloudpickle

from metasearch.cores import on_one_thread
from metasearch.errors import InputError, MetasearchError
from metasearch.files.work_folders import remove_abandoned
from metasearch.host.registry import Registry
from metasearch.scheduling.budget import MemoryGate, usable_memory
from metasearch.scheduling.runner import Task, Worker, attempt

_GATE = MemoryGate()  # All the threads of a worker share this gate.
_LOADING = threading.Lock()


@dataclass(frozen=True)
class SharedByTasks:
    """What all the tasks of one command share."""

    plugin_files: tuple[Path, ...]
    folder: Path

    def cancellation(self, group: str) -> Path:
        """Return the path of the file whose existence tells the workers to cancel this group of tasks."""
        return self.folder / f"cancel-{group}"


def inspect_worker(command: SharedByTasks, check: bytes | None, dask_worker: Any = None) -> tuple[str, int]:
    """Return why this worker cannot run the command's tasks ("" if it can), and the bytes that it has for tasks.

    Dask passes the worker object to any parameter that is named `dask_worker`.
    """
    remove_abandoned()
    try:
        registry, _ = _state_of(command)
        if check:
            cloudpickle.loads(check)(registry)
    except MetasearchError as error:
        return str(error), 0
    return "", usable_memory(dask_worker.memory_manager.memory_limit if dask_worker else None)


def run_remote_task(number: int, pickled: bytes, threads: int, budget: int, command: SharedByTasks) -> bytes:
    """Run a pickled `Task` on this worker, and return its pickled `Outcome`."""
    from distributed import get_worker

    dask_worker = get_worker()
    state = dask_worker.state.tasks[dask_worker.get_current_task()]
    registry, engine_cache = _state_of(command)
    task: Task = cloudpickle.loads(pickled)
    # This limit on the libraries' threads is never lifted, because a task that ends would lift it for those that still
    # run.
    on_one_thread()

    def cancelled() -> bool:
        abandoned = state.state == "cancelled" or not command.folder.exists()
        return abandoned or command.cancellation(task.group).exists()

    budget = min(budget, dask_worker.memory_manager.memory_limit or budget)
    worker = Worker(
        registry=registry, threads=threads, gate=_GATE, budget=budget, cancelled=cancelled, engine_cache=engine_cache
    )
    return bytes(cloudpickle.dumps(attempt(number, task, worker)))


def _state_of(command: SharedByTasks) -> tuple[Registry, dict[str, Any]]:
    """Return this command's plugin registry and engine cache. The worker keeps them until another command comes."""
    if not command.folder.is_dir():
        raise InputError(
            f"the worker cannot see the folder {command.folder}. Give a --cache-dir that all machines share"
        )
    with _LOADING:
        return _loaded(command)


@lru_cache(maxsize=1)
def _loaded(command: SharedByTasks) -> tuple[Registry, dict[str, Any]]:
    return Registry.load(command.plugin_files), {}
