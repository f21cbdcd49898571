"""Running one search job in this process, while watching for a time-out, a cancellation or a full disk."""

import errno
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from metasearch.arrays import Array
from metasearch.errors import EngineError, MetasearchError, PluginError
from metasearch.files.work_folders import NO_ROOM, naming_full_disk, work_folder
from metasearch.host.kinds.engine import SearchJob
from metasearch.model.hits import Hits
from metasearch.model.proteins import Proteins
from metasearch.model.spectra import Spectra
from metasearch.searching.engines import ChosenEngine
from metasearch.searching.hit_tables import checked_hits
from metasearch.searching.program_log import end_of_log

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 2.0
_FULL_DISK_BYTES = 1 << 20
_MAKE_ROOM = "Free some space or set TMPDIR"

Inputs = tuple[Spectra, Array, Proteins]
"""A job's spectra, the charge of each, and the proteins to search."""


def execute(
    chosen: ChosenEngine,
    load: Callable[[], Inputs],
    threads: int,
    timeout: float | None,
    cancelled: Callable[[], bool],
    report: Callable[[float], None] = lambda share: None,
    cache: dict[str, Any] | None = None,
) -> Hits:
    """Load the inputs, run the engine on them in a private folder, and return its checked hits."""
    if cancelled():
        raise EngineError(f"the engine '{chosen.name}' was cancelled")
    report(0.0)
    spectra, charges, proteins = load()
    unwanted = threading.Event()
    with naming_full_disk(Path(tempfile.gettempdir()), _MAKE_ROOM), work_folder() as folder:
        job = SearchJob(
            folder=folder,
            spectra=spectra,
            charges=charges,
            proteins=proteins,
            search=chosen.search,
            threads=threads,
            timeout=timeout,
            cancelled=unwanted.is_set,
            report=report,
            cache={} if cache is None else cache,
        )
        answer: Future[object] = Future()
        # The engine gets a daemon thread, so that it can be abandoned if it hangs inside this process.
        thread = threading.Thread(target=_search, args=(chosen, job, answer), daemon=True)
        thread.start()
        try:
            _watch(thread, chosen.name, job, cancelled)
        finally:
            unwanted.set()
            thread.join(_GRACE_SECONDS)
        found = answer.result()
    return checked_hits(found, chosen.name, charges, chosen.engine.own_database)


def _search(chosen: ChosenEngine, job: SearchJob, answer: "Future[object]") -> None:
    try:
        answer.set_result(chosen.engine.search(job))
    except BaseException as error:
        answer.set_exception(_explained(error, chosen.name))


def _explained(error: BaseException, name: str) -> Exception:
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return error
    explained: MetasearchError
    if isinstance(error, MemoryError):
        explained = EngineError(f"the engine '{name}' ran out of memory. A lower --memory splits the search")
    elif isinstance(error, MetasearchError):
        explained = type(error)(f"the engine '{name}' failed: {error}")
    else:
        explained = PluginError(f"the engine '{name}' failed with {type(error).__name__}: {error}")
    explained.__cause__ = error
    return explained


def _watch(thread: threading.Thread, name: str, job: SearchJob, cancelled: Callable[[], bool]) -> None:
    started = time.monotonic()
    while True:
        thread.join(_POLL_SECONDS)
        # Some programs cut their output short on a full disk and still report success.
        disk = shutil.disk_usage(job.folder.parent)
        if disk.total and disk.free < _FULL_DISK_BYTES:
            raise OSError(errno.ENOSPC, "the disk is full")
        if not thread.is_alive():
            return
        if cancelled():
            raise EngineError(f"the engine '{name}' was cancelled")
        # Wait a little longer than the time-out, so that the engine's own, which can show its log, fires first.
        if job.timeout is not None and time.monotonic() - started > job.timeout + _GRACE_SECONDS:
            raise EngineError(
                f"the engine '{name}' did not finish within the time-out of {job.timeout:g} s. {end_of_log(job.folder)}"
            )
