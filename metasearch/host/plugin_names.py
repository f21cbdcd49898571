"""Plugins' names as people type them: `mzTab`, `Comet`, `X!Tandem`, `decoy_guided`."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from metasearch.host.registry import Registry
from metasearch.model.settings import NO_QUANTIFIER, Settings

_LISTS = {"engines": "engine", "passes": "pass", "features": "feature", "writers": "writer"}
_FULL_NAMES = {"mzidentml": "mzid", "xtandem": "tandem"}


def spelled_as(typed: str, names: Collection[str]) -> str:
    """Return the one name that differs from `typed` only in letter case and punctuation, or else `typed` itself."""
    wanted = _plain(typed)
    alike = {name for name in names if _plain(name) in (wanted, _FULL_NAMES.get(wanted))}
    return alike.pop() if len(alike) == 1 and typed not in names else typed


def registered_name(kind: str, typed: str, registry: Registry, aliases: Iterable[str] = ()) -> str:
    return spelled_as(typed, [*(each.name for each in registry.registrations(kind)), *aliases])


def with_registered_names(settings: Settings, registry: Registry) -> Settings:
    """Return the settings with every plugin's name spelled as it is registered."""
    aliases = [name for name, table in settings.options.get("engine", {}).items() if "plugin" in table]

    def name_of(kind: str, typed: str) -> str:
        return registered_name(kind, typed, registry, aliases if kind == "engine" else ())

    options: dict[str, dict[str, dict[str, Any]]] = {kind: {} for kind in settings.options}
    for kind, tables in settings.options.items():
        for name, table in tables.items():
            options[kind].setdefault(name_of(kind, name), {}).update(table)
    named: dict[str, Any] = {"options": options, "combiner": name_of("combiner", settings.combiner)}
    if settings.learner:
        named["learner"] = name_of("learner", settings.learner)
    if settings.quantifier:
        named["quantifier"] = registered_name("quantifier", settings.quantifier, registry, [NO_QUANTIFIER])
    if isinstance(scorer := settings.pmf.get("scorer"), str):
        named["pmf"] = settings.pmf | {"scorer": name_of("scorer", scorer)}
    for key, listed in _LISTS.items():
        if names := getattr(settings, key):
            named[key] = tuple(dict.fromkeys(name_of(listed, name) for name in names))
    return settings.changed(**{key: value for key, value in named.items() if value != getattr(settings, key)})


def _plain(name: str) -> str:
    return re.sub(r"[\s!_-]", "", name.lower())
