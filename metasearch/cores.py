"""Keeping the libraries' own thread pools within `--jobs`.

Our own threads run in parallel, so BLAS and OpenMP get one thread each. Their threads busy-wait, which is very slow
when the other cores are in use, and the rounding of their sums depends on the number of threads.
"""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache

import pyarrow as pa
from threadpoolctl import ThreadpoolController

from metasearch.compiling.first_start import FIRST_START


@contextmanager
def within_cores(jobs: int) -> Iterator[None]:
    """Limit Arrow and the compiling of kernels to `jobs` cores, and BLAS and OpenMP to one thread, during a stage.

    The earlier limits are restored afterwards, since a notebook has other uses for these libraries.
    """
    before = pa.cpu_count(), FIRST_START.cores
    pa.set_cpu_count(jobs)
    FIRST_START.cores = jobs
    try:
        with on_one_thread():
            yield
    finally:
        pa.set_cpu_count(before[0])
        FIRST_START.cores = before[1]


def on_one_thread(pools: str | None = None) -> AbstractContextManager[object]:
    """Return a context manager that limits thread pools to one thread.

    `pools` is "blas" (limited for the whole process), "openmp" (limited for the calling thread), or None for both.
    """
    controller = _loaded_pools(len(sys.modules))
    return (controller.select(user_api=pools) if pools else controller).limit(limits=1)


@lru_cache(maxsize=1)
def _loaded_pools(modules: int) -> ThreadpoolController:
    """Find the thread pools of the loaded libraries.

    That is slow, and only an import adds new ones, so the number of imported `modules` serves as the cache key.
    """
    return ThreadpoolController()
