"""Numba's cache files for one kernel, protected by a lock and a checksum.

Numba itself runs whatever it finds in its cache: a damaged file crashes it, and two processes can mix up their entries.
"""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, Timeout

from metasearch.notices import log

_PATIENCE_SECONDS = 120
_ADVICE = "so every start compiles anew. Set NUMBA_CACHE_DIR to a folder that you can write"
_warned = False


class KernelCache:
    """The cache files of one kernel. A `.seal` file has the checksum of their contents and the kernel's source."""

    def __init__(self, folder: Path, name: str, fingerprint: bytes) -> None:
        python = f"py{sys.version_info.major}{sys.version_info.minor}"
        self.folder = folder
        self._pattern = f"{name}-*.{python}*.nb[ic]"
        self._seal, self._lock = folder / f"{name}.{python}.seal", folder / f"{name}.{python}.lock"
        self._fingerprint = fingerprint

    @classmethod
    def of(cls, dispatcher: Any, fingerprint: bytes) -> "KernelCache | None":
        """Turn on the dispatcher's cache in the first writable folder, and return its store. None if there is none."""
        function, chosen = dispatcher.py_func, numba.config.CACHE_DIR
        source = Path(function.__code__.co_filename)
        try:
            for place in _places(chosen):
                numba.config.CACHE_DIR = place
                with suppress(RuntimeError, OSError):
                    dispatcher.enable_caching()
                    name = f"{source.stem}.{function.__qualname__}".replace("<", "").replace(">", "")
                    return cls(Path(dispatcher.stats.cache_path), name, fingerprint)
        finally:
            numba.config.CACHE_DIR = chosen
        if source.exists():
            warn_once(None, None)
        return None

    def is_filled(self) -> bool:
        """Return whether there are cache files, and whether they are undamaged and up to date."""
        try:
            return self._seal.read_bytes() == self._checksum() != self._fingerprint
        except OSError:
            return False

    def is_busy(self) -> bool:
        """Return whether the lock is taken, which means that the kernel is being compiled or loaded."""
        try:
            with FileLock(self._lock, blocking=False):
                return False
        except (OSError, NotImplementedError) as error:
            return isinstance(error, Timeout)

    @contextmanager
    def opened(self) -> Iterator[bool]:
        """Lock the store, and yield whether it has valid files to load. New files get their checksum on leaving.

        It first waits for any process that is compiling this kernel, and deletes files that are not valid.
        """
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # without the lock, the checksum still detects damage
                stack.enter_context(FileLock(self._lock, timeout=_PATIENCE_SECONDS))
            if not (is_filled := self.is_filled()):
                for path in self._files():
                    path.unlink(missing_ok=True)
            before = self._files()
            yield is_filled
            if self._files() != before:
                try:
                    self._seal.write_bytes(self._checksum())
                except OSError as error:
                    warn_once(self.folder, error)

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob(self._pattern))

    def _checksum(self) -> bytes:
        checksum = self._fingerprint
        for path in self._files():
            checksum = hashlib.sha256(checksum + path.read_bytes()).digest()
        return checksum


def warn_once(folder: Path | None, error: OSError | None) -> None:
    """Warn, once in each process, that compiled code cannot be cached."""
    global _warned
    if not _warned:
        where = f"in {folder} ({error.strerror})" if error else "in the install, the home or the temporary folder"
        log.warning("Compiled code cannot be kept %s, %s.", where, _ADVICE)
    _warned = True


def _places(chosen: str) -> Iterator[str]:
    """Yield the values to try for Numba's `CACHE_DIR`, in order.

    With the first, Numba itself tries the chosen folder, the install and the user's cache folder. Our fallbacks are a
    folder in `METASEARCH_CACHE`, and a private temporary folder.
    """
    yield chosen
    if cache := os.environ.get("METASEARCH_CACHE"):
        yield str(Path(cache).expanduser().absolute() / "compiled")
    with suppress(OSError, KeyError, ImportError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir(), f"metasearch-compiled-{user}")
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        # The files in it are executed, so nobody else may be able to write there.
        if os.name != "posix" or (status.st_uid == user and not status.st_mode & 0o022):
            yield str(folder)
