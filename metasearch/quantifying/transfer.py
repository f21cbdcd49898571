"""Match between runs: where to look for an ion that a run did not identify, and which peaks to believe."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.model.fdr import monotone_rates
from metasearch.quantifying.alignment import Aligned, Warp, align
from metasearch.quantifying.claims import first_claims
from metasearch.quantifying.run_peaks import RunPeaks

_NARROWEST_WINDOW, _WIDEST_WINDOW = 15.0, 300.0
_LEAST_SECONDS, _LEAST_PPM, _LEAST_MISFIT = 1.0, 0.3, 0.02
_WEAK, _PER_WEAKER = 0.3, 0.7
"""Noise makes faint peaks. So a peak that is weaker than the quantile `_WEAK` of the identified peaks loses
`_PER_WEAKER` from its score for each factor of e by which it is weaker."""
_IONS_IN_A_BIN, _MOST_BINS = 40, 10
_FREEDOM = 1.5
_ONE_SIGMA = 0.68
_SAFETY = 1.5
"""The q-values are multiplied by this, because two real peptides share a formula more often than a peptide and a
decoy."""


@dataclass(frozen=True)
class ExpectedTimes:
    """Where the other runs predict that each ion elutes in this run."""

    aligned: Aligned
    common_times: pd.Series
    """Each ion's median retention time on the runs' common scale, from this run's fraction and the neighbouring
    ones."""

    @property
    def windows(self) -> pd.DataFrame:
        """The `earliest` and `latest` time in this run at which to look for each ion."""
        misses = np.abs(self.aligned.misses)
        half = np.clip(max(4 * _spread(misses), np.quantile(misses, 0.95)), _NARROWEST_WINDOW, _WIDEST_WINDOW)
        centre = self.aligned.warp.to_own(self.common_times.to_numpy())
        return pd.DataFrame({"earliest": centre - half, "latest": centre + half}, self.common_times.index)


def expected_times(
    times: Mapping[str, pd.Series], fractions: Mapping[str, int], transferable: Array
) -> Iterator[tuple[str, ExpectedTimes]]:
    """Yield the name and the expected elution times of each run that can be aligned with others.

    `times` has, for each run, the retention times of its identified ions. `transferable` says for each ion whether it
    may be transferred.
    """
    for scale in align(times):
        for fraction in {fractions[run] for run in scale}:
            donors = (run for run in scale if abs(fractions[run] - fraction) <= 1)
            seen = pd.concat(
                [pd.Series(scale[run].warp.to_common(times[run].to_numpy()), times[run].index) for run in donors]
            )
            common = seen[transferable[seen.index]].groupby(level=0).median()
            yield from ((run, ExpectedTimes(scale[run], common)) for run in scale if fractions[run] == fraction)


def transfers(peaks: RunPeaks, expected: ExpectedTimes, channels: int, fdr: float) -> pd.DataFrame:
    """Return the peaks that match between runs accepts in one run, with their q-values.

    An ion competes with its decoys, and each run has its own error rate. The score only compares a peak with those of
    the run's identified ions, so it is not trained on the decoys.
    """
    own, others = peaks.own, peaks.others
    predicted = expected.aligned.warp.to_own(expected.common_times.reindex(others["species"] // channels).to_numpy())
    drift = Warp.fit(own["apex"].to_numpy(), own["apex"].to_numpy() + own["error_ppm"].to_numpy() / 1000)

    def off_ppm(table: pd.DataFrame) -> Array:
        return table["error_ppm"].to_numpy() - 1000 * (
            drift.to_common(table["apex"].to_numpy()) - table["apex"].to_numpy()
        )

    score = _log_density(others["apex"].to_numpy() - predicted, max(_spread(expected.aligned.misses), _LEAST_SECONDS))
    # A weak signal has a worse mass and isotope envelope, so each peak is compared with identified ions of similar
    # intensity.
    known, strength = (np.log(table["intensity"].to_numpy()) for table in (own, others))
    score += _log_density(off_ppm(others), _spread_at(known, strength, off_ppm(own)).clip(min=_LEAST_PPM))
    usual_misfit = _spread_at(known, strength, own["misfit"].to_numpy()).clip(min=_LEAST_MISFIT)
    score += _log_density(others["misfit"].to_numpy(), usual_misfit)
    score += _PER_WEAKER * np.minimum(strength - np.quantile(known, _WEAK), 0)
    ranked = others.assign(score=score).dropna(subset="score").sort_values(["score", "mz"], ascending=False)
    winners = ranked.drop_duplicates("species")
    is_decoy = (winners["decoy"] > 0).to_numpy()
    q = _SAFETY * monotone_rates(is_decoy, np.ones(len(winners), np.bool_), decoys=peaks.decoys)
    return first_claims(winners.assign(q_value=q)[~is_decoy & (q <= fdr)]).drop(columns=["score", "decoy"])


def _spread(values: Array) -> float:
    return float(np.quantile(np.abs(values), _ONE_SIGMA))


def _spread_at(known: Array, wanted: Array, values: Array) -> Array:
    """Return the spread of `values` at each of the log intensities `wanted`. `known` has the log intensity of each
    value."""
    bins = np.array_split(np.argsort(known), np.clip(len(known) // _IONS_IN_A_BIN, 1, _MOST_BINS))
    return np.interp(wanted, [np.median(known[rows]) for rows in bins], [_spread(values[rows]) for rows in bins])


def _log_density(values: Array, width: Array | float) -> Array:
    """Return the log density, up to a constant, of Student's t distribution with centre 0 and scale `width`."""
    return -(_FREEDOM + 1) / 2 * np.log1p((values / width) ** 2 / _FREEDOM) - np.log(width)
