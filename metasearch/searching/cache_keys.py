"""Everything that an engine's answers depend on."""

from metasearch.host.registry import Registry
from metasearch.scheduling.source_files import source_checksum
from metasearch.searching.engines import ChosenEngine
from metasearch.version import __version__


def engine_build(chosen: ChosenEngine, registry: Registry) -> dict[str, str]:
    """Return the versions and the checksum that must be equal on two machines for an engine to give the same hits."""
    return {
        "metasearch version": __version__,
        "version": chosen.installation.version,
        "plugin version": registry.find("engine", chosen.engine.name).version,
        "plugin source": source_checksum(type(chosen.engine)),
    }


def engine_identity(chosen: ChosenEngine, registry: Registry) -> str:
    """Return the engine's part of a cache key: its build, its options and its search settings.

    An alias is left out, so that the same search under another name is still found in the cache.
    """
    return repr((engine_build(chosen, registry), chosen.engine.settings.model_dump(), chosen.search))
