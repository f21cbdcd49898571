"""Folders that are deleted when the benchmarks end."""

import tempfile
from functools import cache
from pathlib import Path

from benchmarks.real_runs import WORK


@cache
def _parent() -> tempfile.TemporaryDirectory[str]:
    WORK.mkdir(exist_ok=True)
    return tempfile.TemporaryDirectory(dir=WORK.absolute())


def new_folder() -> Path:
    """Return a new, empty folder."""
    return Path(tempfile.mkdtemp(dir=_parent().name))


def cache_folder() -> Path:
    """Return the cache that the sections share. It starts empty, so that the times in the page are true."""
    return Path(_parent().name, "cache")
