"""A match against the other matches of its spectrum, and of its peptide."""

import numpy as np

from metasearch.plugin import Candidates, Columns, Feature, Need
from metasearch_plugins.features.rivals import best_rival, lead_over_rivals


class Competition(Feature):
    """The first pass's lead of a match over the best other match to its spectrum."""

    name = "competition"
    needs = frozenset({Need.FIRST_PASS})

    def compute(self, candidates: Candidates) -> Columns:
        score = candidates["first_pass_score"]
        return {"lead": np.arcsinh(lead_over_rivals(candidates["spectrum"], score, float(np.median(score))))}


class Replicates(Feature):
    """Whether other spectra support the peptide or its decoy twin: the two share the evidence."""

    name = "replicates"
    needs = frozenset({Need.TWINS, Need.FIRST_PASS})

    def compute(self, candidates: Candidates) -> Columns:
        group, spectrum = candidates["twin_group"], candidates["spectrum"]
        return {"best_other": np.nan_to_num(best_rival(group, spectrum, candidates["first_pass_probability"]))}
