"""The combine stage: one score for each candidate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import MetasearchError, NotApplicable, PluginError
from metasearch.host.kinds.combiner import Combiner, Model, Training
from metasearch.host.kinds.learner import Learner
from metasearch.host.registry import Registry
from metasearch.model.candidates import Candidates
from metasearch.model.settings import Settings
from metasearch.notices import Notify
from metasearch.rescoring.folds import Folding, sample_by_spectrum, train_folds
from metasearch.rescoring.importance import reliance
from metasearch.rescoring.single_scores import (
    SingleScore,
    below_the_rest,
    best_single_score,
    does_better,
    single_scores,
    votes,
)

_JUDGED_ROWS = 100_000


class Method(TypedDict):
    """How the candidates were scored, as summary.json records it."""

    combiner: str | None
    learner: str | None
    features: list[str]
    folds: int
    fell_back_to: str | None
    """The name of the engine score that was used in place of the combiner, or "votes". None if the combiner was
    used."""


@dataclass(frozen=True)
class Trained:
    """A model that was trained on a sample of the candidates, with what the summary reports about it."""

    scorer: Callable[[Candidates, int], Array]
    """A function that scores any candidates that have the sample's columns. Its second argument is the number of
    threads."""
    method: Method
    calibrated: bool = False
    """Whether the scores are log odds of being right."""
    importance: Mapping[str, float] = field(default_factory=dict)
    """How much the model relies on each feature."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The combiner's own files for the result folder, by name."""


def train_combiner(
    candidates: Candidates, registry: Registry, settings: Settings, jobs: int, notify: Notify
) -> Trained:
    """Train the chosen combiner in folds. If it cannot learn, or does worse than the best single score, use that."""
    combiner, learner = combiner_and_learner(registry, settings)
    plan = combiner.plan(candidates)
    method: Method = {
        "combiner": combiner.name,
        "learner": learner.name if combiner.learns else None,
        "features": list(dict.fromkeys(column.split(":")[0] for column in candidates.features)),
        "folds": plan.folds,
        "fell_back_to": None,
    }
    if settings.learner and not combiner.learns:
        notify(f"The combiner {combiner.name} uses no learner, so {settings.learner} is not used.")
    if plan.folds == 1 and combiner.learns:
        notify(
            f"The combiner {combiner.name} scores the rows that it was trained on, so the error rate may be higher "
            "than stated. Measure it with `metasearch audit`."
        )

    def training(rows: Candidates, rng: np.random.Generator) -> Training:
        return Training(candidates=rows, learner=learner, rng=rng, fdr=settings.fdr, notify=notify)

    def fit(rows: Candidates, rng: np.random.Generator) -> Model:
        return _checked(combiner.fit(training(rows, rng)), combiner.name)

    def single_score() -> SingleScore:
        sample = sample_by_spectrum(candidates, np.arange(len(candidates)), _JUDGED_ROWS, settings.seed)
        return best_single_score(candidates, sample)

    def falling_back(name: str) -> Trained:
        return Trained(partial(_by_single_score, name), {**method, "fell_back_to": name})

    try:
        models = train_folds(candidates, fit, Folding(plan, settings.seed), jobs)
        scores = models(candidates, jobs)
        files = _files(combiner, training, candidates, plan.max_training_rows, settings.seed)
    except NotApplicable as reason:
        name = single_score().name
        notify(f"The combiner {combiner.name} could not learn: {reason}. The results rest on {name} alone.")
        return falling_back(name)
    except (MetasearchError, MemoryError, OSError):
        raise
    except Exception as error:
        plugins = f"the combiner '{combiner.name}'" + f" with the learner '{learner.name}'" * combiner.learns
        raise PluginError(f"{plugins} failed: {type(error).__name__}: {error}") from error

    name, values = single_score()
    if does_better(candidates, below_the_rest(values), scores):
        if plan.fall_back:
            notify(f"Learning did not beat the best single score, so the results rest on {name} alone.")
            return replace(falling_back(name), files=files)
        notify(f"The score {name} alone identifies more than the combiner {combiner.name} does.")
    importance = reliance(models.models[0].model, candidates.without_labels(), scores, settings.seed)
    return Trained(models, method, plan.calibrated, importance, files)


def _by_votes(candidates: Candidates, jobs: int) -> Array:
    """Score candidates by votes: the number of engines that rank each first, plus their mean percentile to break
    ties."""
    percentiles = [pd.Series(candidates.main_score(engine)).rank(pct=True).fillna(0) for engine in candidates.engines]
    return votes(candidates) + 0.99 * np.mean(percentiles, axis=0)


VOTING = Trained(_by_votes, Method(combiner=None, learner=None, features=[], folds=0, fell_back_to="votes"))
"""Stands in for a trained model where there are no decoys to learn from."""


def combiner_and_learner(registry: Registry, settings: Settings) -> tuple[Combiner, Learner]:
    """Create the chosen combiner plugin, and the chosen learner plugin or else the combiner's default one."""
    combiner = registry.create("combiner", settings.combiner, settings)
    return combiner, registry.create("learner", settings.learner or combiner.default_learner, settings)


def _by_single_score(name: str, candidates: Candidates, jobs: int) -> Array:
    return below_the_rest(next(score.values for score in single_scores(candidates) if score.name == name))


def _files(combiner: Combiner, training: Any, candidates: Candidates, most: int, seed: int) -> Mapping[str, bytes]:
    rows = sample_by_spectrum(candidates, np.arange(len(candidates)), most, seed)
    return combiner.files(training(candidates.take(rows), np.random.default_rng(seed)))


def _checked(model: Model, combiner: str) -> Model:
    def score(rows: Candidates) -> Array:
        scores = np.asarray(model(rows), np.float64)
        if scores.shape != (len(rows),) or not np.isfinite(scores).all():
            raise PluginError(f"the combiner '{combiner}' must give one finite score for each row")
        return scores

    return score
