"""Which engines a run uses."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from metasearch.errors import EngineError, InputError, MetasearchError, PluginError
from metasearch.host.kinds.engine import Engine, Installation
from metasearch.host.profiles import engine_search_settings
from metasearch.host.registry import Registry
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import Notify


@dataclass(frozen=True)
class ChosenEngine:
    """An installed engine, with the search settings that it will use and the limitations that it reports for them."""

    name: str
    """Its name in this run, which may be an alias."""
    engine: Engine
    installation: Installation
    search: SearchSettings
    limitations: tuple[str, ...]


def choose_engines(
    registry: Registry, settings: Settings, notify: Notify, keep_going: bool = False, selenocysteine: bool = False
) -> list[ChosenEngine]:
    """Return the engines that the settings name, or else every usable default engine and every alias.

    An engine that the user asked for and that cannot be used is an error, unless it is broken and `keep_going` is set.
    """
    named = settings.engines
    if named is not None and not named:
        raise InputError("the list of engines is empty")
    aliases = [name for name, table in settings.options.get("engine", {}).items() if "plugin" in table]
    defaults = [each.name for each in registry.registrations("engine") if each.item.by_default]
    chosen = []
    for name in dict.fromkeys(named or defaults + aliases):
        asked_for = bool(named) or name in aliases or _has_own_program(name, settings)
        try:
            if engine := examine_engine(name, registry, settings, selenocysteine):
                chosen.append(engine)
            elif asked_for:
                hint = (
                    registry.create("engine", name, settings).install_hint or "`metasearch doctor` shows what is found"
                )
                raise InputError(f"the engine '{name}' was not found. To get it: {hint}")
        except MetasearchError as error:
            if asked_for and not (keep_going and isinstance(error, EngineError | PluginError)):
                raise
            notify(f"The engine '{name}' is left out: {str(error).rstrip('.')}.")
    if not chosen:
        raise InputError("no search engine can run. `metasearch doctor` shows how to install one")
    return chosen


def for_activations(chosen: ChosenEngine, activations: Iterable[str]) -> ChosenEngine:
    """Return the engine with its limitations for these fragmentation methods added, if `activation` is "auto"."""
    sentences = list(chosen.limitations)
    if chosen.search.activation == "auto":
        for activation in sorted(set(activations) & {"ETD", "ECD", "EThcD"}):
            sentences += chosen.engine.limitations(chosen.search.model_copy(update={"activation": activation}))
    return replace(chosen, limitations=tuple(dict.fromkeys(sentences)))


def quick_engines(registry: Registry, settings: Settings) -> tuple[str, ...]:
    """Return the names of the installed engines that are fast enough for trial searches and later passes."""
    names = (each.name for each in registry.registrations("engine") if each.item.quick)
    return tuple(name for name in names if registry.create("engine", name, settings).detect())


def _has_own_program(name: str, settings: Settings) -> bool:
    return "executable" in settings.options.get("engine", {}).get(name, {})


def examine_engine(
    name: str, registry: Registry, settings: Settings, selenocysteine: bool = False
) -> ChosenEngine | None:
    """Create an engine plugin, and ask it for its installation and limitations. Return None if it is not installed.

    `selenocysteine` says whether the proteins contain the residue U.
    """
    search = engine_search_settings(settings, name, selenocysteine)
    try:
        engine = registry.create("engine", name, settings)
        installation = engine.detect()
        if installation is None:
            return None
        limitations = engine.limitations(search)
    except MetasearchError:
        raise
    except Exception as error:
        raise PluginError(f"the engine '{name}' failed with {type(error).__name__}: {error}") from error
    if not isinstance(installation, Installation):
        raise PluginError(f"the engine '{name}': detect must return an Installation or None, not {installation!r}")
    if not isinstance(limitations, list | tuple) or not all(isinstance(each, str) for each in limitations):
        raise PluginError(f"the engine '{name}': limitations must return a list of sentences, not {limitations!r}")
    return ChosenEngine(name, engine, installation, search, tuple(limitations))
