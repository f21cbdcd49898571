"""Which version of the code does a piece of work. Cached work is reused only by the same version, and the workers of a
cluster must have that version too."""

import hashlib
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from metasearch.errors import InputError
from metasearch.host.registry import Registry
from metasearch.scheduling.source_files import source_checksum, source_files
from metasearch.scheduling.store import cache_key, temporary_key

_LIBRARIES = ("numba", "numpy", "pandas", "scikit-learn", "scipy")


@dataclass(frozen=True)
class CodeVersion:
    plugins: tuple[tuple[str, str], ...]
    """The kind and the name of each plugin that takes part."""
    checksum: str
    """A hash of the core, the main libraries and those plugins. It is empty if a plugin has no source file, like a
    class that was typed into a notebook."""

    @classmethod
    def of(cls, plugins: Iterable[tuple[str, str]], registry: Registry) -> "CodeVersion":
        plugins = tuple(plugins)
        found = [registry.find(kind, name) for kind, name in plugins]
        sources = [_plugin_source(each.item) for each in found]
        described = repr((_core(), sources, [each.version for each in found]))
        return cls(plugins, hashlib.sha256(described.encode()).hexdigest() if all(sources) else "")

    def key(self, kind: str, *ingredients: object) -> str:
        """A cache key for work by this code. It is temporary if a later command could not recognise the code."""
        return cache_key(kind, self.checksum or temporary_key(), *ingredients)

    def require_on_worker(self, registry: Registry) -> None:
        """Raise InputError unless the worker that has this registry runs the same code."""
        try:
            theirs = CodeVersion.of(self.plugins, registry)
        except InputError as error:
            raise InputError(f"the worker lacks a plugin: {error}") from None
        if theirs != self:
            raise InputError(
                f"the worker has another version of metasearch, a plugin, or one of {', '.join(_LIBRARIES)}"
            )


@cache
def library_versions() -> list[str]:
    """The versions of all our dependencies, among them those that read instrument files. Workers may have others."""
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
    return source_checksum(plugin) if is_named and source_files(plugin) else ""


@cache
def _core() -> str:
    summary = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        summary.update(path.read_bytes())
    return summary.hexdigest()
