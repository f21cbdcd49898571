"""Everything that an engine's answers depend on."""

from metasearch.host.registry import Registry
from metasearch.scheduling.source_files import source_checksum
from metasearch.searching.engines import ChosenEngine
from metasearch.version import __version__


def engine_build(chosen: ChosenEngine, registry: Registry) -> dict[str, str]:
    """What must be the same on two machines for them to give the same answers."""
    return {
        "metasearch version": __version__,
        "version": chosen.installation.version,
        "plugin version": registry.find("engine", chosen.engine.name).version,
        "plugin source": source_checksum(type(chosen.engine)),
    }


def engine_identity(chosen: ChosenEngine, registry: Registry) -> str:
    """An alias's name is no part of it: the same search under another name is found again."""
    return repr((engine_build(chosen, registry), chosen.engine.settings.model_dump(), chosen.search))
