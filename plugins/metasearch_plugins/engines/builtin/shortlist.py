"""A rough score, many times cheaper than the full one, that picks the candidates worth scoring in full.

Spectra of neighbouring mass share most of their candidates. So many are scored at once, each in its own lane.
"""

from typing import NamedTuple

import numpy as np

from metasearch.plugin import PROTON, RESIDUE_MASS, Array, kernel
from metasearch.plugin.ions import HYDROGEN, SERIES, fragment_mass, series_forms, top_fragment_charge
from metasearch_plugins.engines.builtin.forms import (
    MAX_VARIABLE_MODS,
    N_TERM,
    NUMBER_BITS,
    PROTEIN_N_TERM,
    RESIDUE,
    SITE_BITS,
    SITES,
    STARTS_PROTEIN,
    Chemistry,
)
from metasearch_plugins.engines.builtin.index import HASH_BITS, UNITS_PER_DALTON, PeptideIndex
from metasearch_plugins.engines.builtin.lanes import LANES, score_lanes
from metasearch_plugins.engines.builtin.peaks import PreparedSpectra
from metasearch_plugins.engines.builtin.weights import (
    ACCURACY,
    EXPECTED,
    HEIGHT,
    ISOTOPE_ERROR,
    LOG_RANK,
    MATCHED,
    PER_SURPRISE,
    Tables,
)

_READ_AHEAD = 128
_STEPS, _MOST_GAIN = 12.0, 127
_MOST_BINS = 2**17  # masses wrap around, so that the tables stay in the processor's cache
_SERIES = len(SERIES)


class Shortlists(NamedTuple):
    """By query, best first."""

    rows: Array
    """In the index; -1 where there are no more candidates."""
    scores: Array


def shortlist(
    queries: PreparedSpectra,
    first: Array,
    after: Array,
    index: PeptideIndex,
    chemistry: Chemistry,
    tables: Tables,
    size: int,
) -> Array:
    """By query, rows of the index. `first` and `after` bound its candidates, by isotope error; error 0 leads."""
    peaks = queries.peaks
    scale = min(2.0 / (peaks.daltons + peaks.ppm * 700e-6), 100.0)
    gains = np.zeros((2, LANES * min(_MOST_BINS, 2 ** int(np.log2(scale * 8192)))), np.uint8)
    typical = tables.ion[0, :, :, :, 1:, 1].mean(axis=3)  # by precursor charge, series and ion charge
    gain = typical[..., MATCHED] + 0.6 * tables.scalars[ACCURACY] + 0.6 * tables.extends_series[:, None]
    by_series = series_forms(np.arange(_SERIES), queries.breakage[:, None], 0)
    per_bond = np.sum(typical[np.minimum(queries.charge, 4) - 1, :, 0, EXPECTED] * by_series, axis=1)
    steps = (RESIDUE_MASS + chemistry.fixed[RESIDUE]) * scale
    best = Shortlists(np.full((len(first), size), -1), np.full((len(first), size), -np.inf))
    for start in range(0, len(first), LANES):
        lanes = slice(start, start + LANES)
        gains.fill(0)
        terms = np.full((3, LANES), -np.inf, np.float32)
        terms[0] = np.resize(per_bond[lanes] * _STEPS, LANES)
        _fill_gains(queries, start, tables, gain, typical[..., PER_SURPRISE], scale, gains)
        wanted_by = np.zeros(after[lanes].max() - first[lanes].min(), np.uint32)
        own = Shortlists(best.rows[lanes], best.scores[lanes])
        windows = first[lanes], after[lanes], first[lanes].min(), wanted_by
        _pick(*windows, terms, index, chemistry, steps, np.zeros(65), np.empty(128, np.int64), gains, scale, own)
    return best.rows


