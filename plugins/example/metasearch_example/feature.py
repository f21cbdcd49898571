"""Features: columns of numbers, one for each candidate."""

from collections.abc import Callable

import numpy as np

from metasearch.plugin import Array, Candidates, Columns, Feature, TrainedFeature, residue_mask


class BasicResidues(Feature):
    """How well the precursor's charge fits the number of sites that can hold a proton."""

    name = "basic-residues"
    by_block = True  # a row's values do not depend on other runs, so a large experiment need not be held at once

    def compute(self, candidates: Candidates) -> Columns:
        peptides = candidates.peptides
        sites = 1 + peptides.sum_over_residues(residue_mask("KRH")[peptides.residues])
        return {"sites": sites, "misfit": abs(candidates["charge"] - sites)}


class UsualLength(TrainedFeature):
    """How far a peptide's length is from that of the run's confident matches at its charge."""

    name = "usual-length"
    by_block = True
    by_default = False

    def fit(self, confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Columns]:
        usual = np.median(_residues_per_charge(confident))
        # The core applies this function only to peptides that `fit` has not seen.
        return lambda candidates: {"deviation": abs(_residues_per_charge(candidates) - usual)}


def _residues_per_charge(candidates: Candidates) -> Array:
    return candidates.peptides.lengths / np.maximum(candidates["charge"], 1)
