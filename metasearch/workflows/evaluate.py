"""`metasearch evaluate`: one search, rescored by every method with every subset of the engines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.evaluating.comparison import ENGINE_ALONE, Comparison, Design, Records
from metasearch.evaluating.iterations import auroc_by_iteration
from metasearch.evaluating.truth import Matches, Truth, View
from metasearch.importing.imported import Imported
from metasearch.importing.into_blocks import with_imported_hits
from metasearch.model.candidates import Candidates
from metasearch.model.proteins import Proteins
from metasearch.model.settings import Settings
from metasearch.notices import Notify, log
from metasearch.passes.block_state import BlockLoader, BlockState
from metasearch.passes.current_pass import CurrentPass, first_states
from metasearch.passes.describing import Described, add_late_features, merge_first_hits
from metasearch.passes.report import PassReport
from metasearch.passes.scoring import Scored, calibrate, score, train
from metasearch.preparing.contaminants import read_contaminants
from metasearch.preparing.known_proteins import find_proteins
from metasearch.scheduling.scheduler import Scheduler
from metasearch.scheduling.store import temporary_key
from metasearch.searching.experiment import Experiment
from metasearch.searching.first_search import add_decoys, search_blocks
from metasearch.workflows.context import RunContext
from metasearch.workflows.planning import plan_search
from metasearch.workflows.run import read_inputs


def evaluate_files(
    spectra: Sequence[Path], fasta: Sequence[Path], design: Design, context: RunContext
) -> tuple[Comparison, Settings]:
    """Returns the comparison, and the settings of the one search that serves every method. That search has no later
    passes, and has the spare decoy set if any of the methods asks for it."""
    given, registry = context.settings.changed(passes=()), context.registry
    methods = [method.configure(given, registry, design.known) for method in design.methods]
    searching = next(
        (own for own in methods if registry.create("combiner", own.combiner, own).spare_decoys), methods[0]
    )
    with context.scheduler() as scheduler:
        read, proteins = read_inputs(spectra, fasta, read_contaminants(given, context.notify), given, scheduler)
        design = replace(design, known=_known_in_fasta(design.known, proteins, context.notify))
        plan = plan_search(read.runs, proteins, searching, scheduler, other_methods=methods)
        experiment = search_blocks(plan, add_decoys(proteins, plan, scheduler), scheduler)
        experiment = with_imported_hits(experiment, Imported(read.runs, {}), scheduler)
        of_search = "search", "runs", "engines", "database_slices"
        settings = given.changed(**{key: getattr(experiment.settings, key) for key in of_search})
        return compare(replace(experiment, settings=settings), design, scheduler), settings


def compare(experiment: Experiment, design: Design, scheduler: Scheduler) -> Comparison:
    """Trials share the search, its decoys and the features. Each has other folds, and reseeds the learners."""
    engines, records = experiment.engines, Records()
    matches = _matches(experiment, design.known, scheduler, scheduler.notify)
    truth = Truth.of(matches, design.judged_ranks)
    view = truth.view(matches)
    for engine in engines:
        records.add(ENGINE_ALONE, engine, 0, view, matches.candidates.main_score(engine))
    _try_methods(experiment, view, design, records, scheduler, all_engines=True)
    on_subsets = [method for method in design.methods if method.on_subsets and design.subset_trials]
    for size in range(1, len(engines)) if on_subsets else ():
        for subset in map(experiment.with_engines, combinations(engines, size)):
            view = truth.view(_matches(subset, design.known, scheduler, lambda notice: None))
            fewer = replace(design, methods=on_subsets, trials=design.subset_trials)
            _try_methods(subset, view, fewer, records, scheduler, all_engines=False)
    return records.comparison(engines, sum(experiment.run_sizes.values()), truth)


def _try_methods(
    experiment: Experiment, view: View, design: Design, records: Records, scheduler: Scheduler, *, all_engines: bool
) -> None:
    engines, registry, states = "+".join(experiment.engines), scheduler.registry, first_states(experiment, scheduler)
    if not len(view.candidates):
        scheduler.notify(f"There is nothing to compare for {engines}: no spectrum was matched.")
        return
    by_features: dict[object, tuple[CurrentPass, dict[BlockState, Described]]] = {}
    for method in design.methods:
        log.info("Evaluating %s on %s", method.label, engines)
        settings = method.configure(experiment.settings, registry, design.known)
        current = _first_pass(experiment, settings, scheduler)
        if (features := (settings.features, current.needs_everything)) not in by_features:
            by_features[features] = current, add_late_features(merge_first_hits(states, current), states, current)
        describing, described = by_features[features]
        notices = set(_report(describing, experiment).notices)
        for trial in range(design.trials):
            current = _first_pass(experiment, settings.changed(seed=settings.seed + trial), scheduler)
            scored = score(described, train(described, current), current)
            report = _report(current, experiment)
            records.add(
                method.label, engines, trial, view, _scores(scored, current), report.method["fell_back_to"] or ""
            )
            notices.update(report.notices)
            if all_engines and not trial:
                records.add_gains(view, _candidates(scored))
                if not report.method["fell_back_to"]:
                    stages = auroc_by_iteration(view, _candidates(scored), registry, settings, scheduler.jobs)
                    records.iterations += [] if stages is None else [stages.assign(method=method.label)]
            scheduler.workspace.discard(current.log.step_keys)
        records.notices += [(method.label, engines, notice) for notice in sorted(notices)]
    scheduler.workspace.discard(key for describing, _ in by_features.values() for key in describing.log.step_keys)


def _first_pass(experiment: Experiment, settings: Settings, scheduler: Scheduler) -> CurrentPass:
    """The first search under other settings. Methods share its steps, so these are kept out of the cache."""
    current = CurrentPass.first(replace(experiment, settings=settings), scheduler.quietly())
    return replace(current, block_keys=[temporary_key() for _ in experiment.blocks])


def _report(current: CurrentPass, experiment: Experiment) -> PassReport:
    return current.log.report([run.name for run in experiment.runs if run.spectra], found_any=True)


def _matches(experiment: Experiment, known: tuple[str, ...], scheduler: Scheduler, notify: Notify) -> Matches:
    current = _first_pass(experiment, experiment.settings.changed(features=()), scheduler)
    merged = merge_first_hits(first_states(experiment, scheduler), current).items()
    matches = Matches.of(
        ((state.block.spectrum_rows, BlockLoader(state).load(own.merged)) for state, own in merged), known
    )
    scheduler.workspace.discard(current.log.step_keys)
    for notice in _report(current, experiment).notices:
        notify(notice)
    return matches


def _scores(scored: Mapping[BlockState, Scored], current: CurrentPass) -> Array:
    """Every candidate's score, block after block. Those of several models are put on one scale, as a run does."""
    lines = calibrate(scored, current) if len({state.block.kind for state in scored}) > 1 else {}
    parts = ((state, BlockLoader(state).load(scored[state].matches)) for state in _in_order(scored))
    return np.concatenate(
        [replace(own, calibration=lines[state]).log_odds if lines else own.scores for state, own in parts]
    )


def _candidates(scored: Mapping[BlockState, Scored]) -> Iterator[Candidates]:
    return (BlockLoader(state).load(scored[state].matches).merged.candidates for state in _in_order(scored))


def _in_order(scored: Mapping[BlockState, Scored]) -> list[BlockState]:
    return sorted(scored, key=lambda state: state.number)


def _known_in_fasta(known: tuple[str, ...], proteins: Proteins, notify: Notify) -> tuple[str, ...]:
    """The known proteins under the accessions that the FASTA gives them."""
    is_known, missing = find_proteins(known, proteins)
    if not is_known.any():
        raise InputError(f"none of the proteins of --known (such as {missing[0]}) is in the FASTA")
    if is_known.all():
        raise InputError("every protein in the FASTA is known, so no match can be wrong. Add others with --fasta")
    if missing:
        notify(f"{len(missing):,} of the known proteins, such as {missing[0]}, are not in the FASTA.")
    log.info("%d of the %d proteins in the FASTA are known", is_known.sum(), len(proteins))
    return tuple(proteins.accessions[is_known])
