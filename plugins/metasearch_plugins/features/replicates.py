"""What other spectra say about the same peptide."""

import numpy as np

from metasearch.plugin import Candidates, Columns, Feature, Need
from metasearch_plugins.features.rivals import best_rival


class Replicates(Feature):
    """Whether other spectra support the peptide or its decoy twin: the two share the evidence."""

    name = "replicates"
    by_default = False
    needs = frozenset({Need.TWINS, Need.FIRST_PASS})

    def compute(self, candidates: Candidates) -> Columns:
        group, spectrum = candidates["twin_group"], candidates["spectrum"]
        probability = candidates["first_pass_probability"]
        # The row's own spectrum must stay out even when the twin won it, or the loser would gain by losing.
        pair = np.unique(group * len(candidates.spectra) + spectrum, return_inverse=True)[1]
        others = np.bincount(group, probability)[group] - np.bincount(pair, probability)[pair]
        return {
            "best_other": np.nan_to_num(best_rival(group, spectrum, probability)),
            "log_others": np.log1p(np.maximum(others, 0)),
        }