@kernel
def _fill_gains(
    queries: PreparedSpectra, start: int, tables: Tables, gain: Array, per_surprise: Array, scale: float, gains: Array
) -> None:
    """What a bond gains, by the binned mass of its b ion and of its y ion, and by lane."""
    peaks, last_bin = queries.peaks, gains.shape[1] // LANES - 1
    for query in range(start, min(start + LANES, len(queries.charge))):
        z = min(queries.charge[query], 4) - 1
        for series in range(_SERIES):
            # c ions often lack a hydrogen atom, and z ions often have one more.
            for swap in range(series_forms(series, queries.breakage[query], 0) * (1 + (series >> 1))):
                shift = fragment_mass(series, 0.0, 0.0) + swap * (HYDROGEN if series & 1 else -HYDROGEN)
                for charge in range(1, top_fragment_charge(queries.charge[query]) + 1):
                    for peak in range(peaks.offsets[query], peaks.offsets[query + 1]):
                        worth = (
                            gain[z, series, charge - 1]
                            + per_surprise[z, series, charge - 1] * queries.surprise[peak]
                            + tables.companions[charge - 1, queries.companions[peak]]
                            + tables.scalars[LOG_RANK] * queries.log_rank[peak]
                            + tables.scalars[HEIGHT] * peaks.height[peak]
                        )
                        if worth <= 0:
                            continue
                        mass = (peaks.mz[peak] - PROTON) * charge - shift
                        width = (peaks.mz[peak] * peaks.ppm * 1e-6 + peaks.daltons) * charge
                        for position in range(int((mass - width) * scale + 0.5), int((mass + width) * scale + 0.5)):
                            at = np.uint64((position & last_bin) * LANES + query - start)
                            gains[series & 1, at] = max(gains[series & 1, at], min(int(worth * _STEPS), _MOST_GAIN))


@kernel
def _pick(
    first: Array,
    after: Array,
    lowest: int,
    wanted_by: Array,
    terms: Array,
    index: PeptideIndex,
    chemistry: Chemistry,
    steps: Array,
    shifts: Array,
    places: Array,
    gains: Array,
    scale: float,
    best: Shortlists,
) -> None:
    for lane in range(len(first)):
        for window in range(first.shape[1]):
            for at in range(np.uint64(first[lane, window] - lowest), np.uint64(after[lane, window] - lowest)):
                wanted_by[at] |= 1 << lane
    residues, bins, last = index.forms.residues, gains.shape[1] // LANES, best.rows.shape[1] - 1
    for at in range(len(wanted_by)):
        if at % _READ_AHEAD == 0:  # reads that do not wait for each other reach the cache several times sooner
            touched = 0
            for ahead in range(at, min(at + _READ_AHEAD, len(wanted_by))):
                touched += residues[index.forms.start[np.uint64(lowest + ahead)] * np.uint32(wanted_by[ahead] > 0)]
            shifts[-1] = touched  # past the longest peptide; unless it is stored, the compiler drops the reads
        if not wanted_by[at]:
            continue
        row = np.uint64(lowest + at)
        start, bonds, code = np.uint64(index.forms.start[row]), index.forms.length[row] - 1, index.forms.code[row]
        total = (index.key[row] >> HASH_BITS) * (scale / UNITS_PER_DALTON)
        mass = chemistry.fixed[PROTEIN_N_TERM if code & STARTS_PROTEIN else N_TERM, residues[start]] * scale
        sites = code & SITES
        while sites:
            shifts[sites >> NUMBER_BITS & 63] += chemistry.mass[sites & MAX_VARIABLE_MODS] * scale
            sites >>= SITE_BITS
        for i in range(np.uint64(bonds)):
            mass += steps[residues[start + i]] + shifts[i]
            places[i + i], places[i + i + np.uint64(1)] = int(mass) & bins - 1, bins + (int(total - mass) & bins - 1)
        sites = code & SITES
        while sites:
            shifts[sites >> NUMBER_BITS & 63] = 0.0
            sites >>= SITE_BITS

        prior = np.float32(index.prior[row] * _STEPS)
        listed, lane = score_lanes(gains, places, 2 * bonds, terms, np.float32(bonds), prior) & wanted_by[at], 0
        while listed:
            if listed & 1:
                score = terms[2, lane] + _STEPS * ISOTOPE_ERROR * (not first[lane, 0] <= lowest + at < after[lane, 0])
                place = last
                while place >= 0 and score > best.scores[lane, place]:
                    if place < last:
                        best.rows[lane, place + 1] = best.rows[lane, place]
                        best.scores[lane, place + 1] = best.scores[lane, place]
                    place -= 1
                if place < last:
                    best.rows[lane, place + 1], best.scores[lane, place + 1] = lowest + at, score
                terms[1, lane] = best.scores[lane, last]
            listed, lane = listed >> 1, lane + 1
