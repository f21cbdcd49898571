"""Every candidate scored against its spectrum in one way, whichever engine proposed it."""

from typing import NamedTuple

import numpy as np

from metasearch.plugin import (
    AMMONIA,
    ISOTOPE_STEP,
    PROTON,
    RESIDUE_MASS,
    WATER,
    Array,
    Candidates,
    Columns,
    Feature,
    Need,
    kernel,
)
from metasearch.plugin.ions import (
    CARBON_MONOXIDE,
    HYDROGEN,
    PHOSPHORIC_ACID,
    SERIES,
    fill_ladder,
    fragment_mass,
    ion_mz,
    is_labile_phosphate,
    series_forms,
    top_fragment_charge,
)
from metasearch_plugins.features.peaks import LONGEST_PEPTIDE, TIERS, WINDOW, Batch, Matches, find_peak
from metasearch_plugins.features.rivals import lead_over_rivals
from metasearch_plugins.matching import is_high_resolution

_TOP_PEAKS = 10
_LONGEST_INTERNAL = 4
_LEAST_MASS_PER_CHARGE = 250
# By series: what else an ion may show as, and the peaks that go with it. NaN meets no peak.
_OTHER_FORM = np.array([-PHOSPHORIC_ACID, -PHOSPHORIC_ACID, -HYDROGEN, HYDROGEN])
_SATELLITES = np.array(
    [
        (ISOTOPE_STEP, -WATER, -AMMONIA, -CARBON_MONOXIDE),
        (ISOTOPE_STEP, -WATER, -AMMONIA, np.nan),
        (ISOTOPE_STEP, np.nan, np.nan, np.nan),
        (ISOTOPE_STEP + HYDROGEN, np.nan, np.nan, np.nan),
    ]
)
_SERIES = len(SERIES)

# What the kernel adds up for each row. The ion counts are of singly charged b or c, and y or z.
_TALLY = np.dtype(
    [
        (name, np.float64)
        for name in (
            "b_ions", "y_ions", "multiply_charged_ions", "longest_b_series", "longest_y_series", "complementary_pairs",
            "cleavages_seen", "longest_unseen", "explained_intensity", "explained_with_satellites",
            "top_peaks_explained", "mass_error", "internal_ions", "immonium_ions", "matched_height", "tried",
        )
    ]
)  # fmt: skip


class Tallies(NamedTuple):
    rows: Array
    matched: Array
    """By row and tier."""
    expected: Array
    """The same, by chance."""


class Fragments(Feature):
    """Ion counts and series, complementary pairs, explained intensity, mass error, and a probability score."""

    name = "fragments"
    by_block = True
    needs = frozenset({Need.PEAKS})

    def compute(self, candidates: Candidates) -> Columns:
        # At low resolution nearly any internal fragment meets a peak by chance.
        longest_internal = _LONGEST_INTERNAL if is_high_resolution(candidates.search) else 0
        parts = [_measure(batch, longest_internal) for batch in Matches.of(candidates).batches()]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for name in "probability", "explained_with_satellites":
            columns[f"{name}_gap"] = lead_over_rivals(candidates["spectrum"], columns[name], 0.0).astype(np.float32)
        return columns


def _measure(batch: Batch, longest_internal: int) -> dict[str, Array]:
    peaks, lengths = batch.peaks, np.diff(batch.offsets)
    tallies = Tallies(np.zeros(len(lengths), _TALLY), *np.zeros((2, len(lengths), TIERS)))
    tallies.rows["tried"] = np.nan
    ion_of, used_by = np.full((2, len(peaks.mz)), -1)
    _tally(batch, longest_internal, np.empty(LONGEST_PEPTIDE), ion_of, used_by, tallies)

    columns = {name: tallies.rows[name] for name in _TALLY.fields or ()}
    tried, sizes = columns.pop("tried"), np.diff(peaks.offsets)
    total = np.bincount(np.repeat(np.arange(len(sizes)), sizes), peaks.height**2, len(sizes))[batch.query]
    for name in "explained_intensity", "explained_with_satellites":
        columns[name] = np.sqrt(columns[name] / np.maximum(total, 1))
    columns["mass_error"] = (columns["mass_error"] + 0.05) / (columns.pop("matched_height") + 0.1)
    columns["cleavages_seen"] /= np.maximum(lengths - 1, 1)
    columns["internal_ions"] /= np.maximum(lengths, 1)
    surprise = _binomial_surprise(tallies.matched.cumsum(axis=1), tried[:, None], tallies.expected.cumsum(axis=1))
    columns["probability"] = np.sqrt(surprise.max(axis=1))
    return {name: np.where(np.isnan(tried), np.nan, values).astype(np.float32) for name, values in columns.items()}


