"""What a task has made: on disk, in memory, or both."""

import hashlib
import uuid
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from metasearch.files.packing import pack, unpack
from metasearch.files.work_folders import naming_full_disk

SUFFIX = ".kept"
MAKE_ROOM = "Free some space, or give another --cache-dir (with --no-cache, TMPDIR)"


def key_of(kind: str, *ingredients: object) -> str:
    """The ingredients' `repr` must say all that decides the value."""
    return f"{kind}-{hashlib.sha256(repr(ingredients).encode()).hexdigest()}"


def unique_key(kind: str) -> str:
    """For a value that is never looked for again."""
    return key_of(kind, uuid.uuid4())


def _nothing_shared(name: str) -> object:
    raise LookupError(name)


@dataclass(frozen=True)
class Kept:
    """Some named values. Only their path is sent to another machine."""

    key: str
    path: Path | None
    held: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Kept, (self.key, self.path)

    def load(self, name: str, shared: Callable[[str], object] = _nothing_shared, without: Collection[str] = ()) -> Any:
        if self.held is not None:
            return self.held[name]
        assert self.path is not None
        return unpack(self.path, name, shared, without)

    def resident(self, name: str) -> Any:
        """As `load`, for what task after task needs, such as the proteins: a worker reads it once."""
        return self.held[name] if self.held is not None else _resident(self, name)


@lru_cache(maxsize=3)
def _resident(kept: Kept, name: str) -> Any:
    return kept.load(name)


@dataclass(frozen=True)
class Store:
    folder: Path | None
    """None: nothing is written."""
    holds: bool
    """Whether values also stay in memory."""
    needs_disk: bool = True
    """False if the file only serves the cache, so that a failure to write it loses nothing."""

    def keep(self, key: str, values: Mapping[str, Any], shared: Mapping[str, object] | None = None) -> Kept:
        held = values if self.holds else None
        if self.folder is None:
            return Kept(key, None, held)
        path, partial = self.folder / f"{key}{SUFFIX}", self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            with naming_full_disk(self.folder.parent.parent, MAKE_ROOM):
                pack(partial, key, values, shared or {})
                partial.replace(path)
        except OSError:
            partial.unlink(missing_ok=True)
            if self.needs_disk:
                raise
            return Kept(key, None, held)
        return Kept(key, path, held)
