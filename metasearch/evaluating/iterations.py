"""AUROC after each iteration of a combiner that iterates."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.evaluating.metrics import auroc
from metasearch.evaluating.truth import View
from metasearch.host.kinds.combiner import Model, Training
from metasearch.host.registry import Registry
from metasearch.model.candidates import Candidates
from metasearch.model.settings import Settings
from metasearch.notices import Notices
from metasearch.rescoring.combining import combiner_and_learner
from metasearch.rescoring.folds import Folding, train_folds


@runtime_checkable
class Iterating(Protocol):
    """A combiner that trains in iterations, and can return the model of each."""

    def fit_stages(self, training: Training) -> list[Model]:
        """Return the model after each iteration. The last is what `fit` returns."""


def auroc_by_iteration(
    view: View, blocks: Iterable[Candidates], registry: Registry, settings: Settings, jobs: int
) -> pd.DataFrame | None:
    """Return the held-out AUROC after each iteration, and the share of the folds that are still iterating.

    A fold that has stopped keeps its last model. `blocks` are the view's candidates with their features. Returns None
    for a combiner that does not iterate.
    """
    combiner, learner = combiner_and_learner(registry, settings)
    if not isinstance(combiner, Iterating):
        return None
    held_out: list[tuple[Array, list[Array]]] = []
    lengths: list[int] = []

    def fit(rows: Candidates, rng: np.random.Generator) -> Model:
        training = Training(candidates=rows, learner=learner, rng=rng, fdr=settings.fdr, notify=Notices(quiet=True))
        stages = combiner.fit_stages(training)
        lengths.append(len(stages))

        def record(rows: Candidates) -> Array:
            by_stage = [stage(rows) for stage in stages]
            held_out.append((rows["row"], by_stage))
            return by_stage[-1]

        return record

    count = 0
    for candidates in filter(len, blocks):
        numbered = replace(candidates, table=candidates.table.assign(row=count + np.arange(len(candidates))))
        plan, count = replace(combiner.plan(candidates), repeats=1, rescale=False), count + len(candidates)
        train_folds(numbered, fit, Folding(plan, settings.seed), jobs)(numbered, jobs)
    records = []
    for stage in range(max(lengths)):
        scores = np.zeros(count)
        for rows, by_stage in held_out:
            scores[rows] = by_stage[min(stage, len(by_stage) - 1)]
        records.append((stage + 1, auroc(view, scores), np.mean(np.array(lengths) > stage)))
    return pd.DataFrame(records, columns=["iteration", "auroc", "folds_running"])
