"""A quick linear model that finds the confident matches that other features learn from.

To plugins, its columns are `first_pass_score` and `first_pass_probability`, in every pass.
"""

from dataclasses import replace

import numpy as np

from metasearch.arrays import Array
from metasearch.errors import NotApplicable
from metasearch.host.kinds.combiner import Model, Plan
from metasearch.model.candidates import Candidates, counted_winners
from metasearch.model.posterior import error_probabilities
from metasearch.rescoring.folds import Folding, sample_by_spectrum, train_folds
from metasearch.rescoring.single_scores import below_the_rest, best_single_score, does_better

FEWEST_CONFIDENT = 10
_PLENTY_CONFIDENT = 1000
_ROUNDS = 3
_TRAINING_ROWS = 60_000
_SHRINKAGE = 0.1


def confident_rows(candidates: Candidates, scores: Array) -> Array:
    """Return a mask of the targets to learn from: those at 1% FDR if they are many, or else at 5% or even 10%."""
    q = np.where(candidates["is_decoy"], np.inf, candidates.q_values(scores))
    for rate, enough in (0.01, _PLENTY_CONFIDENT), (0.05, FEWEST_CONFIDENT):
        if np.sum(q <= rate) >= enough:
            return q <= rate
    return q <= 0.1


def with_quick_model(candidates: Candidates, seed: int, jobs: int) -> Candidates:
    """Add or renew `first_pass_score` and `first_pass_probability`, from the features so far."""
    if "first_pass_score" not in candidates.table:
        sample = sample_by_spectrum(candidates, np.arange(len(candidates)), _TRAINING_ROWS, seed)
        candidates = _with_scores(candidates, below_the_rest(best_single_score(candidates, sample).values))
    features = candidates.features
    varying = replace(candidates, features=features.loc[:, features.min() < features.max()])
    try:
        scores = train_folds(varying, _fit, Folding(Plan(max_training_rows=_TRAINING_ROWS), seed), jobs)(varying, jobs)
    except NotApplicable:
        return candidates
    improved = not does_better(candidates, candidates["first_pass_score"], scores)
    return _with_scores(candidates, scores) if improved else candidates


def _with_scores(candidates: Candidates, scores: Array) -> Candidates:
    winners = counted_winners(candidates, scores)
    winners = winners[np.argsort(scores[winners])]
    probability = np.zeros(len(candidates))
    if len(winners):
        by_score = 1 - error_probabilities(scores[winners], candidates["is_decoy"][winners])
        best = candidates.winners(scores)
        probability[best] = np.interp(scores[best], scores[winners], by_score)
    return replace(
        candidates, table=candidates.table.assign(first_pass_score=scores, first_pass_probability=probability)
    )


def _fit(training: Candidates, rng: np.random.Generator) -> Model:
    """Fit Fisher's linear discriminant between confident targets and decoys, with a shrunken covariance."""
    is_decoy = training["is_decoy"]
    if is_decoy.sum() < FEWEST_CONFIDENT or training.features.empty:
        raise NotApplicable("too few decoys")
    features = training.features.to_numpy(np.float64)
    centre, spread = features.mean(axis=0), features.std(axis=0)
    spread[spread < 1e-9] = np.inf
    features = (features - centre) / spread
    scores = training["first_pass_score"]
    for _ in range(_ROUNDS):
        right = features[confident_rows(training, scores)]
        if len(right) < FEWEST_CONFIDENT:
            raise NotApplicable("too few confident matches")
        winners = training.winners(scores)
        wrong = features[winners[is_decoy[winners]]] if is_decoy[winners].sum() >= 100 else features[is_decoy]
        scatter = (np.cov(right.T) * len(right) + np.cov(wrong.T) * len(wrong)) / (len(right) + len(wrong))
        ridge = _SHRINKAGE * np.eye(len(centre))
        weights = np.linalg.solve(scatter + ridge, right.mean(axis=0) - wrong.mean(axis=0))
        scores = features @ weights
    return lambda rows: rows.features.to_numpy(np.float64) @ (weights / spread)
