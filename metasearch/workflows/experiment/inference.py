"""Each run's own search settings: what the profile gives it, and the rest from a trial search of its spectra."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from metasearch.model.proteins import Proteins
from metasearch.model.run_settings import kind_of, runs_by_kind, search_with, tables_for
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import Notify, named_few
from metasearch.scheduling.store import Kept, key_of
from metasearch.searching.cache_keys import engine_build
from metasearch.searching.engines import quick_engines
from metasearch.searching.pieces import fingerprint
from metasearch.searching.trial.guesses import TOO_FEW
from metasearch.searching.trial.open_settings import Inferred, describe, infer_search_settings, is_open
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment import blocks
from metasearch.workflows.experiment.blocks import Run, Share, load_shares
from metasearch.workflows.experiment.identity import Code
from metasearch.workflows.experiment.needs import trial_memory
from metasearch.workflows.experiment.steps import Call, Desk, Steps, Values, relay

_KIND = "settings"
_SPECTRA_TO_STAND_ALONE, _MATCHES_TO_STAND_ALONE = 100, 50
_NOTABLE_PPM = 5.0
_MOST_LISTED = 4


def given_searches(runs: Sequence[Run], settings: Settings, notify: Notify) -> dict[str, SearchSettings]:
    """By run, what the profile and the flags say."""
    names = {run.name for run in runs}
    tables = {run.name: tuple(tables_for(run.name, run.file_name, settings, names)) for run in runs}
    if unused := [key for key in settings.runs if not any(key in own for own in tables.values())]:
        notify(
            f"The settings under [runs] for {named_few(unused)} match no run, such as {runs[0].name}, and are not used."
        )
    searches = {own: search_with(own, settings) for own in set(tables.values())}
    return {name: searches[own] for name, own in tables.items()}


def infer_searches(
    runs: Sequence[Run], given: Mapping[str, SearchSettings], targets: Proteins, context: RunContext
) -> dict[str, SearchSettings]:
    """A run that shows too little by itself is judged with the others like it, or else is given their settings."""
    trials, filled = _Trials(given, targets, context), [run for run in runs if run.spectra]
    impressions = Counter(run.impression for run in filled if run.impression)
    usual = impressions.most_common(1)[0][0] if impressions else ""

    def likeness(run: Run) -> tuple[object, ...]:
        return given[run.name], frozenset(given[run.name].model_fields_set), run.impression or usual

    alone = [run for run in filled if run.spectra >= _SPECTRA_TO_STAND_ALONE and is_open(given[run.name])]
    tried = dict(zip((run.name for run in alone), trials.run([[run] for run in alone]), strict=True))
    strong = [run for run in alone if _inferred(tried[run.name]).matches >= _MATCHES_TO_STAND_ALONE]
    basis = {run.name: tried[run.name] for run in strong}
    pools: dict[tuple[object, ...], list[Run]] = {}
    for run in (run for run in filled if run.name not in basis):
        pools.setdefault(likeness(run), []).append(run)
    again = [pool for pool in pools.values() if len(pool) > 1 or pool[0].name not in tried]
    tried |= {pool[0].name: kept for pool, kept in zip(again, trials.run(again), strict=True)}
    for like, pool in pools.items():
        kept, model = tried[pool[0].name], next((run for run in strong if likeness(run) == like), None)
        if model and _inferred(kept).matches < TOO_FEW:
            names = named_few([run.name for run in pool])
            context.notify(f"{names}: too few spectra match to infer settings, so those of {model.name} are used.")
            kept = basis[model.name]
        basis |= dict.fromkeys((run.name for run in pool), kept)
    said = {kept.key: kept for kept in basis.values()}
    about = {key: [name for name, kept in basis.items() if kept.key == key] for key in said}
    inferred = {key: _inferred(kept).search for key, kept in said.items()}
    for kind in dict.fromkeys(map(kind_of, inferred.values())):
        alike = [key for key, search in inferred.items() if kind_of(search) == kind]
        relay([(about[key], said[key].load("notices")) for key in alike], context.notify, basis)
    searches = {run.name: inferred[basis[run.name].key] for run in filled}
    _tell_differences(searches, context.notify)
    return searches


class _Trials:
    def __init__(self, given: Mapping[str, SearchSettings], targets: Proteins, context: RunContext) -> None:
        settings, registry = context.settings, context.registry
        self._given, self._targets = given, targets
        self._settings = Settings(seed=settings.seed)
        quick = quick_engines(registry, self._settings)[:1] if any(map(is_open, given.values())) else ()
        engines = context.searcher().engines(self._settings.changed(engines=quick)) if quick else []
        code = Code.of([("engine", name) for name in quick], registry)
        self._steps = Steps.wherever_possible(context, "Inferring settings", code, hold=True)
        builds = [engine_build(each, registry) for each in engines]
        self._identity = code.fingerprint, builds, settings.seed, fingerprint(targets.residues, targets.offsets)
        self._proteins = self._steps.shared(key_of("targets", self._identity), proteins=targets)

    def run(self, pools: Sequence[Sequence[Run]]) -> list[Kept]:
        return self._steps.run("Inferring settings", [self._call(pool) for pool in pools])

    def _call(self, pool: Sequence[Run]) -> Call:
        given, shares = self._given[pool[0].name], [run.shares[0] for run in pool]
        step = -(-sum(len(share.rows) for share in shares) // blocks.BLOCK_SIZE)
        spectra = [share.identity for share in shares]
        return Call(
            step=partial(_infer, [share.thinned(step) for share in shares], self._proteins),
            settings=self._settings.changed(search=given),
            memory=trial_memory(sum(share.size for share in shares) // step, self._targets),
            key=key_of(_KIND, self._identity, spectra, given, sorted(given.model_fields_set)),
        )


def _infer(shares: Sequence[Share], proteins: Kept, desk: Desk) -> Values:
    spectra, context = replace(load_shares(shares), ms1=None), desk.context
    return {
        "inferred": infer_search_settings(spectra, proteins.resident("proteins"), context.searcher(), context.settings)
    }


def _inferred(kept: Kept) -> Inferred:
    inferred: Inferred = kept.load("inferred")
    return inferred


def _tell_differences(searches: Mapping[str, SearchSettings], notify: Notify) -> None:
    """Runs of one kind may differ by chance, so only the names of those settings are given."""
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
