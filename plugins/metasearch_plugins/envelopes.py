"""Isotope envelopes in the MS1 scans around a tandem spectrum."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, Array, Spectra
from metasearch.plugin.arrays import batches
from metasearch.plugin.reading import Ms1Traces
from metasearch_plugins.mz_keys import SPAN, nearest_key

TOLERANCE_PPM = 20.0
_SPACING_PPM = {"TOF": 20.0}
_USUAL_SPACING_PPM = 10.0
ISOTOPE_SPACING = 1.003  # 13C, with a little 15N and 34S
_ISOTOPES = 5
MOST_OVER_EXPECTED = 2.0
# Per dalton of averagine, the atoms that are one and two daltons heavier.
_ONE_HEAVIER, _TWO_HEAVIER = 5.42e-4, 4.4e-5
_UNKNOWN_HALF_WIDTH = 1.0
_BEFORE = Ms1Traces.SCANS // 2 - 1
_IONS_PER_BATCH, _SPECTRA_PER_BATCH = 50_000, 2000
_COLUMNS = (
    "error_ppm", "isotopes", "fit", "intensity", "share", "lighter", "between", "coelution", "persistence", "apex",
)  # fmt: skip


def isotope_shares(mass: Array) -> Array:
    """Masses by isotope peaks, from the monoisotopic one, for a peptide of average composition."""
    one, two = mass * _ONE_HEAVIER, mass * _TWO_HEAVIER
    shares = [np.exp(-one - two)]
    for step in range(1, _ISOTOPES):
        shares.append((one * shares[-1] + (2 * two * shares[-2] if step > 1 else 0)) / step)
    return np.stack(shares, axis=1)


def envelopes(spectra: Spectra, rows: Array, mz: Array, charge: Array, ppm: float = TOLERANCE_PPM) -> pd.DataFrame:
    """What MS1 shows of each ion, given its spectrum, monoisotopic m/z and charge. All NaN where there is no MS1.

    - `error_ppm`: of the monoisotopic peak, observed less given. NaN if there is none within `ppm`.
    - `isotopes`: how many peaks are seen in a row, from the monoisotopic one.
    - `fit`: the cosine between the seen and the expected heights.
    - `intensity`: of the whole envelope, when the spectrum was taken.
    - `share`: its part of all the intensity in the isolation window.
    - `lighter`: the peak one isotope lower, over the height it would have if the envelope began there; at most 1.
    - `between`: likewise the peaks between the first two isotopes, which a higher charge would have.
    - `coelution`: the cosine between the first two isotopes' elution profiles.
    - `persistence`: the part of the scans that show the monoisotopic peak.
    - `apex`: its intensity when the spectrum was taken, over its highest in these scans.
    """
    values = np.full((len(_COLUMNS), len(rows)), np.nan, np.float32)
    if spectra.ms1 is not None:
        known = np.flatnonzero(spectra.ms1.present[rows] & (mz > 0) & (mz < SPAN / 2) & (charge > 0))
        known = known[np.argsort(rows[known], kind="stable")]
        for batch in batches(known, _IONS_PER_BATCH):
            own, owner = np.unique(rows[batch], return_inverse=True)
            values[:, batch] = _Windows(spectra, spectra.ms1, own).measure(owner, mz[batch], charge[batch], ppm)
    return pd.DataFrame(dict(zip(_COLUMNS, values, strict=True)))


def precursors_seen(spectra: Spectra, charges: Sequence[int] = (2, 3, 4, 5), least_fit: float = 0.7) -> pd.DataFrame:
    """The envelopes of two or more peaks that reach into each isolation window, by spectrum and the largest first.

    The columns are `spectrum` (a row), `mz` (monoisotopic, as observed), `charge` and those of `envelopes`.
    """
    found = [pd.DataFrame({"spectrum": np.zeros(0, int), "mz": 0.0, "charge": 0} | dict.fromkeys(_COLUMNS, 0.0))]
    if spectra.ms1 is not None:
        for rows in batches(np.flatnonzero(spectra.ms1.present), _SPECTRA_PER_BATCH):
            windows = _Windows(spectra, spectra.ms1, rows)
            trace, charge = windows.followed_by_an_isotope(np.array(charges))
            owner, mz = windows.owner[trace], windows.mz[trace]
            measured = dict(zip(_COLUMNS, windows.measure(owner, mz, charge, 1.0), strict=True))
            seen = pd.DataFrame({"spectrum": rows[owner], "mz": mz, "charge": charge} | measured)
            found.append(seen.query("fit >= @least_fit and share > 0 and lighter < 0.6 and between < 0.6"))
    return pd.concat(found).sort_values(["spectrum", "share"], ascending=[True, False], ignore_index=True)


class _Windows:
    """The traces of some spectra. Trace -1 is an empty one, which stands for "not found"."""

    def __init__(self, spectra: Spectra, ms1: Ms1Traces, rows: Array) -> None:
        traces, offsets = ms1.traces_of(rows)
        table = spectra.table[["precursor_mz", "isolation_low", "isolation_high", "analyser"]].take(rows)
        self.owner = np.repeat(np.arange(len(rows)), np.diff(offsets))
        self.mz = np.append(ms1.mz[traces].astype(np.float64), np.nan)
        self._keys = self.owner * SPAN + self.mz[:-1]
        self._spacing = table["analyser"].map(_SPACING_PPM).fillna(_USUAL_SPACING_PPM).to_numpy(np.float64)
        self._highest = ms1.covered[rows, 1]
        self._scans = np.isfinite(ms1.times[rows]).sum(axis=1)

        self._profiles = np.vstack([ms1.intensities(traces), np.zeros(Ms1Traces.SCANS, np.float32)])
        since, until = np.abs(ms1.times[rows, _BEFORE : _BEFORE + 2].T) + 0.05
        later = np.where(np.isnan(since), 1, np.nan_to_num(since / (since + until)))[self.owner]
        self._now = np.append(self._profiles[:-1, _BEFORE] * (1 - later) + self._profiles[:-1, _BEFORE + 1] * later, 0)
        # Heights are steadier when summed over the four nearest scans.
        self._heights = self._profiles[:, _BEFORE - 1 : _BEFORE + 3].sum(axis=1, dtype=np.float64)

        low = table["isolation_low"].fillna(table["precursor_mz"] - _UNKNOWN_HALF_WIDTH).to_numpy()
        high = table["isolation_high"].fillna(table["precursor_mz"] + _UNKNOWN_HALF_WIDTH).to_numpy()
        inside = (self.mz[:-1] >= low[self.owner]) & (self.mz[:-1] <= high[self.owner])
        self._isolated = self._now * np.append(inside, False)
        self._total = np.bincount(self.owner, self._isolated[:-1], len(rows))

    def followed_by_an_isotope(self, charges: Array) -> tuple[Array, Array]:
        owner = self.owner[:, None]
        trace, at = np.nonzero(
            self._find(owner, self.mz[:-1, None] + ISOTOPE_SPACING / charges, self._spacing[owner]) >= 0
        )
        return trace, charges[at]

    def measure(self, owner: Array, mz: Array, charge: Array, ppm: float) -> list[Array]:
        first = self._find(owner, mz, ppm)
        start, step = np.where(first >= 0, self.mz[first], mz)[:, None], (ISOTOPE_SPACING / charge)[:, None]
        places = start + step * np.array([*range(_ISOTOPES), -1, 1 / 2, 1 / 3, 2 / 3])
        found = self._find(owner[:, None], places, self._spacing[owner, None])
        found[:, 0] = first
        peaks, (lighter, half, third, two_thirds) = found[:, :_ISOTOPES], self._heights[found[:, _ISOTOPES:]].T
        heights = self._heights[peaks]
        shares = isotope_shares((mz - PROTON) * charge)
        expected = shares * (places[:, :_ISOTOPES] <= self._highest[owner, None])
        # What lies beyond a gap belongs to another ion, though a heavy peptide may lack its monoisotopic peak.
        excused = (shares[:, 0] < 0.5 * shares[:, 1])[:, None] & (np.arange(_ISOTOPES) == 0)
        unbroken = np.logical_and.accumulate((peaks >= 0) | excused, axis=1) & (peaks >= 0)
        own = unbroken * _own_part(heights, expected)
        profiles = self._profiles[peaks[:, :2]]
        return [
            (self.mz[first] / mz - 1) * 1e6,
            unbroken.sum(axis=1),
            _cosine(heights * unbroken, expected),
            (self._now[peaks] * own).sum(axis=1),
            _ratio((self._isolated[peaks] * own).sum(axis=1), self._total[owner]),
            _ratio(lighter * shares[:, 1] / shares[:, 0], heights[:, 0]).clip(max=1),
            _ratio(np.maximum(half, np.minimum(third, two_thirds)), heights[:, :2].max(axis=1)).clip(max=1),
            _cosine(profiles[:, 0], profiles[:, 1]),
            (profiles[:, 0] > 0).sum(axis=1) / self._scans[owner],
            _ratio(self._now[first], profiles[:, 0].max(axis=1)),
        ]

    def _find(self, owner: Array, mz: Array, ppm: Array | float) -> Array:
        return nearest_key(self._keys, owner * SPAN + mz, ppm * 1e-6)


def _own_part(heights: Array, expected: Array) -> Array:
    """A peak that is over twice as high as the ones before it lead one to expect is partly another ion's."""
    seen = np.cumsum(heights, axis=1)[:, :-1]
    allowed = MOST_OVER_EXPECTED * expected[:, 1:] * _ratio(seen, np.cumsum(expected, axis=1)[:, :-1])
    part = np.where(seen > 0, _ratio(allowed, heights[:, 1:]).clip(max=1), 1)
    return np.column_stack([np.ones(len(heights)), part])


def _cosine(left: Array, right: Array) -> Array:
    left, right = left.astype(np.float64), right.astype(np.float64)
    return _ratio((left * right).sum(axis=1), np.sqrt((left**2).sum(axis=1) * (right**2).sum(axis=1)))


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below > 0, below, np.inf)
