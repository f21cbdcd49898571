"""Saving the answers of tasks under keys. Only the store decides whether a value lies in memory or on disk."""

import hashlib
import re
import uuid
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from metasearch.arrays import Array
from metasearch.files.work_folders import naming_full_disk
from metasearch.scheduling.packing import SUFFIX, Stored, Value, pack

MAKE_ROOM = "Free some space, or give another --cache-dir (with --no-cache, TMPDIR)"
_TEMPORARY = "temporary"
_TEMPORARY_KEY = re.compile(_TEMPORARY + "-[0-9a-f]{64}")


def cache_key(kind: str, *ingredients: object) -> str:
    """The key under which a later command can find a value again. The ingredients' `repr` must say all that decides
    the value. If a temporary key is among them, no later command can have the same, so this key is temporary too."""
    text = repr(ingredients)
    return f"{_TEMPORARY if _TEMPORARY_KEY.search(text) else kind}-{hashlib.sha256(text.encode()).hexdigest()}"


def temporary_key() -> str:
    """A new key for a value that only this command needs, and that never goes into the cache."""
    return cache_key(_TEMPORARY, uuid.uuid4())


def is_temporary(key: str) -> bool:
    return bool(_TEMPORARY_KEY.fullmatch(key))


def checksum(*arrays: Array) -> str:
    """A hash of the arrays' contents, for use in a cache key."""
    summary = hashlib.sha256()
    for array in arrays:
        summary.update(f"{array.dtype}{array.shape}".encode())
        summary.update(np.ascontiguousarray(array).data)
    return summary.hexdigest()


@dataclass(frozen=True)
class Store:
    """Saves values and returns handles to them. It is small, so that it can be sent to a worker with a task."""

    folder: Path | None
    """Where the files go. A task's own store has no folder and keeps its values in memory, since they end with it."""

    def save(self, key: str, value: Value) -> Stored[Value]:
        if self.folder is None:
            return replace(Stored.of(value), key=key)
        path, partial = self.folder / f"{key}{SUFFIX}", self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            with naming_full_disk(self.folder.parent.parent, MAKE_ROOM):
                pack(partial, key, value)
                partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        return Stored(key, path)