def _binomial_surprise(matched: Array, tried: Array, expected: Array) -> Array:
    """-log10 of the chance of `matched` or more, with the tail bounded by a geometric series."""
    from scipy.special import gammaln

    with np.errstate(all="ignore"):
        chance = np.minimum(expected / tried, 0.9)
        ways = gammaln(tried + 1) - gammaln(matched + 1) - gammaln(tried - matched + 1)
        term = ways + matched * np.log(chance) + (tried - matched) * np.log1p(-chance)
        ratio = (tried - matched) / (matched + 1) * chance / (1 - chance)
        surprise = np.maximum((np.log1p(-ratio) - term) / np.log(10), 0.0)
    return np.where((matched > tried * chance) & (chance > 0), surprise, 0.0)


@kernel
def _tally(batch: Batch, longest_internal: int, ladder: Array, ion_of: Array, used_by: Array, tallies: Tallies) -> None:
    """`ion_of` holds the last row for which a peak was a backbone ion, and `used_by` the last that explained it."""
    mz, height, rank, ppm, daltons = batch.peaks.mz, batch.peaks.height, batch.peaks.rank, *batch.peaks[-2:]
    for row in range(len(batch.query)):
        query, start, length = batch.query[row], batch.offsets[row], batch.offsets[row + 1] - batch.offsets[row]
        first, after, tally = batch.peaks.offsets[query], batch.peaks.offsets[query + 1], tallies.rows[row]
        if length < 2 or length > LONGEST_PEPTIDE or first == after:
            continue
        residues, deltas = batch.residues[start : start + length], batch.deltas[start : start + length]
        mass = fill_ladder(ladder, residues, deltas, batch.n_term[row], batch.c_term[row])
        if np.isnan(mass):
            continue
        first_labile, last_labile = length, 0
        for at in range(length):
            if is_labile_phosphate(residues[at], deltas[at]):
                first_labile, last_labile = min(first_labile, at), at

        tally.tried = b_run = y_run = unseen = 0
        for bond in range(length - 1):
            sides = 0
            for series in range(_SERIES):
                if not series_forms(series, batch.breakage[row], residues[bond + 1]):
                    continue
                fragment, y = fragment_mass(series, ladder[bond], mass), series & 1
                forms = 1 + (series > 1 or (last_labile > bond if y else first_labile <= bond))
                for charge in range(1, top_fragment_charge(batch.charge[row]) + 1):
                    for form in range(forms if charge == 1 or fragment >= _LEAST_MASS_PER_CHARGE * charge else 0):
                        goal = ion_mz(fragment + form * _OTHER_FORM[series], charge)
                        if goal < batch.span[query, 0] or goal > batch.span[query, 1]:
                            continue
                        tally.tried += 1
                        for tier in range(TIERS):
                            tallies.expected[row, tier] += batch.chance[query, int(goal / WINDOW), tier]
                        width = goal * ppm * 1e-6 + daltons
                        peak = find_peak(mz, height, first, after, goal, width)
                        if peak < 0 or ion_of[peak] == row:
                            continue
                        ion_of[peak], used_by[peak], sides = row, row, sides | 1 << y
                        tallies.matched[row, batch.tier[peak]] += 1
                        tally.b_ions += (charge == 1) & (y == 0)
                        tally.y_ions += (charge == 1) & (y == 1)
                        tally.multiply_charged_ions += charge > 1
                        tally.mass_error += height[peak] * abs(mz[peak] - goal) / width
                        tally.matched_height += height[peak]
                        tally.explained_intensity += height[peak] * height[peak]
                        for each in range(_SATELLITES.shape[1]):
                            peak = find_peak(mz, height, first, after, goal + _SATELLITES[series, each] / charge, width)
                            if peak >= 0:
                                used_by[peak] = row
            b_run, y_run, unseen = (b_run + 1) * (sides & 1), (y_run + 1) * (sides >> 1), (unseen + 1) * (sides == 0)
            tally.longest_b_series = max(tally.longest_b_series, b_run)
            tally.longest_y_series = max(tally.longest_y_series, y_run)
            tally.longest_unseen = max(tally.longest_unseen, unseen)
            tally.complementary_pairs += sides == 3
            tally.cleavages_seen += sides > 0

        for at in range(length):
            # A piece of one residue shows as an immonium ion, and a longer one as an internal ion.
            for last in range(at, max(min(at + longest_internal * (at > 0), length - 1), at + 1)):
                piece = RESIDUE_MASS[residues[at]] + deltas[at] - CARBON_MONOXIDE + ladder[last] - ladder[at]
                goal = piece + CARBON_MONOXIDE * (last > at) + PROTON
                peak = find_peak(mz, height, first, after, goal, goal * ppm * 1e-6 + daltons)
                if peak >= 0 and used_by[peak] != row:
                    used_by[peak] = row
                    tally.internal_ions += last > at
                    tally.immonium_ions += height[peak] * (last == at)
        explained, among_top = 0.0, 0
        for own in range(first, after):
            explained += height[own] * height[own] * (used_by[own] == row)
            among_top += (rank[own] < _TOP_PEAKS) & (used_by[own] == row)
        tally.explained_with_satellites, tally.top_peaks_explained = explained, among_top
