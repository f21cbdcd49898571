"""Restating an engine's rounded or lumped mass shifts as the modifications that were searched for."""

from dataclasses import replace
from itertools import product

import numpy as np

from metasearch.chemistry.peptides import Peptides
from metasearch.chemistry.stacking import with_labelled_forms, with_selenocysteine
from metasearch.model.search_settings import SearchSettings

_ROUNDING = 0.011


def as_declared_modifications(peptides: Peptides, search: SearchSettings) -> Peptides:
    """Return the peptides with each mass shift replaced by the exact masses of the modifications that explain it.

    A shift that no combination of the declared modifications explains is left as it is.
    """
    on_end = np.zeros(len(peptides.residues), np.float32)
    first, last = peptides.offsets[:-1], peptides.offsets[1:] - 1
    on_end[first], on_end[last] = peptides.n_term, peptides.c_term
    place = np.zeros(len(on_end), np.int8)
    place[first], place[last] = 1, 2
    sites = np.flatnonzero((peptides.deltas != 0) | (on_end != 0))
    # Few distinct cases occur, so each is worked out once.
    millidaltons = [np.rint(shifts[sites] * 1000).astype(np.int64) for shifts in (peptides.deltas, on_end)]
    case = ((millidaltons[0] * 2**26 + millidaltons[1]) * 256 + peptides.residues[sites]) * 4 + place[sites]
    _, examples, case_of_site = np.unique(case, return_index=True, return_inverse=True)
    answers = [
        _explain(chr(peptides.residues[at]), " NC"[place[at]], float(peptides.deltas[at]), float(on_end[at]), search)
        for at in sites[examples]
    ]
    deltas = peptides.deltas.copy()
    deltas[sites], on_end[sites] = np.array(answers).reshape(-1, 2)[case_of_site].T
    return replace(peptides, deltas=deltas, n_term=on_end[first] * (first != last), c_term=on_end[last])


def _explain(residue: str, end: str, on_residue: float, on_end: float, search: SearchSettings) -> tuple[float, float]:
    fixed_mods, variable_mods = with_selenocysteine(search.fixed_mods, search.variable_mods)
    declared = fixed_mods, with_labelled_forms(variable_mods)

    def shifts(terminus: str | None) -> set[float]:
        fixed, variable = (
            [0.0, *(m.mass for m in mods if m.terminus == terminus and residue in (m.residues or residue))]
            for mods in declared
        )
        return {sum(pair) for pair in product([*fixed, sum(fixed)], variable)}

    def distance(option: tuple[float, float]) -> tuple[float, bool, float]:
        lacks_fixed_terminal = not option[1] and any(m.terminus == end for m in search.fixed_mods)
        return round(abs(sum(option) - on_residue - on_end), 4), lacks_fixed_terminal, abs(option[1] - on_end)

    best = min(sorted(product(shifts(None), shifts(end))), key=distance)
    return best if distance(best)[0] <= _ROUNDING else (on_residue, on_end)
