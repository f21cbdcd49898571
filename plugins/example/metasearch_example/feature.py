"""A feature: columns of numbers, one for each candidate."""

from metasearch.plugin import Candidates, Columns, Feature, residue_mask


class BasicResidues(Feature):
    """How well the precursor's charge fits the number of sites that can hold a proton."""

    name = "basic-residues"

    def compute(self, candidates: Candidates) -> Columns:
        peptides = candidates.peptides
        sites = 1 + peptides.sum_over_residues(residue_mask("KRH")[peptides.residues])
        return {"sites": sites, "misfit": abs(candidates["charge"] - sites)}
