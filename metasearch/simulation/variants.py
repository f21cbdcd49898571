"""Simulated peptides that the usual search does not expect."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metasearch.arrays import ragged_ranges
from metasearch.chemistry.masses import residue_mask
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.peptides import Peptides
from metasearch.model.competition import best_of_each

_SHORTEST = 8


def cut_short(peptides: Peptides, share: float, rng: np.random.Generator) -> Peptides:
    """Remove residues from the N-terminus of about `share` of the peptides, which makes them semi-tryptic."""
    spare = np.maximum(peptides.lengths - _SHORTEST, 0)
    lost = np.ceil(spare * rng.random(len(peptides))).astype(np.int64) * (rng.random(len(peptides)) < share)
    kept, offsets = ragged_ranges(peptides.offsets[:-1] + lost, peptides.lengths - lost)
    return replace(peptides, residues=peptides.residues[kept], offsets=offsets, deltas=peptides.deltas[kept])


def modify_unexpectedly(peptides: Peptides, names: Sequence[str], share: float, rng: np.random.Generator) -> Peptides:
    """Put one of the named modifications on one site of about `share` of the peptides, where they have such a site.

    The last residue is never modified, because trypsin does not cut at a modified residue.
    """
    owner, deltas = np.repeat(np.arange(len(peptides)), peptides.lengths), peptides.deltas.copy()
    chosen = np.where(rng.random(len(peptides)) < share, rng.integers(len(names), size=len(peptides)), -1)
    inner = np.append(owner[:-1] == owner[1:], False)
    for number, modification in enumerate(map(Modification.parse, names)):
        fits = residue_mask(modification.residues)[peptides.residues] & inner & (chosen[owner] == number)
        draws = np.where(fits, rng.random(len(owner)), np.nan)
        deltas[best_of_each(owner, draws, np.zeros(len(owner)))] += modification.mass
    return replace(peptides, deltas=deltas)
