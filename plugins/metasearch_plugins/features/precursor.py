"""The precursor's mass error, as measured and after recalibration."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from metasearch.plugin import Array, Candidates, Columns, Feature, Need, NotApplicable, TrainedFeature
from metasearch.plugin.arrays import robust_spread

_NEIGHBOURS = 61
_FEWEST_PER_RUN = 20
_ACCURATE_PPM = 30


def _ppm(candidates: Candidates) -> Array:
    return candidates["mass_error"] / candidates["mass"] * 1e6


def _times(candidates: Candidates) -> Array:
    """Without retention times a run gets one offset and no drift."""
    return np.nan_to_num(candidates.per_spectrum("retention_time"))


class Precursor(Feature):
    """Mass error, isotope error and mass."""

    name = "precursor"
    by_block = True
    needs = frozenset({Need.PRECURSORS})

    def compute(self, candidates: Candidates) -> Columns:
        ppm = _ppm(candidates) - candidates.search.precursor_offset_ppm
        return {
            "error_ppm": ppm,
            "log_absolute_error": np.log1p(np.abs(ppm)),
            "isotope_error": np.abs(candidates["isotope_error"]),
            "log_mass": np.log(candidates["mass"]),
        }


class RecalibratedPrecursor(TrainedFeature):
    """Mass error once each run's drift and the trend with m/z are taken out, and how common that error is."""

    name = "recalibrated-precursor"
    by_block = True
    needs = frozenset({Need.PRECURSORS})

    def fit(self, confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Columns]:
        confident = confident.take(np.isfinite(confident["mass_error"]))
        if len(confident) < 5:
            raise NotApplicable("too few confident matches have a precursor mass")
        # An ion trap's error is a fixed width; an Orbitrap's or a TOF's grows with the mass.
        accurate = np.median(np.abs(_ppm(confident) - np.median(_ppm(confident)))) < _ACCURATE_PPM
        error_of = _ppm if accurate else lambda rows: rows["mass_error"]
        error = error_of(confident)
        expected = _fit_trend(confident, error)
        residual = error - expected(confident)
        spread = robust_spread(residual)
        grid, density = _density(residual / spread)

        def predict(candidates: Candidates) -> Columns:
            z = (error_of(candidates) - expected(candidates)) / spread
            return {"surprise": np.log1p(z**2 / 4), "log_density": np.interp(z, grid, density)}

        return predict


def _fit_trend(confident: Candidates, error: Array) -> Callable[[Candidates], Array]:
    centre = float(np.median(error))
    limit = 3 * robust_spread(error - centre)
    mass = np.log(confident["mass"])
    middle = mass.mean()
    slope = (mass - middle) @ np.clip(error - centre, -limit, limit) / ((mass - middle) @ (mass - middle) + 1)
    level = pd.Series(error - slope * (mass - middle))
    times, drifts = _times(confident), {}
    for run, rows in confident.rows_by_run().items():
        if len(rows) >= _FEWEST_PER_RUN:
            by_time = level.take(rows).groupby(times[rows]).median()
            drifts[run] = by_time.index, by_time.rolling(_NEIGHBOURS, center=True, min_periods=1).median()

    def expected(candidates: Candidates) -> Array:
        drift = np.full(len(candidates), centre)
        for run, rows in candidates.rows_by_run().items():
            if run in drifts:
                drift[rows] = np.interp(_times(candidates)[rows], *drifts[run])
        return drift + slope * (np.log(candidates["mass"]) - middle)

    return expected


def _density(z: Array) -> tuple[Array, Array]:
    """A kernel estimate of the log density, with a floor."""
    edges = np.linspace(-30, 30, 601)
    width = max(1.2 * len(z) ** -0.2, 0.15) / 0.1
    bell = np.exp(-0.5 * (np.arange(-40, 41) / width) ** 2)
    smooth = np.convolve(np.histogram(z, edges)[0] / len(z), bell / bell.sum() / 0.1, mode="same")
    return (edges[1:] + edges[:-1]) / 2, np.log(smooth + 0.003)
