"""The log odds of peptides against their spectra."""

import numpy as np

from metasearch.plugin import PROTON, Array, Peptides, kernel, residue_mask
from metasearch.plugin.ions import (
    HYDROGEN,
    PHOSPHORIC_ACID,
    fill_ladder,
    fragment_mass,
    is_labile_phosphate,
    series_forms,
    top_fragment_charge,
)
from metasearch_plugins.engines.builtin.peaks import PreparedSpectra
from metasearch_plugins.engines.builtin.weights import (
    ACCURACY,
    COMPLETES_PAIR,
    ENDS,
    EXPECTED,
    HEIGHT,
    LOG_RANK,
    MATCHED,
    PARTS,
    PER_SURPRISE,
    Tables,
)
from metasearch_plugins.matching import MAX_FRAGMENT_MZ, SMALLEST_LABEL

_MASS_PER_EXTRA_CHARGE = 450.0
_USUAL_TOP_MZ = 1500.0
_IS_BASIC = residue_mask("KRH") * 1
# By series: what an ion may show as when it is itself absent.
_OTHER_FORM = np.array([-PHOSPHORIC_ACID, -PHOSPHORIC_ACID, -HYDROGEN, HYDROGEN])


def score_peptides(peptides: Peptides, bounds: Array, queries: PreparedSpectra, tables: Tables) -> tuple[Array, Array]:
    """Each peptide's score and number of matched ions. Query i has the peptides `bounds[i]:bounds[i + 1]`."""
    peaks = queries.peaks
    bins_per_mz = 4.0 / max(peaks.daltons + peaks.ppm * 500e-6, 0.008)
    bins = np.zeros(int(min(peaks.mz.max(initial=0) + 5, MAX_FRAGMENT_MZ) * bins_per_mz) + 2, np.uint16)
    scores, matches = np.zeros(len(peptides)), np.zeros(len(peptides), np.int64)
    spelt = peptides.residues, peptides.offsets, peptides.deltas, peptides.n_term, peptides.c_term
    scratch = np.empty(64), np.empty(64, np.uint64), np.full(len(peaks.mz), -1)
    _score(*spelt, bounds, queries, tables, bins, bins_per_mz, *scratch, scores, matches)
    return scores, matches


@kernel
def _mark(bins: Array, bins_per_mz: float, mz: Array, height: Array, ppm: float, daltons: float, present: bool) -> None:
    """Point each bin at the tallest peak, counted from 1, whose window covers its centre; or undo that."""
    for peak in range(len(mz)):
        width = mz[peak] * ppm * 1e-6 + daltons
        low = np.uint64(max(int((mz[peak] - width) * bins_per_mz + 0.5), 0))
        for at in range(low, np.uint64(min(int((mz[peak] + width) * bins_per_mz + 0.5), len(bins) - 1))):
            if not present or bins[at] == 0 or height[peak] > height[bins[at] - 1]:
                bins[at] = (peak + 1) * present


