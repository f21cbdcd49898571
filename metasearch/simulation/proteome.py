"""Random proteins."""

import numpy as np

from metasearch.arrays import offsets_from
from metasearch.chemistry.masses import AMINO_ACIDS
from metasearch.model.proteins import Proteins

# Percentages, about those of Swiss-Prot, in the order of AMINO_ACIDS.
_FREQUENCIES = np.array(
    [8.3, 1.4, 5.5, 6.7, 3.9, 7.1, 2.3, 5.9, 5.8, 9.7, 2.4, 4.1, 4.7, 3.9, 5.5, 6.6, 5.4, 6.9, 1.1, 2.9]
)
_EVERY_NTH_IS_A_HOMOLOGUE = 25
_MUTATED = 0.12


def random_proteins(count: int, rng: np.random.Generator, prefix: str = "SIM") -> Proteins:
    """Return random proteins with natural lengths and composition.

    A few are mutated copies of the protein before them, and so share peptides with it.
    """
    lengths = np.clip(rng.lognormal(6.0, 0.6, count), 60, 3000).astype(np.int64)
    homologues = np.arange(_EVERY_NTH_IS_A_HOMOLOGUE - 1, count, _EVERY_NTH_IS_A_HOMOLOGUE)
    lengths[homologues] = lengths[homologues - 1]
    offsets = offsets_from(lengths)
    residues = rng.choice(
        np.frombuffer(AMINO_ACIDS.encode(), np.uint8), offsets[-1], p=_FREQUENCIES / _FREQUENCIES.sum()
    )
    for row in homologues:
        kept = np.flatnonzero(rng.random(lengths[row]) > _MUTATED)
        residues[offsets[row] + kept] = residues[offsets[row - 1] + kept]
    residues[offsets[:-1]] = ord("M")
    accessions = np.array([f"{prefix}{number:05}" for number in range(1, count + 1)], object)
    return Proteins(
        accessions, np.array([f"Simulated protein {n}" for n in range(1, count + 1)], object), residues, offsets
    )
