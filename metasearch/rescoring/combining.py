"""The combine stage: one score for each candidate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import MetasearchError, NotApplicable, PluginError
from metasearch.host.kinds.combiner import Combiner, Model, Training
from metasearch.host.kinds.learner import Learner
from metasearch.model.candidates import Candidates
from metasearch.model.settings import Settings
from metasearch.notices import Notify
from metasearch.rescoring.folds import Folding, sample_by_spectrum, train_folds
from metasearch.rescoring.importance import reliance
from metasearch.rescoring.single_scores import below_the_rest, best_single_score, does_better, single_scores, votes

_JUDGED_ROWS = 100_000


@dataclass(frozen=True)
class Scored:
    scores: Array
    method: dict[str, Any]
    """For the summary."""
    calibrated: bool = False
    importance: Mapping[str, float] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    scorer: Callable[[Candidates, int], Array] | None = None
    """Scores other rows in the same way, with so many threads."""


def score_candidates(
    candidates: Candidates,
    combiner: Combiner,
    learner: Learner,
    settings: Settings,
    jobs: int,
    notify: Notify,
    is_sample: bool = False,
) -> Scored:
    """Cross-validate the chosen combiner; fall back to the best single score if it fails or does worse."""
    plan = combiner.plan(candidates)
    method = {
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

    def single_score() -> tuple[str, Array]:
        sample = sample_by_spectrum(candidates, np.arange(len(candidates)), _JUDGED_ROWS, settings.seed)
        name, values = best_single_score(candidates, sample)
        return name, below_the_rest(values)

    try:
        models = train_folds(
            candidates, fit, Folding(plan, settings.seed, "twin_hash" if is_sample else "twin_group"), jobs
        )
        scores = models(candidates, jobs)
        files = _files(combiner, training, candidates, plan.max_training_rows, settings.seed)
    except NotApplicable as reason:
        name, values = single_score()
        notify(f"The combiner {combiner.name} could not learn: {reason}. The results rest on {name} alone.")
        return Scored(values, method | {"fell_back_to": name}, scorer=partial(_by_single_score, name))
    except (MetasearchError, MemoryError, OSError):
        raise
    except Exception as error:
        plugins = f"the combiner '{combiner.name}'" + f" with the learner '{learner.name}'" * combiner.learns
        raise PluginError(f"{plugins} failed: {type(error).__name__}: {error}") from error

    name, values = single_score()
    if does_better(candidates, values, scores):
        if plan.fall_back:
            notify(f"Learning did not beat the best single score, so the results rest on {name} alone.")
            return Scored(values, method | {"fell_back_to": name}, files=files, scorer=partial(_by_single_score, name))
        notify(f"The score {name} alone identifies more than the combiner {combiner.name} does.")
    importance = reliance(models.models[0].model, candidates.without_labels(), scores, settings.seed)
    return Scored(scores, method, plan.calibrated, importance, files, models)


def score_by_votes(candidates: Candidates) -> Scored:
    """For hits without decoys. The whole part counts the votes; the fraction is the mean percentile of the scores."""
    percentiles = [pd.Series(candidates.main_score(engine)).rank(pct=True).fillna(0) for engine in candidates.engines]
    method: dict[str, Any] = {"combiner": None, "learner": None, "features": [], "folds": 0, "fell_back_to": "votes"}
    return Scored(votes(candidates) + 0.99 * np.mean(percentiles, axis=0), method)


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
