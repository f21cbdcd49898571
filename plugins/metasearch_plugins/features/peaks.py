"""Candidates and their peaks as plain arrays, a batch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metasearch.plugin import Array, Candidates, Peptides, SearchSettings, Spectra, kernel
from metasearch.plugin.arrays import batches
from metasearch.plugin.ions import breakage_of
from metasearch_plugins.matching import OCCUPIED_BAND, Peaks, strongest_peaks

MOST_PEAKS = 250
TIER_STARTS = np.array([6, 18, 45, 100])
"""Peaks fall into tiers by their rank in intensity."""
TIERS = len(TIER_STARTS) + 1
WINDOW = 50.0
LONGEST_PEPTIDE = 128

_BATCH = 1024
_TIER_OF_RANK = np.searchsorted(TIER_STARTS, np.arange(MOST_PEAKS), side="right")


class Batch(NamedTuple):
    """The arrays of `Peptides`, what else is known of each row, and what is known of each query's peaks."""

    residues: Array
    offsets: Array
    deltas: Array
    n_term: Array
    c_term: Array
    charge: Array
    breakage: Array
    query: Array
    peaks: Peaks
    tier: Array
    """By peak."""
    span: Array
    """By query: the lowest and the highest m/z that can meet a peak."""
    chance: Array
    """By query, m/z window and tier: the odds that a random fragment meets such a peak."""


@dataclass(frozen=True)
class Matches:
    """Peptides, each with a charge and a row of `spectra`."""

    peptides: Peptides
    charge: Array
    spectrum: Array
    spectra: Spectra
    search: SearchSettings

    @classmethod
    def of(cls, candidates: Candidates) -> "Matches":
        charge = np.where(candidates["charge"] > 0, candidates["charge"], 2).astype(np.int64)
        return cls(candidates.peptides, charge, candidates["spectrum"], candidates.spectra, candidates.search)

    def __len__(self) -> int:
        return len(self.charge)

    def take(self, rows: Array) -> "Matches":
        return Matches(self.peptides.take(rows), self.charge[rows], self.spectrum[rows], self.spectra, self.search)

    def activations(self) -> Array:
        if self.search.activation != "auto":
            return np.full(len(self), self.search.activation)
        return self.spectra.table["activation"].take(self.spectrum).to_numpy()

    def batches(self) -> Iterator[Batch]:
        """Small enough to stay in the processor's cache. There is always one."""
        breakage = breakage_of(self.activations())
        for rows in batches(np.arange(len(self)), _BATCH) or [np.arange(0)]:
            spectrum, charge, peptides = self.spectrum[rows], self.charge[rows], self.peptides.take(rows)
            _, first, query = np.unique(spectrum.astype(np.int64) << 8 | charge, True, True)
            queries = spectrum[first], charge[first], breakage[rows[first]]
            peaks = strongest_peaks(self.spectra, *queries, self.search, MOST_PEAKS)
            tier = _TIER_OF_RANK.take(peaks.rank, mode="clip")
            deltas, n_term, c_term = (
                each.astype(float) for each in (peptides.deltas, peptides.n_term, peptides.c_term)
            )
            yield Batch(
                peptides.residues, peptides.offsets, deltas, n_term, c_term, charge, breakage[rows], query, peaks, tier,
                *_span_and_chance(peaks, tier),
            )  # fmt: skip


def _span_and_chance(peaks: Peaks, tier: Array) -> tuple[Array, Array]:
    sizes = np.diff(peaks.offsets)
    span = np.zeros((len(sizes), 2))
    span[sizes > 0] = peaks.mz[np.column_stack([peaks.offsets[:-1], peaks.offsets[1:] - 1])[sizes > 0]]
    span += (span * peaks.ppm * 1e-6 + peaks.daltons) * [-1, 1]
    windows = int(span.max(initial=0) / WINDOW) + 1
    place = np.repeat(np.arange(len(sizes)) * (windows + 2) + 1, sizes) + (peaks.mz * (1 / WINDOW)).astype(np.int64)
    counts = np.bincount(place * TIERS + tier, minlength=len(sizes) * (windows + 2) * TIERS).astype(np.float32)
    counts = counts.reshape(len(sizes), windows + 2, TIERS)
    overall = np.einsum("qwt->qt", counts) * (0.25 / np.maximum(np.diff(span), 200)).astype(np.float32)
    density = (0.35 / WINDOW) * counts[:, 1:-1] + (0.2 / WINDOW) * (counts[:, :-2] + counts[:, 2:]) + overall[:, None]
    width = 2 * ((np.arange(windows) + 0.5) * WINDOW * peaks.ppm * 1e-6 + peaks.daltons)
    caught = np.maximum(width, np.minimum(width / OCCUPIED_BAND, 1.0))
    return span, density * np.repeat(caught, TIERS).reshape(windows, TIERS).astype(np.float32)


@kernel
def find_peak(mz: Array, height: Array, first: int, after: int, goal: float, width: float) -> np.int64:
    """The tallest of the peaks `first:after`, of which there must be one, within `width` of `goal`; or -1."""
    at, size = np.uint64(first), np.uint64(after - first)
    while size > 1:
        half = size >> np.uint64(1)
        at += half * np.uint64(mz[at + half] <= goal + width)
        size -= half
    peak, best = np.int64(at), np.int64(-1)
    while peak >= first and abs(mz[peak] - goal) <= width:
        if best < 0 or height[peak] >= height[best]:
            best = peak
        peak -= 1
    return best
