"""AUROC after each iteration of a combiner that iterates."""

from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.host.kinds.combiner import Model, Training
from metasearch.model.candidates import Candidates
from metasearch.rescoring.folds import Folding, train_folds
from metasearch.workflows.context import RunContext
from metasearch.workflows.evaluation.metrics import auroc
from metasearch.workflows.evaluation.truth import View


@runtime_checkable
class Iterating(Protocol):
    def fit_stages(self, training: Training) -> list[Model]:
        """The model after each iteration. The last is what `fit` returns."""


def auroc_by_iteration(view: View, candidates: Candidates, context: RunContext) -> pd.DataFrame | None:
    """Held-out AUROC, and the share of the folds still iterating. A fold that has stopped keeps its last model."""
    settings = context.settings
    combiner = context.create("combiner", settings.combiner)
    plan = replace(combiner.plan(candidates), repeats=1, rescale=False)
    learner = context.create("learner", settings.learner or combiner.default_learner)
    if not isinstance(combiner, Iterating):
        return None
    held_out: list[tuple[Array, list[Array]]] = []
    lengths: list[int] = []

    def fit(rows: Candidates, rng: np.random.Generator) -> Model:
        training = Training(candidates=rows, learner=learner, rng=rng, fdr=settings.fdr, notify=context.notify)
        stages = combiner.fit_stages(training)
        lengths.append(len(stages))

        def record(rows: Candidates) -> Array:
            by_stage = [stage(rows) for stage in stages]
            held_out.append((rows["row"], by_stage))
            return by_stage[-1]

        return record

    numbered = replace(candidates, table=candidates.table.assign(row=np.arange(len(candidates))))
    jobs = context.resources.jobs
    train_folds(numbered, fit, Folding(plan, settings.seed), jobs)(numbered, jobs)
    records = []
    for stage in range(max(lengths)):
        scores = np.zeros(len(candidates))
        for rows, by_stage in held_out:
            scores[rows] = by_stage[min(stage, len(by_stage) - 1)]
        records.append((stage + 1, auroc(view, scores), np.mean(np.array(lengths) > stage)))
    return pd.DataFrame(records, columns=["iteration", "auroc", "folds_running"])
