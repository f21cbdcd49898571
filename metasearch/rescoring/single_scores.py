"""What the engines' own scores achieve with no learning."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metasearch.arrays import Array
from metasearch.model.candidates import Candidates
from metasearch.model.competition import best_of_each

_YARDSTICK_RATES = np.arange(1, 11) / 100
# A lead in `merit` of up to five targets at each rate counts as luck. Among a few dozen matches, the best of several
# scores is mostly the one that happens to put the most wrong targets above the first decoy.
_LUCK = 5 * len(_YARDSTICK_RATES)


class SingleScore(NamedTuple):
    """One of an engine's own scores, with a value for each candidate."""

    name: str
    values: Array
    """The values, of which higher is better. They are NaN for candidates that the engine did not propose."""


def merit(candidates: Candidates, scores: Array) -> int:
    """Measure how many targets these scores identify. See `merit_of_q_values`."""
    return merit_of_q_values(candidates.q_values(scores)[~candidates["is_decoy"]])


def merit_of_q_values(q: Array) -> int:
    """Return the sum of the numbers of targets accepted at 1%, 2%, ... 10% FDR, given the targets' q-values.

    On a small run, the sum is less noisy than any one of the counts.
    """
    return int(np.searchsorted(np.sort(q[q <= _YARDSTICK_RATES[-1]]), _YARDSTICK_RATES, side="right").sum())


def does_better(candidates: Candidates, plain: Array, learnt: Array) -> bool:
    """Return whether an engine's `plain` score identifies clearly more than the `learnt` score does.

    The margin allows for the noise of a run in which nearly everything is found, and for the plain score having been
    picked as the best of several.
    """
    usual = merit(candidates, learnt)
    return merit(candidates, plain) > max(1.01 * usual, usual + _LUCK)


def best_single_score(candidates: Candidates, judged_on: Array) -> SingleScore:
    """Return the engine score that accepts the most targets among the rows `judged_on`.

    The first of `single_scores`, which is an engine's main score, is preferred unless another beats it by more than
    luck.
    """
    sample = candidates.take(judged_on)
    merits = [merit(sample, score.values) for score in single_scores(sample)]
    best = int(np.argmax(merits)) if max(merits) > merits[0] + _LUCK else 0
    return next(score for position, score in enumerate(single_scores(candidates)) if position == best)


def single_scores(candidates: Candidates) -> Iterator[SingleScore]:
    """Yield every score that the engines give, starting with the engine that proposed the most candidates.

    A score without a known direction is yielded both ways round. Scores of the kind "info" are skipped.
    """
    by_coverage = sorted(candidates.engines, key=lambda name: candidates.engine_scores[f"{name}:rank"].isna().sum())
    for engine in by_coverage:
        for score in candidates.engines[engine]:
            name = f"{engine}:{score.name}"
            if score.kind != "info":
                values = score.oriented(candidates.engine_scores[name].to_numpy())
                yield SingleScore(name, values)
                if score.kind == "plain":
                    yield SingleScore(f"{name} (lower is better)", -values)


def below_the_rest(values: Array) -> Array:
    """Return the scores made finite: NaN and -inf go below all the others, and +inf above them."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    return np.nan_to_num(values, nan=low - 1, neginf=low - 1, posinf=high + 1)


def votes(candidates: Candidates) -> Array:
    """Return, for each candidate, the number of engines that rank it first for its spectrum."""
    total = np.zeros(len(candidates), np.int64)
    for engine in candidates.engines:
        scores = candidates.main_score(engine)
        top = np.full(len(candidates.spectra), np.nan)
        winners = best_of_each(candidates["spectrum"], scores, candidates["tiebreak"])
        top[candidates["spectrum"][winners]] = scores[winners]
        total += scores == top[candidates["spectrum"]]
    return total
