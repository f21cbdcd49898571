"""Search settings that differ from run to run."""

from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.validation import validated

AUTO = "auto"
INFERRED_KEYS = (
    "precursor_tol",
    "precursor_offset_ppm",
    "isotope_errors",
    "fragment_tol",
    "fixed_mods",
    "variable_mods",
)
_MEASURED = INFERRED_KEYS[:4]
_SHARP_DALTONS = 0.1
_USUAL_MZ, _HEAVIEST = 600.0, 10_000.0


def without_auto(table: Mapping[str, Any]) -> dict[str, Any]:
    """A table of search settings without those that are to be inferred."""

    def is_auto(value: Any) -> bool:
        word = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value  # a repeatable flag's list
        return isinstance(word, str) and word.strip().lower() == AUTO

    return {key: value for key, value in table.items() if not (key in INFERRED_KEYS and is_auto(value))}


def tables_for(run: str, file_name: str, settings: Settings, runs: Collection[str]) -> list[str]:
    """Return the keys of `settings.runs` that apply to this run, in the order in which to apply them.

    A key that is the name of one of the experiment's `runs` is not treated as a pattern, and comes last.
    """
    patterns = (key for key in settings.runs if key not in runs)
    matching = [key for key in patterns if key == file_name or fnmatchcase(run, key) or fnmatchcase(file_name, key)]
    return matching + [run] * (run in settings.runs)


def search_with(tables: Sequence[str], settings: Settings) -> SearchSettings:
    """Return `settings.search` with these tables of `settings.runs` applied on top.

    A setting that none of them gives stays unset, so that it can still be inferred from the data.
    """
    search = settings.search
    for name in tables:
        given = {key: getattr(search, key) for key in search.model_fields_set}
        search = validated(SearchSettings, without_auto(given | settings.runs[name]), f"runs.{name}")
    return search


def with_run_settings(settings: Settings, searches: Mapping[str, SearchSettings]) -> Settings:
    """Return settings with the runs' commonest search settings as `search`, and each run's differences in `runs`."""
    kind = Counter(map(kind_of, searches.values())).most_common(1)[0][0]
    usual = Counter(each for each in searches.values() if kind_of(each) == kind).most_common(1)[0][0]
    base = usual.model_dump(mode="json")
    differences = {
        run: {key: value for key, value in search.model_dump(mode="json").items() if value != base[key]}
        for run, search in searches.items()
        if search != usual
    }
    return settings.changed(search=usual, runs={run: table for run, table in differences.items() if table})


def kind_of(search: SearchSettings) -> Hashable:
    """Return a key that is equal for runs that one model can score together, which are runs of one "kind".

    Their settings may differ only in tolerances, precursor offset and isotope errors, and they must have the same class
    of mass accuracy.
    """
    chemistry = tuple(value for key, value in search if key not in _MEASURED)
    return chemistry, search.precursor_tol.unit, search.fragment_tol.in_daltons(_USUAL_MZ) <= _SHARP_DALTONS


def runs_by_kind(searches: Mapping[str, SearchSettings]) -> list[tuple[list[str], SearchSettings]]:
    """Group the runs by `kind_of`. Return each group's runs, and search settings that allow the hits of them all."""
    kinds: dict[Hashable, list[str]] = {}
    for run, search in searches.items():
        kinds.setdefault(kind_of(search), []).append(run)
    return [(runs, covering([searches[run] for run in runs])) for runs in kinds.values()]


def covering(searches: Sequence[SearchSettings]) -> SearchSettings:
    """Return settings that allow every hit of any of these searches, which must all have the same `kind_of`."""
    if all(each == searches[0] for each in searches):
        return searches[0]
    offsets = [each.precursor_offset_ppm for each in searches]
    offset, unit = round((min(offsets) + max(offsets)) / 2, 2), searches[0].precursor_tol.unit
    per_ppm = 1.0 if unit == "ppm" else _HEAVIEST * 1e-6
    widest = max(each.precursor_tol.value + abs(each.precursor_offset_ppm - offset) * per_ppm for each in searches)
    covered = {
        "precursor_tol": Tolerance(round(widest, 4), unit),
        "precursor_offset_ppm": offset,
        "isotope_errors": tuple(sorted({error for each in searches for error in each.isotope_errors})),
        "fragment_tol": max((each.fragment_tol for each in searches), key=lambda each: each.in_daltons(_USUAL_MZ)),
    }
    return searches[0].model_copy(update=covered)
