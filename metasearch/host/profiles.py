"""Building the settings from a profile and command-line flags, and writing settings back as a profile."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from metasearch.chemistry.stacking import in_place_of_labels, summed_fixed, with_labelled_forms, with_selenocysteine
from metasearch.errors import InputError
from metasearch.host.plugin_names import with_registered_names
from metasearch.host.profile_files import Layer, read_layers
from metasearch.host.registry import Registry
from metasearch.model.run_settings import AUTO, INFERRED_KEYS, search_with, without_auto
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import PROFILE_FORMAT_VERSION, Settings
from metasearch.model.validation import validated


def resolve_settings(profile: str | Path | None, overrides: Mapping[str, Any], registry: Registry) -> Settings:
    """Return the settings of `profile` with `overrides` applied on top.

    `overrides` has dotted keys or nested tables. Tables are merged, and lists are replaced.
    """
    layers = [] if profile is None else read_layers(profile, registry)
    layers.append(Layer(_nested(overrides), None))
    try:
        return _settings_of(layers, registry)
    except InputError as error:
        raise InputError(str(error), _origin(str(error), layers, registry)) from None


def engine_search_settings(settings: Settings, engine: str, selenocysteine: bool = False) -> SearchSettings:
    """Return the search settings that an engine is given: the run's, with `[options.engine.<engine>.search]` on top.

    An isotope label and another modification of its site are summed into one, and a modification that displaces a fixed
    label is given as the difference. `selenocysteine` says that the proteins contain U.
    """
    section = f"options.engine.{engine}.search"
    own = settings.options.get("engine", {}).get(engine, {}).get("search", {})
    if not isinstance(own, Mapping):
        raise InputError(f"{section} must be a table of search settings")
    search = validated(SearchSettings, dict(settings.search) | dict(own), section) if own else settings.search
    fixed, variable = search.fixed_mods, search.variable_mods
    if selenocysteine:
        fixed, variable = with_selenocysteine(fixed, variable)
    spelled_out = {
        "fixed_mods": summed_fixed(fixed),
        "variable_mods": in_place_of_labels(with_labelled_forms(variable), fixed),
    }
    return search.model_copy(update={key: mods for key, mods in spelled_out.items() if mods != getattr(search, key)})


def settings_to_toml(settings: Settings) -> str:
    """Return a profile that states every setting, so that it gives the same results when defaults change."""
    values = _without_none(settings.model_dump(mode="json"))
    given = settings.search.model_fields_set
    if not {"precursor_tol", "fragment_tol"} <= given:
        values["search"] |= {key: AUTO for key in INFERRED_KEYS if key not in given}
    stated = {key: value for key, value in values.items() if value not in ({}, "")}
    return tomli_w.dumps({"format_version": PROFILE_FORMAT_VERSION, **stated})


def _settings_of(layers: Sequence[Layer], registry: Registry) -> Settings:
    values: dict[str, Any] = {}
    for layer in layers:
        values = _merged(_no_longer_widened(layer, _ready_for(layer, values)), layer.values)
    if isinstance(search := values.get("search"), dict):
        values["search"] = without_auto(search)
    for key in [key for key in values if key not in (*Settings.model_fields, *SearchSettings.model_fields)]:
        if options := registry.options_named(key):
            raise InputError(f"unknown setting '{key}'. Did you mean {' or '.join(map(repr, options))}?")
    settings = with_registered_names(validated(Settings, values), registry)
    registry.check_options(settings)
    for engine in settings.options.get("engine", {}):
        engine_search_settings(settings, engine)
    for name in settings.runs:
        search_with([name], settings)
    return settings


def _no_longer_widened(layer: Layer, values: dict[str, Any]) -> dict[str, Any]:
    """Return the inherited `values`, with the search settings that `layer` gives explicitly removed from `widen`."""
    widen, runs = values.get("widen"), layer.values.get("runs")
    if not isinstance(widen, list | tuple):
        return values
    tables = [layer.values.get("search"), *(runs.values() if isinstance(runs, dict) else ())]
    later = [key for table in tables if isinstance(table, dict) for key in table]
    return values | {"widen": [key for key in widen if key not in keys_fixed_by(later)]}


def keys_fixed_by(given: Iterable[str]) -> list[str]:
    """Return the search settings that these keys fix. Giving an `enzyme` fixes the `specificity`."""
    return ["specificity" if key == "enzyme" else key for key in given]


def _ready_for(layer: Layer, values: dict[str, Any]) -> dict[str, Any]:
    """Return the inherited `values`, with any specificity taken out of the enzyme's name if `layer` gives its own.

    Otherwise an inherited "semi-trypsin" would overrule the `specificity` of the later layer.
    """
    earlier, later = values.get("search"), layer.values.get("search")
    if isinstance(earlier, dict) and isinstance(later, dict) and "enzyme" in earlier and "specificity" in later:
        plain = validated(SearchSettings, {"enzyme": earlier["enzyme"]}, "search").enzyme
        return _merged(values, {"search": {"enzyme": plain}})
    return values


def _origin(fault: str, layers: Sequence[Layer], registry: Registry) -> Path | None:
    """Return the file that introduced the error `fault`: without it and the later layers, that error is gone.

    Return None if the command line introduced it.
    """
    for count in range(len(layers) - 1, 0, -1):
        try:
            _settings_of(layers[:count], registry)
        except InputError as error:
            if str(error) == fault:
                continue
        return layers[count].path
    return layers[0].path


def _nested(overrides: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in _without_none(overrides).items():
        for part in reversed(key.split(".")):
            value = {part: value}
        values = _merged(values, value)
    return values


def _merged(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for key, value in above.items():
        both_tables = isinstance(value, Mapping) and isinstance(below.get(key), Mapping)
        merged[key] = _merged(below[key], value) if both_tables else value
    return merged


def _without_none(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _without_none(value) if isinstance(value, Mapping) else value
        for key, value in table.items()
        if value is not None
    }
