"""Properties of the peptide alone.

They rest on composition and on the cleavage sites, never on the order of the residues: order is all that a decoy
changes, so a learner could use it to tell wrong targets from decoys.
"""

from collections.abc import Callable

import numpy as np

from metasearch.plugin import Array, Candidates, Columns, Feature, TrainedFeature, residue_mask
from metasearch_plugins.features.hydrophobicity import hydrophobicity

_SAME_SHIFT = 0.01


def count_residues(candidates: Candidates, residues: str) -> Array:
    return candidates.peptides.sum_over_residues(residue_mask(residues)[candidates.peptides.residues])


def variable_modifications(candidates: Candidates) -> Array:
    """How many mass shifts the fixed modifications do not explain."""
    peptides, fixed = candidates.peptides, candidates.search.fixed_shifts()
    shifted = (peptides.deltas != 0) & (np.abs(peptides.deltas - fixed[peptides.residues]) > _SAME_SHIFT)
    count = peptides.sum_over_residues(shifted)
    for end, shifts in ("N", peptides.n_term), ("C", peptides.c_term):
        explained = [0.0, *(each.mass for each in candidates.search.fixed_mods if each.terminus == end)]
        count += np.all([np.abs(shifts - mass) > _SAME_SHIFT for mass in explained], axis=0)
    return count


class PeptideProperties(Feature):
    """Length, charge, cleavage, modifications, and how well the basic residues explain the charge."""

    name = "peptide"
    by_block = True

    def compute(self, candidates: Candidates) -> Columns:
        charge = candidates["charge"]
        spare_protons = np.where(charge > 0, charge - 1 - count_residues(candidates, "KRH"), 0)
        return {
            "log_length": np.log(candidates.peptides.lengths),
            "charge_1": charge == 1,
            "charge_2": charge == 2,
            "charge_3": charge == 3,
            "charge_4_or_more": charge >= 4,
            "missed_cleavages": np.minimum(candidates["missed_cleavages"], 4),
            "enzymatic_termini": candidates["enzymatic_termini"],
            "variable_modifications": variable_modifications(candidates),
            "protons_over_bases": np.clip(spare_protons, 0, 3),
            "bases_over_protons": np.clip(-spare_protons, 0, 3),
        }


class Typicality(TrainedFeature):
    """How like the confident peptides a peptide is: fractions and enrichments hold only certain kinds."""

    name = "typicality"
    by_block = True

    def fit(self, confident: Candidates, rng: np.random.Generator) -> Callable[[Candidates], Columns]:
        distinct = confident.take(np.unique(confident["twin_group"], return_index=True)[1])
        design = _design(distinct)
        models = {}
        for name, values in _traits(distinct).items():
            weights = np.linalg.solve(design.T @ design + np.eye(design.shape[1]), design.T @ (values - values.mean()))
            models[name] = weights, values.mean(), max(float(np.std(values - design @ weights)), 0.3)

        def predict(candidates: Candidates) -> Columns:
            design, columns = _design(candidates), {}
            for name, values in _traits(candidates).items():
                weights, mean, spread = models[name]
                columns[name] = np.log1p(((values - mean - design @ weights) / spread) ** 2 / 4)
            return columns

        return predict


def _design(candidates: Candidates) -> Array:
    """What the spectrum gives away, whichever peptide it is."""
    mass = np.nan_to_num(candidates["mass"], nan=1500) / 500 - 3
    return np.column_stack([np.ones(len(mass)), mass, np.minimum(candidates["charge"], 5) - 2])


def _traits(candidates: Candidates) -> dict[str, Array]:
    acids, bases = count_residues(candidates, "DE"), count_residues(candidates, "KR")
    return {
        "net_charge": bases - acids,
        "bases": bases + count_residues(candidates, "H"),
        "hydrophobicity": hydrophobicity(candidates.peptides),
    }
