"""The columns of the ADTree protocol's Table 1 that no other feature gives."""

import numpy as np

from metasearch.plugin import RESIDUE_MASS, WATER, Array, Candidates, Columns, Feature, Proteins, digest, residue_mask
from metasearch_plugins import citations
from metasearch_plugins.features.peptide import count_residues, variable_modifications
from metasearch_plugins.features.published.engine_columns import with_sentinel
from metasearch_plugins.features.published.sequest import sequest_scores


class ADTreeFeatures(Feature):
    """Sp, NTT, length, mobile proton factor, C-terminal residue, mass-window peptides, P and R counts, PTM share."""

    name = "adtree"
    citation = citations.ADTREE
    by_default = False

    def compute(self, candidates: Candidates) -> Columns:
        peptides = candidates.peptides
        last = peptides.residues[peptides.offsets[1:] - 1]
        arginines = count_residues(candidates, "R")
        basicity = arginines + 0.8 * count_residues(candidates, "K") + 0.5 * count_residues(candidates, "H")
        columns = {
            "ntt": candidates["enzymatic_termini"],
            "missed_cleavages": candidates["missed_cleavages"],
            "length": peptides.lengths,
            "mobile_proton_factor": basicity / np.where(candidates["charge"] > 0, candidates["charge"], np.nan),
            "c_terminal_residue": np.select([last == ord("R"), last == ord("K")], [1, 2], 3),
            "proline_count": count_residues(candidates, "P"),
            "arginine_count": arginines,
            "ptm_percentage": _ptm_percentage(candidates),
        }
        if (sp := sequest_scores(candidates).get("sp")) is not None:
            columns["sp"] = with_sentinel(sp, np.isfinite(sp))
        if candidates.proteins is not None and len(candidates.proteins.residues):
            columns["mass_window_peptides"] = _mass_window_peptides(candidates, candidates.proteins)
        return columns


def _ptm_percentage(candidates: Candidates) -> Array:
    searched = candidates.search.variable_mods
    sites = count_residues(candidates, "".join(each.residues for each in searched if each.terminus is None))
    # Whether a terminal modification fits depends on the end residue, which a decoy changes: count the end anyway.
    sites += len({each.terminus for each in searched} - {None})
    modified = variable_modifications(candidates)
    return 100 * modified / np.maximum(np.maximum(sites, modified), 1)


def _mass_window_peptides(candidates: Candidates, proteins: Proteins) -> Array:
    """How many fully enzymatic peptides, with their fixed modifications, lie within tolerance of the precursor."""
    search = candidates.search
    residue_mass, ends = np.nan_to_num(RESIDUE_MASS), WATER
    for modification in search.fixed_mods:
        if modification.terminus is None:
            residue_mass = residue_mass + modification.mass * residue_mask(modification.residues)
        elif not modification.residues and not modification.protein_terminal:
            ends += modification.mass
    starts, lengths = digest(proteins, search.model_copy(update={"specificity": "full"}))
    running = np.concatenate([[0], np.cumsum(residue_mass[proteins.residues], dtype=np.float64)])
    masses = np.sort(running[starts + lengths] - running[starts] + ends)
    observed = candidates["mass"] + np.nan_to_num(candidates["mass_error"])
    centre = observed * (1 - search.precursor_offset_ppm * 1e-6)
    width = search.precursor_tol.in_daltons(centre)
    return np.searchsorted(masses, centre + width, "right") - np.searchsorted(masses, centre - width)
