"""The log-likelihood ratio of peptides against one spectrum."""

import numpy as np

from metasearch.plugin import Array, kernel, residue_mask
from metasearch_plugins.engines.builtin.weights import PEPTIDE_TERMS, Model
from metasearch_plugins.matching import fill_ladder, find_peak, ion_mz, top_fragment_charge

_ACCURACY, _Y_RUN, _B_RUN, _PAIR = map(PEPTIDE_TERMS.index, ("accuracy", "y_run", "b_run", "pair"))
_BASIC = residue_mask("HKR").astype(np.int64)
_LOSES_PHOSPHATE = residue_mask("ST")
_PHOSPHO, _PHOSPHORIC_ACID = 79.966331, 97.976896
_MASS_PER_EXTRA_CHARGE = 450.0


@kernel
def score_peptides(
    peptides: tuple[Array, Array, Array, Array, Array],
    precursor_charge: int,
    mz: Array,
    worth: Array,
    index: Array,
    bins_per_mz: float,
    ppm: float,
    daltons: float,
    model: Model,
) -> tuple[Array, Array]:
    """Each peptide's score and number of matched ions. `index` holds the peaks `mz`; each peak counts once."""
    letters, offsets, deltas, n_term, c_term = peptides
    scores, matches = np.empty(len(n_term), np.float64), np.empty(len(n_term), np.int64)
    ladder, taken_by = np.empty(64, np.float64), np.zeros(len(mz), np.int64)
    ion, bond, weights = model.ion[min(precursor_charge, 3)], model.bond, model.peptide
    top_b = top_fragment_charge(precursor_charge)
    top_y = 2 if precursor_charge == 2 else top_b
    lowest, highest = mz[0] - 1.0, max(mz[-1] + 1.0, 1500.0)
    for row in range(len(n_term)):
        first, length = offsets[row], offsets[row + 1] - offsets[row]
        span = slice(first, first + length)
        total = fill_ladder(ladder, letters[span], deltas[span], n_term[row], c_term[row])
        all_bases, first_labile, last_labile = 0, length, -1
        for i in range(length):
            all_bases += _BASIC[letters[first + i]]
            if abs(deltas[first + i] - _PHOSPHO) < 0.002 and _LOSES_PHOSPHATE[letters[first + i]]:
                first_labile, last_labile = min(first_labile, i), i

        score, matched, b_bases, seen_before = 0.0, 0, 0, 0
        for i in range(length - 1):
            b_bases += _BASIC[letters[first + i]]
            seen = 0
            for y in range(2):
                mass = total - ladder[i] if y else ladder[i]
                bases, heavy = min(all_bases - b_bases if y else b_bases, 3), int(2 * mass > total)
                for charge in range(1, (top_y if y else top_b) + 1):
                    if mass < (charge - 1) * _MASS_PER_EXTRA_CHARGE:
                        break
                    goal = ion_mz(mass, charge)
                    if not lowest < goal < highest:
                        continue
                    score += ion[y, heavy, bases, charge, 0]
                    peak = find_peak(index, bins_per_mz, goal)
                    if peak < 0 and (last_labile > i if y else first_labile <= i):
                        goal -= _PHOSPHORIC_ACID / charge
                        peak = find_peak(index, bins_per_mz, goal)
                    if peak < 0 or taken_by[peak] == row + 1:
                        continue
                    taken_by[peak] = row + 1
                    error = (mz[peak] - goal) / (goal * ppm * 1e-6 + daltons)
                    score += ion[y, heavy, bases, charge, 1] + worth[peak, y, charge]
                    score += weights[_ACCURACY] / (1 + 8 * error * error)
                    score += bond[0, letters[first + i]] + bond[1, letters[first + i + 1]]
                    bit = 1 << (4 * y + charge)
                    if seen_before & bit:
                        score += weights[_Y_RUN if y else _B_RUN]
                    seen |= bit
                    matched += 1
            if seen & 15 and seen >> 4:
                score += weights[_PAIR]
            seen_before = seen
        scores[row], matches[row] = score, matched
    return scores, matches
