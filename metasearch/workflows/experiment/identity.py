"""Which code does a piece of work. Kept work is used again only by the same code, and a worker must have it too."""

import hashlib
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from metasearch.errors import InputError
from metasearch.host.registry import Registry
from metasearch.searching.source_files import source_files, source_fingerprint

_LIBRARIES = ("numba", "numpy", "pandas", "scikit-learn", "scipy")


@dataclass(frozen=True)
class Code:
    plugins: tuple[tuple[str, str], ...]
    """Kinds and names."""
    fingerprint: str
    """Empty if a plugin has no source of its own to go by, like a class typed into a notebook."""

    @classmethod
    def of(cls, plugins: Sequence[tuple[str, str]], registry: Registry) -> "Code":
        found = [registry.find(kind, name) for kind, name in plugins]
        sources = [_plugin_source(each.item) for each in found]
        described = repr((_core(), sources, [each.version for each in found]))
        return cls(tuple(plugins), hashlib.sha256(described.encode()).hexdigest() if all(sources) else "")

    def __call__(self, registry: Registry) -> None:
        """Raises InputError on a worker that differs."""
        try:
            theirs = Code.of(self.plugins, registry)
        except InputError as error:
            raise InputError(f"the worker lacks a plugin: {error}") from None
        if theirs != self:
            raise InputError(
                f"the worker has another version of metasearch, a plugin, or one of {', '.join(_LIBRARIES)}"
            )


@cache
def library_versions() -> list[str]:
    """Of everything that we depend on, the instrument makers' formats included. Too strict to ask of a worker."""
    versions = []
    for requirement in _requirements():
        with suppress(PackageNotFoundError):
            versions.append(version(re.split(r"[^\w.-]", requirement)[0]))
    return versions


def _requirements() -> list[str]:
    with suppress(PackageNotFoundError):
        return requires("ms-metasearch") or []
    return []


@lru_cache(maxsize=256)
def _plugin_source(plugin: type) -> str:
    is_named = getattr(sys.modules.get(plugin.__module__), plugin.__qualname__, None) is plugin
    return source_fingerprint(plugin) if is_named and source_files(plugin) else ""


@cache
def _core() -> str:
    summary = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py"), key=Path.as_posix):
        summary.update(path.read_bytes())
    return summary.hexdigest()
