"""The likelihood ratio of a spectrum under a peptidoform against noise alone, from a model fitted to the data.

A fragment ion of a given kind appears with a probability p, at some level of intensity and with some mass error. Noise
peaks of each level fall at random. Each ion then contributes log(1 - p), and each peak log(1 + the sum of its ions'
odds against noise), so that a peak which two ions explain counts once.
"""

from dataclasses import dataclass

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.ions import SERIES, breakage_of
from metasearch.chemistry.peptides import Peptides
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.annotation import (
    PHOSPHATE_LOSS,
    PLAIN,
    Annotation,
    annotate,
    intensity_ranks,
    spectrum_of_peaks,
)
from metasearch.model.spectra import Spectra

_LEVEL_STARTS = np.array([4, 10, 22, 46, 94, 190])
"""Peaks are binned into levels by their intensity rank. These are the ranks at which the second and later levels
begin."""
_LEVELS = len(_LEVEL_STARTS) + 1
# The number of values of each property that makes up an ion's kind: the fragmentation (collision, electron or both),
# the series, whether it has several charges, the variant (plain, or a satellite such as a neutral loss), and a context.
# A plain ion's context is its size class. Any other ion's context is whether the plain ion was seen.
_KINDS = (4, len(SERIES), 2, 16, 5)
_PRIOR_PEAKS, _PRIOR_PEAKS_AT_A_LEVEL, _PRIOR_ERRORS = 5, 2, 20
"""The weights of the priors, as pseudocounts. They stop a single match from confirming its own arrangement."""
_ROUNDS = 3
_NARROWEST_SPAN = 500.0
_COINCIDENCE_WIDTH = 0.05
"""No match of a peak to an ion counts as more precise than this, in m/z, because real noise consists of other ions,
which crowd at the same exact masses."""


