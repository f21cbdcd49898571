"""Finished work, kept for later commands: spectra as read, inferred settings, hits, and the steps of rescoring.

An entry is one file, which is checked when it is taken. A command works on links in a folder of its own, so a reader
sees all of an entry or nothing, needs no lock, and loses nothing when another command clears the cache.
"""

import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs

from metasearch.errors import InputError
from metasearch.files.work_folders import link_or_copy
from metasearch.scheduling.packing import SUFFIX, is_intact

CACHE_FORMAT_VERSION = 3
RESCORING = "rescoring"
"""The kind of entry that serves only to carry on after a kill. These are the first to go."""
_OUR_FILE = re.compile(r".+-[0-9a-f]{64}\.(kept|hits|[0-9a-f]{32}\.partial)")
_DAY = 24 * 3600
_USUAL_LIMIT_GB = 10.0


def cache_folder(configured: Path | None) -> Path:
    chosen = configured or os.environ.get("METASEARCH_CACHE") or platformdirs.user_cache_path("metasearch")
    return Path(chosen).expanduser().absolute()


def cache_limit() -> float:
    """In bytes."""
    given = os.environ.get("METASEARCH_CACHE_GB") or _USUAL_LIMIT_GB
    with suppress(ValueError):
        if (gigabytes := float(str(given).upper().removesuffix("GB").replace(",", "."))) >= 0:
            return gigabytes * 1e9
    raise InputError(f"METASEARCH_CACHE_GB must be a number of gigabytes, not '{given}'")


def shared_job_folder(configured: Path | None) -> Path:
    """Where commands have their own folders, and a cluster's workers find them."""
    return cache_folder(configured) / "jobs"


class Cache:
    """A key is `<kind>-<SHA-256>`. Trouble with the cache costs time and a notice, never a result."""

    def __init__(self, root: Path, notify: Callable[[str], None]) -> None:
        self._root = root
        self._folder = root / f"kept-v{CACHE_FORMAT_VERSION}"
        self._notify = notify
        self._limit = cache_limit()
        self._in_use: set[str] = set()
        self._has_grown = False

    def get(self, key: str, folder: Path) -> Path | None:
        """The entry, as a file in `folder`."""
        path, own = self._folder / f"{key}{SUFFIX}", folder / f"{key}{SUFFIX}"
        self._in_use.add(path.name)
        if own.exists():
            return own
        try:
            link_or_copy(path, own)
        except OSError:
            return None
        if not is_intact(own, key):
            own.unlink()
            self._notify(f"The cache in {self._root} held damaged entries; that work is done again.")
            return None
        with suppress(OSError):
            os.utime(path)  # for `--unused-for`
        return own

    def put(self, key: str, file: Path) -> None:
        path, partial = self._folder / f"{key}{SUFFIX}", self._folder / f"{key}.{uuid.uuid4().hex}.partial"
        self._in_use.add(path.name)
        self._has_grown = True
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            link_or_copy(file, partial)
            try:
                partial.replace(path)
            except PermissionError:  # on Windows, another run is reading the same answer
                if not path.exists():
                    raise
        except OSError as error:
            self.cannot_be_written(error.strerror)
        finally:
            with suppress(OSError):
                partial.unlink()

    def remove(self, key: str) -> None:
        with suppress(OSError):
            (self._folder / f"{key}{SUFFIX}").unlink()

    def cannot_be_written(self, cause: str | None) -> None:
        self._notify(f"The cache in {self._root} cannot be written ({cause}); a rerun will do this work again.")

    def trim(self, finished: bool) -> None:
        """Keep within the limit. Rescoring goes first, then what no command has used for longest. What this command
        used stays, except for its rescoring once it has `finished`."""
        if not self._has_grown:
            return
        files = sorted(self._files(), key=lambda file: (_kind(file[0]) != RESCORING, file[1].st_mtime))
        excess = sum(status.st_size for _, status in files) - self._limit
        for path, status in files:
            left_by_a_kill = path.suffix == ".partial" and time.time() - status.st_mtime > _DAY
            may_go = path.name not in self._in_use or (finished and _kind(path) == RESCORING)
            if left_by_a_kill or (path.suffix != ".partial" and excess > 0 and may_go):
                with suppress(OSError):
                    path.unlink()
                    excess -= status.st_size

    def usage(self) -> dict[str, tuple[int, int]]:
        """By kind, which for hits is the engine: the number of entries and their bytes."""
        totals: dict[str, tuple[int, int]] = {}
        for path, status in self._files():
            entries, size = totals.get(_kind(path), (0, 0))
            totals[_kind(path)] = entries + (path.suffix != ".partial"), size + status.st_size
        return dict(sorted(totals.items()))

    def clear(self, unused_days: float = 0) -> tuple[int, int]:
        """The number of files removed and their bytes. Files that are not ours stay."""
        removed = size = 0
        for path, status in self._files():
            if not unused_days or time.time() - status.st_mtime > unused_days * _DAY:
                with suppress(FileNotFoundError):
                    path.unlink()
                    removed, size = removed + 1, size + status.st_size
        return removed, size

    def _files(self) -> Iterator[tuple[Path, os.stat_result]]:
        for path in self._root.glob("*-v[0-9]/*"):
            if _OUR_FILE.fullmatch(path.name):
                try:
                    status = path.stat()
                except FileNotFoundError:
                    continue
                yield path, status


def _kind(path: Path) -> str:
    return path.name.rpartition("-")[0]
