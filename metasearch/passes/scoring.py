"""The steps of a pass that train its models, score each block, and let its matches compete with the earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import NotApplicable, PluginError
from metasearch.model.results import FIRST_SEARCH
from metasearch.model.settings import Settings
from metasearch.passes.best_matches import BestMatches, PassMatches
from metasearch.passes.block_state import BlockLoader, BlockState, PassResult
from metasearch.passes.calibration import FoldedCalibration, finds_anything
from metasearch.passes.current_pass import CurrentPass, Group, groups_of
from metasearch.passes.describing import Described
from metasearch.passes.rounds import challengers
from metasearch.rescoring.combining import VOTING, Trained, train_combiner
from metasearch.rescoring.known_peptides import best_known, known_peptides
from metasearch.rescoring.sampling import CommonColumns, joined_samples
from metasearch.scheduling import estimates
from metasearch.scheduling.budget import give_memory_back
from metasearch.scheduling.estimates import best_matches_memory, candidates_memory, training_memory
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.scheduler import Scheduler, Step


@dataclass(frozen=True)
class GroupModel:
    """The model that the blocks of one kind share."""

    trained: Trained
    columns: CommonColumns


@dataclass(frozen=True)
class Scored:
    """One block's candidates in one pass, with their scores."""

    matches: Stored[PassMatches]
    to_calibrate: Stored[tuple[Array, Array, Array]]
    """The scores, decoy labels and folds of its winners, which can be loaded without the rest."""


def train(described: Mapping[BlockState, Described], current: CurrentPass) -> dict[Group, GroupModel]:
    """Train one model for each kind of run, on a sample from all its blocks."""
    steps = {}
    for group in groups_of(described):
        parts = [(state, described[state]) for state in group]
        rows = min(sum(own.candidates.rows for _, own in parts), estimates.MOST_TRAINING_ROWS)
        steps[group] = Step(
            partial(_train, current.has_decoys, parts, current.settings_for(group)), training_memory(rows)
        )
    models = current.run("Learning", steps, (NotApplicable, PluginError))
    for group, model in models.items():
        current.log.add_model(model.trained, sum(state.block.size.spectra for state in group))
    return models


def score(
    described: Mapping[BlockState, Described], models: Mapping[Group, GroupModel], current: CurrentPass
) -> dict[BlockState, Scored]:
    """Score every candidate of each block with the model of its kind."""
    work = {
        state: partial(_score, current.name, described[state], model)
        for group, model in models.items()
        for state in group
    }
    steps = current.block_steps(
        "score", work, lambda own: candidates_memory(own.block.size, described[own].candidates.rows)
    )
    return current.run("Scoring", steps, (NotApplicable, PluginError))


def calibrate(scored: Mapping[BlockState, Scored], current: CurrentPass) -> dict[BlockState, FoldedCalibration]:
    """Fit, for each model, the line that turns its scores into log odds, so that passes and models can be compared.

    A later pass whose winners are no better than chance gets no calibration, and is dropped from those blocks.
    """
    calibrations: dict[BlockState, FoldedCalibration] = {}
    for group in groups_of(scored):
        scores, is_decoy, folds = map(
            np.concatenate, zip(*(scored[each].to_calibrate.load() for each in group), strict=True)
        )
        if current.is_first or finds_anything(scores, is_decoy):
            calibrations |= dict.fromkeys(group, FoldedCalibration.fit(scores, is_decoy, folds))
    return calibrations


def compete(
    scored: Mapping[BlockState, Scored], calibrations: Mapping[BlockState, FoldedCalibration], current: CurrentPass
) -> dict[BlockState, PassResult]:
    """In each block, let the pass's matches compete with the best matches of the earlier passes."""
    is_last = current.name == (FIRST_SEARCH, *(current.settings.passes or ()))[-1]
    work = {state: partial(_compete, scored[state].matches, line, is_last) for state, line in calibrations.items()}
    return current.run("Ranking", current.block_steps("compete", work, lambda own: best_matches_memory(own.block.size)))


def _train(
    has_decoys: bool, parts: Sequence[tuple[BlockState, Described]], settings: Settings, scheduler: Scheduler
) -> GroupModel:
    filled = [(state, own) for state, own in parts if own.candidates.rows] or parts[:1]
    sample = joined_samples([BlockLoader(state).load(own.sample) for state, own in filled])
    columns = CommonColumns.of(sample, {name for _, own in parts for name in own.unfair})
    if not has_decoys or not len(sample):
        return GroupModel(VOTING, columns)
    sample = columns(sample)
    give_memory_back()
    with scheduler.timed("combine"):
        return GroupModel(
            train_combiner(sample, scheduler.registry, settings, scheduler.jobs, scheduler.notify), columns
        )


def _score(
    name: str, described: Described, model: GroupModel, block: BlockLoader, settings: Settings, scheduler: Scheduler
) -> Scored:
    with scheduler.timed("combine"):
        merged = described.load(block)
        merged = replace(merged, candidates=model.columns(merged.candidates))
        scores = model.trained.scorer(merged.candidates, scheduler.jobs) if len(merged.candidates) else np.zeros(0)
        if queries := described.candidates.queries:
            plugin = scheduler.registry.create("pass", name, settings)
            matches = challengers(plugin, merged, scores, queries.load(), block.best_matches())
        else:
            matches = PassMatches.of_first(merged, scores)
    return Scored(block.stored(matches), Stored.of(matches.to_calibrate()))


def _compete(
    stored: Stored[PassMatches],
    calibration: FoldedCalibration,
    is_last: bool,
    block: BlockLoader,
    settings: Settings,
    scheduler: Scheduler,
) -> PassResult:
    with scheduler.timed("combine"):
        matches = replace(block.load(stored), calibration=calibration)
        best = (
            block.best_matches().after_competing_with(matches) if block.state.results else BestMatches.of_first(matches)
        )
        known: pd.DataFrame = best_known([]) if is_last else known_peptides(best.placed_in(block.pass_database))
    return PassResult(stored, calibration, Stored.of(best.winners), Stored.of(known))
