"""Sharing cores and memory among tasks."""

import ctypes
import gc
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyarrow as pa

GIGABYTE = 10**9
BASE_MEMORY = 350_000_000
"""The bytes that Python, the libraries and the compiled kernels take before any work starts."""
_SHARE_OF_TOTAL, _SHARE_OF_FREE = 0.75, 0.9
_JOBS_PER_LANE = 3
_LONG_SECONDS = 2.0
_PLENTY_BELOW = 0.1
"""While the process uses less than this share of the budget, freed memory is not returned to the system, which is slow
to hand it out again."""
_CGROUP_ROOT, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_memory(limit: int | None = None) -> int:
    """Return the default memory budget in bytes: a share of the total or of the free memory, whichever is less.

    The total is capped by `limit` and by any container's limit. It usually decides, so that a command plans its work
    the same way each time.
    """
    memory = psutil.virtual_memory()
    total = min([memory.total, limit or memory.total, *_cgroup_limits()])
    return int(min(_SHARE_OF_TOTAL * total, _SHARE_OF_FREE * memory.available))


def as_gigabytes(amount: float) -> str:
    """Format a number of bytes as a value for --memory, such as "1.5GB", rounded up."""
    return f"{math.ceil(amount * 10 / GIGABYTE) / 10:g}GB"


def _cgroup_limits() -> Iterator[int]:
    """Yield the memory limits, in bytes, that a container or a batch system sets. Any enclosing cgroup may set one."""
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers in ("", "memory"):
                own = Path(group.lstrip("/"))
                name = "memory.limit_in_bytes" if controllers else "memory.max"
                for folder in (own, *own.parents):
                    with suppress(OSError, ValueError):
                        yield int((_CGROUP_ROOT / controllers / folder / name).read_text())


def lane_count(jobs: int, cores: int) -> int:
    """Return how many of the `jobs` to run at once on these cores.

    A few jobs with several threads each leave fewer cores idle at the end than many jobs with one thread each.
    """
    lanes = max(min(jobs, cores, max(2, jobs // _JOBS_PER_LANE)), 1)
    return min(cores // (cores // lanes), max(jobs, 1))


def give_memory_back(thoroughly: bool = False) -> None:
    """Return freed memory to the system. The allocators would otherwise keep it, and it would count against the budget.

    `thoroughly` runs a full garbage collection. That takes a tenth of a second, and also frees the tables that only an
    old exception's traceback still refers to.
    """
    gc.collect(2 if thoroughly else 1)
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)


class MemoryGate:
    """Makes each task wait until its memory fits into the budget. A task always starts if no other is running."""

    def __init__(self) -> None:
        self._promised = self._resident = 0
        self._running = {False: 0, True: 0}
        self._changed = threading.Condition()

    @contextmanager
    def holding(
        self, amount: int, budget: int, cancelled: Callable[[], bool], within_task: bool = False
    ) -> Iterator[None]:
        """Wait until `amount` bytes fit into the budget, and reserve them for the duration of the `with` block.

        A task that another task started (`within_task`) waits only for other such nested tasks. Otherwise two outer
        tasks that each have a nested one would deadlock.
        """
        with self._changed:
            self.resident()
            while self._running[within_task] and self._taken() + amount > budget and not cancelled():
                self._changed.wait(0.2)
            self._promised += amount
            self._running[within_task] += 1
        started = time.monotonic()
        try:
            yield
        finally:
            if _resident_memory() > _PLENTY_BELOW * budget:
                give_memory_back(thoroughly=not within_task and time.monotonic() - started > _LONG_SECONDS)
            with self._changed:
                self._promised -= amount
                self._running[within_task] -= 1
                self.resident()
                self._changed.notify_all()

    def resident(self) -> int:
        """Return the bytes of resident memory that the process had the last time that no task was running."""
        with self._changed:
            if not any(self._running.values()):
                self._resident = _resident_memory()
            return self._resident

    def _taken(self) -> int:
        return max(self._resident + self._promised, _resident_memory())


def _resident_memory() -> int:
    return psutil.Process().memory_info().rss
