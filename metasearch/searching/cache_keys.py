"""Everything that an engine's answers depend on, as one key."""

import hashlib
import inspect
import sys
from contextlib import suppress
from pathlib import Path

from metasearch.host.registry import Registry
from metasearch.searching.engines import ChosenEngine
from metasearch.version import __version__


def engine_build(chosen: ChosenEngine, registry: Registry) -> dict[str, str]:
    """What must be the same on two machines for them to give the same answers."""
    return {
        "metasearch version": __version__,
        "version": chosen.installation.version,
        "plugin version": registry.find("engine", chosen.engine.name).version,
        "plugin source": _source_fingerprint(type(chosen.engine)),
    }


def engine_identity(chosen: ChosenEngine, registry: Registry) -> str:
    """An alias's name is no part of it: the same search under another name is found again."""
    return repr((engine_build(chosen, registry), chosen.engine.settings.model_dump(), chosen.search))


def cache_key(engine_name: str, identity: str, *fingerprints: str) -> str:
    return f"{engine_name}-{hashlib.sha256(repr((identity, fingerprints)).encode()).hexdigest()}"


def _source_fingerprint(plugin: type) -> str:
    """Of the plugin's file and, in a package, the files beside it: an author's edit must not meet old answers."""
    summary = hashlib.sha256(plugin.__qualname__.encode())
    with suppress(OSError, TypeError):  # a class typed into a notebook has no file
        path = Path(inspect.getfile(plugin))
        in_package = getattr(sys.modules.get(plugin.__module__), "__package__", "")
        for source in sorted(path.parent.glob("*.py")) if in_package else [path]:
            summary.update(source.read_bytes())
    return summary.hexdigest()[:16]
