"""Progress reports: how far a long stage has come, and how long the rest will take. A short stage logs nothing."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from metasearch.errors import MetasearchError
from metasearch.notices import log

status = logging.getLogger("metasearch.status")
"""A logger that gets a line each second, for a terminal to show in place of the last one. An empty line clears it."""
status.propagate = False

_TICK_SECONDS = 1.0
_FIRST_SILENCE, _LONGEST_SILENCE = 15.0, 300.0
_inside = ContextVar("inside a stage that shows progress", default=False)
_cancelled: ContextVar[Callable[[], bool]] = ContextVar("whether this task is still wanted", default=lambda: False)


class _Stage:
    def __init__(self, doing: str, total: float) -> None:
        self._doing, self._total = doing, total
        self._done = 0.0
        self._started = self._advanced = time.monotonic()
        self._lock = threading.Lock()

    def advance(self, amount: float) -> None:
        with self._lock:
            self._done += amount
            self._advanced = time.monotonic()

    def report_until(self, ended: threading.Event) -> None:
        patience, spoke = _FIRST_SILENCE, self._started
        while not ended.wait(_TICK_SECONDS):
            now = time.monotonic()
            with self._lock:
                share = self._done / self._total if self._total else 0.0
                line = progress_line(self._doing, share, self._advanced - self._started, now - self._started)
            if status.handlers:
                status.info(line)
            elif now - spoke >= patience:
                log.info(line)
                patience, spoke = min(2 * patience, _LONGEST_SILENCE), now
        if status.handlers:
            status.info("")


@contextmanager
def progress(doing: str, total: float) -> Iterator[Callable[[float], None]]:
    """Report the progress of a stage. Yield a function that any thread calls with the work just done, out of `total`.

    A stage that is nested in another one reports nothing.
    """
    stage = _Stage(doing, total)
    if _inside.get():
        yield stage.advance
        return
    ended, token = threading.Event(), _inside.set(True)
    reporter = threading.Thread(target=stage.report_until, args=(ended,), daemon=True)
    reporter.start()
    try:
        yield stage.advance
    finally:
        _inside.reset(token)
        ended.set()
        reporter.join()


@contextmanager
def as_one_task(cancelled: Callable[[], bool]) -> Iterator[None]:
    """Run the block as one task of a larger stage.

    Inside it, `progress` reports nothing, and `stop_if_cancelled` raises once `cancelled()` is true.
    """
    inside, asked = _inside.set(True), _cancelled.set(cancelled)
    try:
        yield
    finally:
        _cancelled.reset(asked)
        _inside.reset(inside)


def stop_if_cancelled() -> None:
    """Raise MetasearchError if the surrounding `as_one_task` has been cancelled."""
    if _cancelled.get()():
        raise MetasearchError("the work was cancelled")


def progress_line(doing: str, share: float, reached_after: float, elapsed: float) -> str:
    """Format a line of progress, given that `share` of the work was done after `reached_after` seconds.

    The estimate of the time left is omitted once `elapsed` has overtaken it.
    """
    if share <= 0:
        return f"{doing}: {_duration(elapsed)} so far"
    left = reached_after / share - elapsed
    estimate = f", about {_duration(left)} left" if left >= 1 else ""
    return f"{doing}: {min(share, 0.99):.0%} after {_duration(elapsed)}{estimate}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