@dataclass(frozen=True)
class Observations:
    """The fragment ions of some peptides and the peaks that they match, in the form that `IonModel` needs.

    `kind` has one entry for each ion of the annotation. `seen` lists the ions that match a peak, and `level`, `noise`,
    `error` and `group` have one entry for each of those.
    """

    annotation: Annotation
    peptides: int
    kind: Array
    seen: Array
    level: Array
    noise: Array
    """The number of peaks of the same intensity level per unit of m/z in the spectrum."""
    error: Array
    group: Array
    """A number that is the same for the ions of one peptide that match the same peak."""

    @classmethod
    def of(
        cls, peptides: Peptides, charge: Array, spectra: Spectra, spectrum: Array, tolerance: Tolerance
    ) -> "Observations":
        annotation = annotate(peptides, charge, spectra, spectrum, tolerance)
        ions = annotation.ions
        size = np.where(ions.number <= 2, ions.number - 1, 2 + 3 * ions.number // peptides.lengths[ions.peptide])
        breakage = breakage_of(spectra.table["activation"])[spectrum][ions.peptide]
        context = np.where(ions.variant == PLAIN, size, annotation.plain_is_seen)
        kind = np.ravel_multi_index((breakage, ions.series, ions.charge > 1, ions.variant, context), _KINDS)

        seen = np.flatnonzero(annotation.peak >= 0)
        peak, owner = annotation.peak[seen], spectrum_of_peaks(spectra)
        level = np.searchsorted(_LEVEL_STARTS, intensity_ranks(spectra), side="right")
        cell, own = owner * _LEVELS + level, owner[peak]
        span = np.maximum(spectra.mz[spectra.offsets[own + 1] - 1] - spectra.mz[spectra.offsets[own]], _NARROWEST_SPAN)
        noise = np.bincount(cell)[cell[peak]] / span
        group = np.unique(ions.peptide[seen] * len(owner) + peak, return_inverse=True)[1]
        return cls(annotation, len(peptides), kind, seen, level[peak], noise, spectra.mz[peak] - ions.mz[seen], group)

    @property
    def mz(self) -> Array:
        return self.annotation.ions.mz[self.seen]


@dataclass(frozen=True)
class IonModel:
    """How often each kind of fragment ion appears, how intense it is, and how large its mass error is."""

    chance: Array
    """The probability that an ion of each kind (rows) appears at each intensity level (columns)."""
    error_centre: Array
    error_scale: Array
    """Mass errors follow a Laplace distribution whose centre and scale are linear in m/z. `error_centre` and
    `error_scale` are the slope and intercept of those two lines."""
    tolerance: Tolerance

    @classmethod
    def fit(cls, right: Observations, tolerance: Tolerance) -> "IonModel":
        """Fit the model by expectation-maximisation to matches that are mostly correct. With few, the prior
        dominates."""
        prior = _prior_chance()
        model = cls(prior, np.zeros(2), np.array([tolerance.ppm * 1e-6, tolerance.daltons]) / 3, tolerance)
        ions = np.bincount(right.kind, minlength=len(prior))
        cell = right.kind[right.seen] * _LEVELS + right.level
        # Pseudo-observations at both ends of the m/z range steady the fitted lines where real errors are scarce.
        anchors = np.array([200.0, 1500.0])
        mz, error = np.append(right.mz, anchors), np.append(right.error, [0, 0])
        anchor_sizes = np.polyval(model.error_scale, anchors)
        for _ in range(_ROUNDS):
            odds = model._odds(right)
            real = odds / (1 + np.bincount(right.group, odds)[right.group])
            appeared = np.bincount(cell, real, prior.size).reshape(prior.shape)
            weight = np.sqrt(np.append(real, [_PRIOR_ERRORS, _PRIOR_ERRORS]))
            centre = np.polyfit(mz, error, 1, w=weight)
            sizes = np.append(np.abs(right.error - np.polyval(centre, right.mz)), anchor_sizes)
            scale = np.polyfit(mz, sizes, 1, w=weight)
            chance = (appeared.sum(axis=1) + _PRIOR_PEAKS) / (ions + _PRIOR_PEAKS / prior.sum(axis=1))
            levels = appeared + _PRIOR_PEAKS_AT_A_LEVEL
            model = cls(levels * (chance / levels.sum(axis=1))[:, None], centre, scale, tolerance)
        return model

    def log_likelihoods(self, observed: Observations) -> Array:
        """Return, for each peptide, the log-likelihood ratio of its spectrum against noise alone."""
        peptide = observed.annotation.ions.peptide
        missing = np.bincount(peptide, np.log1p(-self.chance.sum(axis=1))[observed.kind], observed.peptides)
        by_peak = np.log1p(np.bincount(observed.group, self._odds(observed)))
        owner = np.zeros(len(by_peak), np.int64)
        owner[observed.group] = peptide[observed.seen]
        return missing + np.bincount(owner, by_peak, observed.peptides)

    def _odds(self, observed: Observations) -> Array:
        kind, mz = observed.kind[observed.seen], observed.mz
        scale = np.maximum(np.polyval(self.error_scale, mz), self.tolerance.in_daltons(mz) / 30)
        density = np.exp(-np.abs(observed.error - np.polyval(self.error_centre, mz)) / scale) / (2 * scale)
        chance = self.chance[kind, observed.level] / (1 - self.chance.sum(axis=1))[kind]
        return chance * density / (observed.noise * (1 + _COINCIDENCE_WIDTH * density))


def _prior_chance() -> Array:
    _, _, several_charges, variant, context = np.indices(_KINDS).reshape(len(_KINDS), -1)
    satellite = np.where(context == 1, 0.2, 0.02)
    chance = np.select([variant == PLAIN, variant == PHOSPHATE_LOSS], [0.5, 0.1 + satellite], satellite)
    return np.outer(np.where(several_charges, chance / 2, chance), np.full(_LEVELS, 1 / _LEVELS))
