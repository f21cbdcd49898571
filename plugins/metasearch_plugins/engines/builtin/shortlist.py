"""A rough score, about ten times cheaper than the full one, that picks the candidates worth scoring in full."""

import numpy as np

from metasearch.plugin import PROTON, RESIDUE_MASS, Array, kernel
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
    Forms,
)
from metasearch_plugins.engines.builtin.index import HASH_BITS, UNITS_PER_DALTON
from metasearch_plugins.matching import top_fragment_charge

_BINS = 2**17  # masses wrap around, so that the table stays in the processor's cache
_STEPS = 16.0
_COST_OF_A_BOND = 1.0


@kernel
def rough_gains(mz: Array, worth: Array, precursor_charge: int, ppm: float, daltons: float) -> tuple[Array, float]:
    """What a fragment gains, by its binned neutral mass, and the bins per dalton."""
    gains, scale = np.zeros(_BINS, np.uint8), min(2.0 / (daltons + ppm * 700e-6), 100.0)
    for charge in range(1, top_fragment_charge(precursor_charge) + 1):
        for peak in range(len(mz)):
            gain = int(_STEPS * min(max(worth[peak, 1, charge] + 2.0 - 0.7 * charge, 0.0), 15.0))
            mass, width = (mz[peak] - PROTON) * charge, (mz[peak] * ppm * 1e-6 + daltons) * charge
            for position in range(int((mass - width) * scale + 0.5), int((mass + width) * scale + 0.5)):
                gains[position & (_BINS - 1)] = max(gains[position & (_BINS - 1)], gain)
    return gains, scale


@kernel
def shortlist(
    forms: Forms, key: Array, chemistry: Chemistry, rows: Array, prior: Array, gains: Array, scale: float, size: int
) -> Array:
    """The positions in `rows` of the `size` best. There must be that many."""
    best, best_scores = np.zeros(size, np.int64), np.full(size, -np.inf)
    steps, shifts = np.empty(256, np.float64), np.zeros(64, np.float64)
    for letter in range(256):
        steps[letter] = (RESIDUE_MASS[letter] + chemistry.fixed[RESIDUE, letter]) * scale
    for candidate in range(len(rows)):
        row = rows[candidate]
        start, bonds, code = np.uint64(forms.start[row]), np.int64(forms.length[row]) - 1, forms.code[row]
        total = (key[row] >> HASH_BITS) * (scale / UNITS_PER_DALTON)
        mass = chemistry.fixed[PROTEIN_N_TERM if code & STARTS_PROTEIN else N_TERM, forms.residues[start]] * scale
        sites = code & SITES
        while sites:
            shifts[sites >> NUMBER_BITS & 63] += chemistry.mass[sites & MAX_VARIABLE_MODS] * scale
            sites >>= SITE_BITS
        gain = 0
        for i in range(np.uint64(bonds)):
            mass += steps[forms.residues[start + i]] + shifts[i]
            gain += gains[int(mass) & (_BINS - 1)] + gains[int(total - mass) & (_BINS - 1)]
        sites = code & SITES
        while sites:
            shifts[sites >> NUMBER_BITS & 63] = 0.0
            sites >>= SITE_BITS

        score, place = gain / _STEPS - _COST_OF_A_BOND * bonds + prior[candidate], size - 1
        if score > best_scores[place]:
            while place and score > best_scores[place - 1]:
                best[place], best_scores[place] = best[place - 1], best_scores[place - 1]
                place -= 1
            best[place], best_scores[place] = candidate, score
    return best
