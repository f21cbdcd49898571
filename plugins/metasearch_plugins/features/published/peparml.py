"""The columns of PepArML's Table 1, and the engines' votes."""

import numpy as np

from metasearch.plugin import Array, Candidates, Columns, Feature, residue_mask
from metasearch_plugins import citations
from metasearch_plugins.features.published.engine_columns import first_choices, with_sentinel
from metasearch_plugins.features.rivals import best_rival


class Ballots(Feature):
    """Which engines put the match first, and whether another match to its spectrum has more votes."""

    name = "ballots"
    by_default = False

    def compute(self, candidates: Candidates) -> Columns:
        columns = {f"{engine}:first": first_choices(candidates, engine) for engine in candidates.engines}
        votes = np.sum(list(columns.values()), axis=0)
        return columns | {"outvoted": best_rival(candidates["spectrum"], np.arange(len(votes)), votes) > votes}


class PepArMLFeatures(Feature):
    """PepArML's Table 1: precursor and peptide properties, and each engine's scores for its top hit, or sentinels."""

    name = "peparml"
    citation = citations.PEPARML
    by_default = False

    def compute(self, candidates: Candidates) -> Columns:
        firsts = {engine: first_choices(candidates, engine) for engine in candidates.engines}
        clean_end = _enzymatic_c_terminus(candidates)
        columns = {
            "precursor_mz": candidates.per_spectrum("precursor_mz"),
            "charge": candidates["charge"],
            "mass": candidates["mass"],
            "mass_delta": candidates["mass_error"],
            "length": candidates.peptides.lengths,
            "agreeing_engines": np.sum(list(firsts.values()), axis=0),
            "missed_cleavages": candidates["missed_cleavages"],
            "enzymatic_termini": candidates["enzymatic_termini"],
            "enzymatic_n_terminus": candidates["enzymatic_termini"] - clean_end,
            "enzymatic_c_terminus": clean_end,
        }
        for engine, first in firsts.items():
            for score in candidates.engines[engine]:
                if score.kind != "info":
                    values = score.oriented(candidates.engine_scores[f"{engine}:{score.name}"].to_numpy())
                    columns[f"{engine}:{score.name}"] = with_sentinel(values, first)
            columns[f"{engine}:sentinel"] = ~first
        return columns


def _enzymatic_c_terminus(candidates: Candidates) -> Array:
    """Where just one end is enzymatic, the peptide's own end residue says which."""
    peptides, enzyme, termini = candidates.peptides, candidates.search.enzyme, candidates["enzymatic_termini"]
    if enzyme.after:
        looks_cut = residue_mask(enzyme.after)[peptides.residues[peptides.offsets[1:] - 1]]
    else:
        looks_cut = ~residue_mask(enzyme.before)[peptides.residues[peptides.offsets[:-1]]]
    return np.where(termini == 1, looks_cut, termini == 2).astype(np.int8)
