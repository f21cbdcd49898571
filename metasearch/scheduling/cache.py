"""The cache of finished work for later commands: parsed spectra, inferred settings, hits, and the steps of rescoring.

An entry is one file, which is checked for damage when it is fetched. A command works on hard links (or copies) in a
folder of its own. So it sees all of an entry or nothing, needs no lock, and loses nothing when another command clears
the cache.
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
"""The kind of entry that only serves to resume a killed command. These are deleted first when the cache is too
large."""
_OUR_FILE = re.compile(r".+-[0-9a-f]{64}\.(kept|hits|[0-9a-f]{32}\.partial)")
_DAY = 24 * 3600
_USUAL_LIMIT_GB = 10.0


def cache_folder(configured: Path | None) -> Path:
    """Return the cache's folder: the `configured` one, or else METASEARCH_CACHE, or else the platform's usual place."""
    chosen = configured or os.environ.get("METASEARCH_CACHE") or platformdirs.user_cache_path("metasearch")
    return Path(chosen).expanduser().absolute()


def cache_limit() -> float:
    """Return the size in bytes to which the cache is trimmed. METASEARCH_CACHE_GB sets it."""
    given = os.environ.get("METASEARCH_CACHE_GB") or _USUAL_LIMIT_GB
    with suppress(ValueError):
        if (gigabytes := float(str(given).upper().removesuffix("GB").replace(",", "."))) >= 0:
            return gigabytes * 1e9
    raise InputError(f"METASEARCH_CACHE_GB must be a number of gigabytes, not '{given}'")


def shared_job_folder(configured: Path | None) -> Path:
    """Return the folder in which commands make their working folders, and where a cluster's workers find them."""
    return cache_folder(configured) / "jobs"


class Cache:
    """A folder of files, each under a key of the form `<kind>-<SHA-256>`.

    Trouble with the cache costs time and gives a notice, but never changes or prevents a result.
    """

    def __init__(self, root: Path, notify: Callable[[str], None]) -> None:
        self._root = root
        self._folder = root / f"kept-v{CACHE_FORMAT_VERSION}"
        self._notify = notify
        self._limit = cache_limit()
        self._in_use: set[str] = set()
        self._has_grown = False

    def get(self, key: str, folder: Path) -> Path | None:
        """Link or copy the entry into `folder`, and return its path there. Return None if it is missing or damaged."""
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
            os.utime(path)  # `--unused-for` and `trim` take this as the time of last use.
        return own

    def put(self, key: str, file: Path) -> None:
        """Add a file to the cache, atomically. If that fails, a notice is given and nothing is raised."""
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
        """Delete entries until the cache is within its limit: those of rescoring first, then the least recently used.

        The entries that this command used are spared, except for those of its rescoring once it has `finished`.
        """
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
        """Return the number of entries and their bytes, for each kind of entry. The kind of hits is the engine's
        name."""
        totals: dict[str, tuple[int, int]] = {}
        for path, status in self._files():
            entries, size = totals.get(_kind(path), (0, 0))
            totals[_kind(path)] = entries + (path.suffix != ".partial"), size + status.st_size
        return dict(sorted(totals.items()))

    def clear(self, unused_days: float = 0) -> tuple[int, int]:
        """Delete the entries that have not been used for `unused_days`, or all of them by default.

        Returns the number of files removed and their bytes. Files that metasearch did not write are left alone.
        """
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
