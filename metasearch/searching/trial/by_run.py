"""Each run's own search settings: what the profile gives it, and the rest from a trial search of its spectra."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from metasearch.model.proteins import Proteins
from metasearch.model.run_settings import kind_of, runs_by_kind, search_with, tables_for
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import Notify, RunNotices, named_few, notify_by_run
from metasearch.preparing import runs as stored_runs
from metasearch.preparing.runs import Run, RunPart, load_spectra
from metasearch.scheduling.code_version import CodeVersion
from metasearch.scheduling.estimates import trial_memory
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.scheduler import Answer, Scheduler, Step
from metasearch.scheduling.store import checksum
from metasearch.searching.cache_keys import engine_build
from metasearch.searching.coordinator import Searcher
from metasearch.searching.engines import quick_engines
from metasearch.searching.trial.guesses import TOO_FEW
from metasearch.searching.trial.open_settings import Inferred, describe, infer_search_settings, is_open

_SPECTRA_TO_STAND_ALONE, _MATCHES_TO_STAND_ALONE = 100, 50
_NOTABLE_PPM = 5.0
_MOST_LISTED = 4


def given_searches(runs: Sequence[Run], settings: Settings, notify: Notify) -> dict[str, SearchSettings]:
    """The search settings that the profile and the flags give each run. What they leave open is not yet filled in."""
    names = {run.name for run in runs}
    tables = {run.name: tuple(tables_for(run.name, Path(run.path).name, settings, names)) for run in runs}
    if unused := [key for key in settings.runs if not any(key in own for own in tables.values())]:
        notify(
            f"The settings under [runs] for {named_few(unused)} match no run, such as {runs[0].name}, and are not used."
        )
    searches = {own: search_with(own, settings) for own in set(tables.values())}
    return {name: searches[own] for name, own in tables.items()}


def likeness_of(runs: Sequence[Run], given: Mapping[str, SearchSettings]) -> dict[str, Hashable]:
    """For each run, a value that is equal for runs whose open settings may be inferred together."""
    types = Counter(run.spectrum_type for run in runs if run.spectrum_type)
    usual = types.most_common(1)[0][0] if types else ""
    return {
        run.name: (given[run.name], frozenset(given[run.name].model_fields_set), run.spectrum_type or usual)
        for run in runs
    }


def infer_searches(
    runs: Sequence[Run], given: Mapping[str, SearchSettings], targets: Proteins, seed: int, scheduler: Scheduler
) -> dict[str, SearchSettings]:
    """Fill in the open settings of each run that has spectra.

    A run with too few matches of its own is searched together with the others like it. If that fails too, it is given
    the settings of a similar run that has enough.
    """
    trials, filled = _TrialSearches(given, targets, seed, scheduler), [run for run in runs if run.spectra]
    likeness = likeness_of(filled, given)
    alone = [run for run in filled if run.spectra >= _SPECTRA_TO_STAND_ALONE and is_open(given[run.name])]
    tried = dict(zip((run.name for run in alone), trials.run([[run] for run in alone]), strict=True))
    strong = [run.name for run in alone if tried[run.name].value.matches >= _MATCHES_TO_STAND_ALONE]
    trial_of = {name: name for name in strong}  # Each trial search goes by the name of its first run.
    pools: dict[Hashable, list[Run]] = {}
    for run in (run for run in filled if run.name not in trial_of):
        pools.setdefault(likeness[run.name], []).append(run)
    again = [pool for pool in pools.values() if len(pool) > 1 or pool[0].name not in tried]
    tried |= {pool[0].name: answer for pool, answer in zip(again, trials.run(again), strict=True)}
    for like, pool in pools.items():
        names, similar = [run.name for run in pool], next((name for name in strong if likeness[name] == like), None)
        trial_of |= dict.fromkeys(names, names[0])
        if similar and tried[names[0]].value.matches < TOO_FEW:
            scheduler.notify(
                f"{named_few(names)}: too few spectra match to infer settings, so those of {similar} are used."
            )
            trial_of |= dict.fromkeys(names, similar)
    by_kind: dict[Hashable, list[RunNotices]] = {}
    for name, trial in trial_of.items():
        by_kind.setdefault(kind_of(tried[trial].value.search), []).append(RunNotices([name], tried[trial].notices))
    for notices in by_kind.values():
        notify_by_run(notices, trial_of, scheduler.notify)
    searches = {run.name: tried[trial_of[run.name]].value.search for run in filled}
    notify_of_differences(searches, scheduler.notify)
    return searches


class _TrialSearches:
    def __init__(self, given: Mapping[str, SearchSettings], targets: Proteins, seed: int, scheduler: Scheduler) -> None:
        registry, self._given, self._settings = scheduler.registry, given, Settings(seed=seed)
        quick = quick_engines(registry, self._settings)[:1] if any(map(is_open, given.values())) else ()
        engines = Searcher(scheduler).engines(self._settings.changed(engines=quick)) if quick else []
        code = CodeVersion.of([("engine", name) for name in quick], registry)
        builds = [engine_build(each, registry) for each in engines]
        self._key = partial(code.key, "settings", builds, seed, checksum(targets.residues, targets.offsets))
        self._scheduler = scheduler.on_cluster("Inferring settings", code)
        self._targets = scheduler.workspace.share(targets)

    def run(self, pools: Sequence[Sequence[Run]]) -> list[Answer[Inferred]]:
        """Make one trial search for each pool of runs."""
        return self._scheduler.run("Inferring settings", [self._step(pool) for pool in pools])

    def _step(self, pool: Sequence[Run]) -> Step[Inferred]:
        given, parts = self._given[pool[0].name], [run.parts[0] for run in pool]
        stride = -(-sum(len(part.rows) for part in parts) // stored_runs.BLOCK_SIZE)
        sample = [part.take(slice(None, None, stride)) for part in parts]
        return Step(
            partial(_infer, sample, self._targets, self._settings.changed(search=given)),
            trial_memory(sum(part.bytes for part in sample), len(self._targets.load().residues)),
            self._key([part.identity for part in parts], given, sorted(given.model_fields_set)),
        )


def _infer(parts: Sequence[RunPart], targets: Stored[Proteins], settings: Settings, scheduler: Scheduler) -> Inferred:
    return infer_search_settings(replace(load_spectra(parts), ms1=None), targets.load(), Searcher(scheduler), settings)


def notify_of_differences(searches: Mapping[str, SearchSettings], notify: Notify) -> None:
    """Say how the runs' settings differ. Runs of one kind may differ by chance, so for them no values are given."""
    kinds = runs_by_kind(searches)
    keys = _differing([search for _, search in kinds])
    facts = [f"{named_few(runs)}: {describe(each, keys)}." for runs, each in kinds]
    facts = facts[:_MOST_LISTED] if len(facts) > 1 else []
    if lesser := [key for key in _differing(list(searches.values())) if key not in keys]:
        facts.append(f"They{' also' * bool(facts)} differ in {' and '.join(lesser)}.")
    offsets = [each.precursor_offset_ppm for each in searches.values()]
    if max(offsets) - min(offsets) > _NOTABLE_PPM:
        facts.append(f"Their precursor offsets lie between {min(offsets):+g} and {max(offsets):+g} ppm.")
    if facts:
        notify(f"The runs are searched with different settings, which runs.tsv lists. {' '.join(facts)}")


def _differing(searches: Sequence[SearchSettings]) -> list[str]:
    keys = (key for key, value in searches[0] if any(getattr(each, key) != value for each in searches))
    return [key for key in keys if key != "precursor_offset_ppm"]