@kernel
def _score(
    letters: Array,
    offsets: Array,
    deltas: Array,
    n_term: Array,
    c_term: Array,
    bounds: Array,
    queries: PreparedSpectra,
    tables: Tables,
    bins: Array,
    bins_per_mz: float,
    ladder: Array,
    bases: Array,
    taken_by: Array,
    scores: Array,
    matches: Array,
) -> None:
    """Each peak counts once. Indices are unsigned where it matters, to spare the check for negative ones."""
    mz, height, ppm, daltons = queries.peaks.mz, queries.peaks.height, queries.peaks.ppm, queries.peaks.daltons
    ion, scalars, last_bin = tables.ion, tables.scalars, np.uint64(len(bins) - 1)  # the last bin stays empty
    for query in range(len(queries.charge)):
        first, after = queries.peaks.offsets[query], queries.peaks.offsets[query + 1]
        if first == after:
            continue
        _mark(bins, bins_per_mz, mz[first:after], height[first:after], ppm, daltons, first < after)
        precursor_charge, breakage = queries.charge[query], queries.breakage[query]
        z, lowest, highest = (
            np.uint64(min(precursor_charge, 4) - 1),
            mz[first] - 1.0,
            max(mz[after - 1] + 1, _USUAL_TOP_MZ),
        )
        for row in range(bounds[query], bounds[query + 1]):
            sequence, shifts = letters[offsets[row] : offsets[row + 1]], deltas[offsets[row] : offsets[row + 1]]
            total, bonds = fill_ladder(ladder, sequence, shifts, n_term[row], c_term[row]), len(sequence) - 1
            first_labile, last_labile, all_bases = bonds, 0, np.uint64(0)
            for i in range(bonds + 1):
                all_bases += np.uint64(_IS_BASIC[sequence[i]])
                bases[i] = all_bases
                if is_labile_phosphate(sequence[i], shifts[i]):
                    first_labile, last_labile = min(first_labile, i), i

            label, per_part = np.uint64(n_term[row] > SMALLEST_LABEL), (PARTS - 1e-6) / total
            score, matched, unpaired = 0.0, 0, 0  # a bit for each bond with a y or z ion, and no b or c ion yet
            for series in (np.uint64(3), np.uint64(2), np.uint64(1), np.uint64(0)):
                y, electron, broken = series & np.uint64(1), series >> np.uint64(1), 0
                top = 2 if series == 1 and precursor_charge == 2 else top_fragment_charge(precursor_charge)
                for charge in range(np.uint64(top * series_forms(np.int64(series), breakage, 0))):
                    per_charge, previous = 1.0 / (charge + 1), -2
                    floor = max(lowest, charge * _MASS_PER_EXTRA_CHARGE * per_charge)
                    for i in range(bonds):
                        mass = fragment_mass(np.int64(series), ladder[i], total)
                        goal = mass * per_charge + PROTON
                        if goal < floor or goal > highest:
                            continue
                        if electron and not series_forms(np.int64(series), breakage, sequence[i + 1]):
                            continue
                        part = min(np.uint64(int(mass * per_part)), np.uint64(PARTS - 1))
                        held = min(all_bases - bases[i] if y else bases[i], np.uint64(2))
                        score += ion[label, z, series, charge, part, held, EXPECTED]
                        found = bins[min(np.uint64(int(goal * bins_per_mz)), last_bin)]
                        if (electron or (last_labile > i if y else first_labile <= i)) and found == 0:
                            goal += _OTHER_FORM[series] * per_charge
                            found = bins[min(np.uint64(int(goal * bins_per_mz)), last_bin)]
                        peak = np.uint64(first + found - 1)
                        if found == 0 or taken_by[peak] == row:
                            continue
                        taken_by[peak], error, width = row, mz[peak] - goal, goal * ppm * 1e-6 + daltons
                        score += (
                            ion[label, z, series, charge, part, held, MATCHED]
                            + ion[label, z, series, charge, part, held, PER_SURPRISE] * queries.surprise[peak]
                            + tables.shortest[series, np.uint64(min(bonds - 1 - i if y else i, ENDS))]
                            + tables.residues[electron, 0, sequence[i]]
                            + tables.residues[electron, 1, sequence[i + 1]]
                            + tables.companions[charge, queries.companions[peak]]
                            + tables.extends_series[series] * (previous == i - 1)
                            + scalars[LOG_RANK] * queries.log_rank[peak]
                            + scalars[HEIGHT] * height[peak]
                            + scalars[ACCURACY] * width * width / (width * width + 8 * error * error)
                            + scalars[COMPLETES_PAIR] * (unpaired >> i & 1)
                        )
                        matched, previous, broken, unpaired = matched + 1, i, broken | 1 << i, unpaired & ~(1 << i)
                unpaired = broken if y else 0
            scores[row], matches[row] = score, matched
        _mark(bins, bins_per_mz, mz[first:after], height[first:after], ppm, daltons, first > after)
