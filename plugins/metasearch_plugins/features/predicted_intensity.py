"""Fragment intensities predicted by a model of this run's own confident matches.

For each ion, the odds that it shows as a peak of a given intensity tier are a product of factors, one for each
circumstance: the residues at the bond, the position, the charge, whether its neighbours were seen, and so on.
Comparing those odds with the odds of a chance match gives a likelihood ratio for the whole spectrum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metasearch.plugin import Array, Candidates, Columns, Need, NotApplicable, TrainedFeature, kernel
from metasearch_plugins.features.ions import (
    ABSENT,
    CIRCUMSTANCES,
    KINDS,
    LEVELS,
    MAIN_KINDS,
    Ions,
    Scratch,
    list_ions,
    new_ions,
    new_scratch,
)
from metasearch_plugins.features.peaks import LONGEST_PEPTIDE, TIERS, Batch, Peaks, batch_of, load_spectrum, new_peaks
from metasearch_plugins.features.ridge import robust_spread

_NAMES = (
    "y_evidence", "b_evidence", "other_evidence", "satellite_evidence", "expected_but_unseen", "mass_accuracy",
    "likelihood_ratio", "likelihood_ratio_per_bond", "cosine", "correlation",
)  # fmt: skip
_COLUMNS = len(_NAMES)
_MOST_MATCHES = 3000
_PASSES = 3
_STEP, _DAMPING, _PENALTY = 0.15, 1.0, 2.0
_TIER_LEVEL = np.linspace(1, -1, TIERS)
_TIER_HEIGHT = np.array([0.8, 0.5, 0.3, 0.18, 0.1])
_STRAY_ERRORS = 0.15
_HIGH_RESOLUTION = 0.1


class IonModel(NamedTuple):
    base: Array
    """Log odds by kind of ion and tier."""
    weights: Array
    """By circumstance and value: the change in log odds, and its tilt towards the stronger tiers."""
    error_line: Array
    """The mean mass error, as an intercept and a slope in m/z."""
    error_spread: Array
    """By tier, at m/z 500."""
    error_growth: float


class PredictedIntensity(TrainedFeature):
    """How well the spectrum fits the fragment intensities that a model trained on this data predicts."""

    name = "predicted-intensity"
    needs = frozenset({Need.PEAKS})

    def fit(self, confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Columns]:
        one_each = confident.table.drop_duplicates(["peptidoform", "charge"]).index.to_numpy()
        sample = confident.take(np.sort(rng.permutation(one_each)[:_MOST_MATCHES]))
        ions = new_ions(KINDS * len(sample.peptides.residues))
        count = _collect(batch_of(sample), new_peaks(sample), new_scratch(), ions)
        matched = np.flatnonzero((ions.tier[:count] != ABSENT) & (ions.kind[:count] < 2))
        if len(matched) < 30:
            raise NotApplicable("the confident matches explain too few peaks; check the fragment tolerance")
        growth = float(confident.search.fragment_tol.in_daltons(500) <= _HIGH_RESOLUTION)
        model = IonModel(
            np.full((KINDS, TIERS), -3.0),
            np.zeros((CIRCUMSTANCES, KINDS * LEVELS, 2)),
            *_fit_errors(ions.mz[matched], ions.error[matched], ions.tier[matched], growth),
            growth,
        )
        _train(model, ions, np.concatenate([rng.permutation(count) for _ in range(_PASSES)]))

        def predict(candidates: Candidates) -> Columns:
            work = new_peaks(candidates), new_scratch(), new_ions(KINDS * LONGEST_PEPTIDE)
            return dict(zip(_NAMES, _score(model, batch_of(candidates), *work), strict=True))

        return predict


def _fit_errors(mz: Array, error: Array, tier: Array, growth: float) -> tuple[Array, Array]:
    scale = 1 + growth * (mz - 500) / 750
    design = np.column_stack([np.ones(len(mz)), mz]) / scale[:, None]
    line = np.linalg.lstsq(design, error / scale, rcond=None)[0]
    residual = error / scale - design @ line
    spreads = [
        robust_spread(residual[tier == each] if np.sum(tier == each) > 30 else residual) for each in range(TIERS)
    ]
    return line, np.maximum(spreads, 2e-4)


@kernel
def _collect(batch: Batch, peaks: Peaks, scratch: Scratch, ions: Ions) -> np.int64:
    count = np.int64(0)
    for row in range(len(batch.spectrum)):
        load_spectrum(peaks, batch, row)
        count = list_ions(batch, row, peaks, scratch, ions, count)
    return count


@kernel
def _train(model: IonModel, ions: Ions, order: Array) -> None:
    """Adagrad on the log likelihood of the observed tiers, where an ion may also meet a peak by chance."""
    base, weights, terms, chance = model.base, model.weights, ions.terms, ions.chance
    uses = np.zeros(weights.shape[:2])
    for ion in order:
        for term in range(CIRCUMSTANCES):
            uses[term, terms[ion, term]] += 1 / _PASSES
    base_history, history = np.full(base.shape, _DAMPING), np.full(weights.shape, _DAMPING)
    odds = np.empty(TIERS)
    for ion in order:
        kind, shift, tilt, total = ions.kind[ion], 0.0, 0.0, 1.0
        for term in range(CIRCUMSTANCES):
            shift, tilt = shift + weights[term, terms[ion, term], 0], tilt + weights[term, terms[ion, term], 1]
        for tier in range(TIERS):
            odds[tier] = np.exp(base[kind, tier] + shift + tilt * _TIER_LEVEL[tier]) * (chance[ion, tier] > 0)
            total += odds[tier] + chance[ion, tier]
        shift = tilt = 0.0
        for tier in range(TIERS):
            slope = -odds[tier] / total
            if tier == ions.tier[ion]:
                slope += odds[tier] / (odds[tier] + chance[ion, tier])
            base_history[kind, tier] += slope**2
            base[kind, tier] += 3 * _STEP * slope / np.sqrt(base_history[kind, tier])
            shift, tilt = shift + slope, tilt + slope * _TIER_LEVEL[tier]
        for term in range(CIRCUMSTANCES):
            value = terms[ion, term]
            for part in range(2):
                slope = (tilt if part else shift) - _PENALTY * weights[term, value, part] / uses[term, value]
                history[term, value, part] += slope**2
                weights[term, value, part] += _STEP * slope / np.sqrt(history[term, value, part])


@kernel
def _score(model: IonModel, batch: Batch, peaks: Peaks, scratch: Scratch, ions: Ions) -> Array:
    result = np.zeros((_COLUMNS, len(batch.spectrum)), np.float32)
    base, weights, terms, chance = np.exp(model.base), model.weights, ions.terms, ions.chance
    for row in range(len(batch.spectrum)):
        if row == 0 or batch.spectrum[row] != batch.spectrum[row - 1]:
            load_spectrum(peaks, batch, row)
        ratio = n = sum_p = sum_o = sum_pp = sum_oo = sum_po = 0.0
        for ion in range(list_ions(batch, row, peaks, scratch, ions, np.int64(0))):
            kind, seen_tier, shift, tilt = ions.kind[ion], ions.tier[ion], 0.0, 0.0
            for term in range(CIRCUMSTANCES):
                shift, tilt = shift + weights[term, terms[ion, term], 0], tilt + weights[term, terms[ion, term], 1]
            factor, step = np.exp(shift + tilt), np.exp(tilt * (_TIER_LEVEL[1] - _TIER_LEVEL[0]))
            real = accidental = height = seen_odds = 0.0
            for tier in range(TIERS):
                odds = base[kind, tier] * factor * (chance[ion, tier] > 0)
                real, accidental, height = (
                    real + odds,
                    accidental + chance[ion, tier],
                    height + odds * _TIER_HEIGHT[tier],
                )
                seen_odds += odds * (tier == seen_tier)
                factor *= step
            cost = np.log1p(real / (1 + accidental))
            if seen_tier == ABSENT:
                result[4, row] += cost
                ratio -= cost
            else:
                plain = seen_odds / chance[ion, seen_tier]
                gain = np.log1p(plain * _error_ratio(model, peaks, ions.mz[ion], ions.error[ion], seen_tier))
                result[min(kind, 2) if kind < MAIN_KINDS else 3, row] += gain - cost
                result[5, row] += gain - np.log1p(plain)
                ratio += gain - cost
            if kind < MAIN_KINDS:
                predicted, observed = height / (1 + real), ions.height[ion]
                n, sum_p, sum_o = n + 1, sum_p + predicted, sum_o + observed
                sum_pp, sum_oo, sum_po = sum_pp + predicted**2, sum_oo + observed**2, sum_po + predicted * observed
        result[6, row], result[7, row] = ratio, ratio / (batch.offsets[row + 1] - batch.offsets[row])
        result[8, row] = sum_po / np.sqrt(sum_pp * sum_oo + 1e-12)
        variances = max((n * sum_pp - sum_p**2) * (n * sum_oo - sum_o**2), 0.0)
        result[9, row] = (n * sum_po - sum_p * sum_o) / np.sqrt(variances + 1e-12)
    return result


@kernel
def _error_ratio(model: IonModel, peaks: Peaks, mz: float, error: float, tier: int) -> float:
    """The density of this mass error for a real fragment, over its density for a chance match."""
    width = 2 * (mz * peaks.ppm * 1e-6 + peaks.daltons)
    spread = model.error_spread[tier] * (1 + model.error_growth * (mz - 500) / 750)
    z = (error - model.error_line[0] - model.error_line[1] * mz) / spread
    return _STRAY_ERRORS + (1 - _STRAY_ERRORS) * width / spread * 0.375 * (1 + z * z / 4) ** -2.5
