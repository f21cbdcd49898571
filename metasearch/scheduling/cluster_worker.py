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

_GATE = MemoryGate()  # one for all the threads of a worker
_LOADING = threading.Lock()


@dataclass(frozen=True)
class SharedByTasks:
    """What all the tasks of one command share."""

    plugin_files: tuple[Path, ...]
    folder: Path

    def cancellation(self, group: str) -> Path:
        return self.folder / f"cancel-{group}"


def inspect_worker(command: SharedByTasks, check: bytes | None, dask_worker: Any = None) -> tuple[str, int]:
    """What this worker lacks, if anything, and its memory for tasks. Dask passes the worker, by that name."""
    remove_abandoned()
    try:
        registry, _ = _state_of(command)
        if check:
            cloudpickle.loads(check)(registry)
    except MetasearchError as error:
        return str(error), 0
    return "", usable_memory(dask_worker.memory_manager.memory_limit if dask_worker else None)


def run_remote_task(number: int, pickled: bytes, threads: int, budget: int, command: SharedByTasks) -> bytes:
    """The pickled Outcome."""
    from distributed import get_worker

    dask_worker = get_worker()
    state = dask_worker.state.tasks[dask_worker.get_current_task()]
    registry, engine_cache = _state_of(command)
    task: Task = cloudpickle.loads(pickled)
    # Never undone: a task that ends would otherwise give the threads back while another still runs.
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
    """The plugins and the engine cache of this command. The worker keeps them until another command comes."""
    if not command.folder.is_dir():
        raise InputError(
            f"the worker cannot see the folder {command.folder}. Give a --cache-dir that all machines share"
        )
    with _LOADING:
        return _loaded(command)


@lru_cache(maxsize=1)
def _loaded(command: SharedByTasks) -> tuple[Registry, dict[str, Any]]:
    return Registry.load(command.plugin_files), {}
