"""Cross-validation by peptide: no row is scored by a model that saw its label."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from metasearch.arrays import Array, batches
from metasearch.cores import on_one_thread
from metasearch.host.kinds.combiner import Model, Plan
from metasearch.model.candidates import Candidates
from metasearch.model.competition import scramble
from metasearch.progress import progress, stop_if_cancelled

BATCH_ROWS = 200_000
_REFERENCE_DECOYS = 5_000

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Fit = Callable[[Candidates, np.random.Generator], Model]


@dataclass(frozen=True)
class FoldModel:
    repeat: int
    fold: int
    model: Model
    centre: float = 0.0
    spread: float = 1.0

    def __call__(self, blind: Candidates, rows: Array) -> Array:
        scores = np.concatenate([np.zeros(0), *(self.model(blind.take(batch)) for batch in batches(rows, BATCH_ROWS))])
        return (scores - self.centre) / self.spread


@dataclass(frozen=True)
class Folding:
    plan: Plan
    seed: int

    def held_out(self, peptides: Array, repeat: int, fold: int) -> Array:
        """Which rows are in this fold, given a number for each row's peptide that its decoy twin shares."""
        return assign_folds(peptides, self.plan.folds, self.seed * 1000 + repeat) == fold


@dataclass(frozen=True)
class FoldModels:
    folding: Folding
    models: list[FoldModel]
    training_groups: pd.Series
    """The `twin_group` of each training peptide, indexed by its `twin_hash`."""

    def __call__(self, candidates: Candidates, jobs: int) -> Array:
        """Score each row with the models that were trained without its peptide, and average over the repeats."""
        blind, hashes = candidates.without_labels(), candidates["twin_hash"]
        # Each block numbers its twin groups for itself, so a peptide is given the number that it had in training. One
        # that no model has seen may go into any fold.
        known = self.training_groups.index.get_indexer(hashes)
        peptides = np.where(known >= 0, self.training_groups.to_numpy(np.uint64)[known], hashes)

        def run(model: FoldModel) -> tuple[Array, Array]:
            rows = np.flatnonzero(self.folding.held_out(peptides, model.repeat, model.fold))
            return rows, model(blind, rows)

        total = np.zeros(len(candidates))
        for rows, scores in in_threads(run, self.models, jobs):
            total[rows] += scores
        return total / self.folding.plan.repeats


def assign_folds(peptides: Array, folds: int, seed: int) -> Array:
    """A random fold for each row. Rows that have the same number in `peptides` get the same fold."""
    return (scramble(peptides, seed) % np.uint64(folds)).astype(np.int8)


def sample_by_spectrum(candidates: Candidates, rows: Array, most: int, seed: int) -> Array:
    """Draw about `most` of `rows` at random, taking or leaving each spectrum's rows together."""
    if len(rows) <= most:
        return rows
    return rows[scramble(candidates["spectrum"][rows], seed) / 2.0**64 < most / len(rows)]


def in_threads(work: Callable[[Item], Outcome], items: Iterable[Item], jobs: int) -> list[Outcome]:
    """Do the work for each item in threads. Each gets one core, so sums are added in one order whatever `jobs` is."""

    def run(item: Item) -> Outcome:
        stop_if_cancelled()
        with on_one_thread("openmp"):
            return work(item)

    with on_one_thread(), ThreadPoolExecutor(jobs) as pool:
        try:
            futures = [pool.submit(copy_context().run, run, item) for item in items]
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)


def train_folds(candidates: Candidates, fit: Fit, folding: Folding, jobs: int) -> FoldModels:
    blind, plan, seed = candidates.without_labels(), folding.plan, folding.seed

    def run(task: tuple[int, int]) -> FoldModel:
        repeat, fold = task
        rest = np.flatnonzero(~folding.held_out(candidates["twin_group"], repeat, fold) | (plan.folds == 1))
        rest = sample_by_spectrum(candidates, rest, plan.max_training_rows, seed + fold)
        model = fit(candidates.take(rest), np.random.default_rng([seed, repeat, fold]))
        advance(1)
        decoys = rest[candidates["is_decoy"][rest]]
        if not plan.rescale or plan.folds == 1 or not len(decoys):
            return FoldModel(repeat, fold, model)
        # The scale comes from the training decoys, so the held-out labels play no part even here.
        reference = model(blind.take(sample_by_spectrum(candidates, decoys, _REFERENCE_DECOYS, seed)))
        spread = reference.std()
        return FoldModel(repeat, fold, model, reference.mean(), spread if spread > 1e-9 else 1.0)

    tasks = [(repeat, fold) for repeat in range(plan.repeats) for fold in range(plan.folds)]
    with progress("Learning", len(tasks)) as advance:
        models = in_threads(run, tasks, jobs)
    groups = candidates.table[["twin_hash", "twin_group"]].drop_duplicates("twin_hash").set_index("twin_hash")
    return FoldModels(folding, models, groups["twin_group"])
