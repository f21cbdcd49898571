"""Ranking proteins by a scorer, with or without peak bagging: scoring many random subsets of the peaks."""

import numpy as np

from metasearch.arrays import Array
from metasearch.errors import PluginError
from metasearch.fingerprints.library import narrowed
from metasearch.fingerprints.settings import PmfSettings
from metasearch.host.kinds.scorer import PeakMatches, Scorer

_SUBSETS_AT_ONCE = 250


def rank_proteins(
    matches: PeakMatches, scorer: Scorer, settings: PmfSettings, rng: np.random.Generator
) -> tuple[PeakMatches, Array]:
    """Return the matches of the best proteins, best first, and their scores.

    With bagging, each subset's top scores are scaled to probabilities that sum to 1, and a protein's score is its mean
    probability over the subsets.
    """
    scores = _scores(scorer, matches, np.ones((1, len(matches.peaks))))[0]
    best = _highest(scores, max(settings.candidates * settings.bagging, settings.hits))
    matches, scores = narrowed(matches, best), scores[best]
    if not settings.bagging or not len(best):
        return matches, scores
    subsets = _draw_subsets(len(matches.peaks), settings, rng)
    top, total = min(settings.top_per_subset, len(best)), np.zeros(len(best))
    for start in range(0, len(subsets), _SUBSETS_AT_ONCE):
        scores = np.ascontiguousarray(_scores(scorer, matches, subsets[start : start + _SUBSETS_AT_ONCE]), np.float32)
        listed = np.argpartition(scores, -top, axis=1)[:, -top:]
        values = np.take_along_axis(scores, listed, axis=1).clip(0)
        shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1e-30)
        total += np.bincount(listed.ravel(), shares.ravel(), len(best))
    best = _highest(total, settings.hits)
    return narrowed(matches, best), total[best] / len(subsets)


def _draw_subsets(peaks: int, settings: PmfSettings, rng: np.random.Generator) -> Array:
    size = max(round(settings.fraction * peaks), 1)
    if not settings.replacement:
        return rng.permuted(np.tile(np.arange(peaks) < size, (settings.subsets, 1)), axis=1).astype(np.float64)
    drawn = rng.integers(peaks, size=(settings.subsets, size)) + peaks * np.arange(settings.subsets)[:, None]
    return np.bincount(drawn.ravel(), minlength=settings.subsets * peaks).reshape(-1, peaks).astype(np.float64)


def _highest(scores: Array, count: int) -> Array:
    """Return the positions of the `count` highest scores, highest first. Ties go to the earlier position."""
    enough = (
        np.flatnonzero(scores >= np.partition(scores, -count)[-count])
        if count < len(scores)
        else np.arange(len(scores))
    )
    return enough[np.argsort(-scores[enough], kind="stable")[:count]]


def _scores(scorer: Scorer, matches: PeakMatches, subsets: Array) -> Array:
    if not len(matches.proteins):
        return np.zeros((len(subsets), 0))
    scores = np.asarray(scorer.score(matches, subsets))
    if scores.shape != (len(subsets), len(matches.proteins)) or not np.isfinite(scores).all():
        raise PluginError(f"the scorer '{scorer.name}' must give a finite score for each subset and protein")
    return scores
