"""Error rates for PSMs, peptides and protein groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.concluding.protein_groups import Group, group_proteins, pick
from metasearch.concluding.winners import Winners
from metasearch.model.database import TARGET
from metasearch.model.fdr import q_values
from metasearch.model.posterior import error_probabilities

_GROUPING_RATES = (0.01, 0.05)


@dataclass(frozen=True)
class Confidence:
    """The winners at each level, best first. Each has winner (its row), is_decoy, score, q_value and pep."""

    psms: pd.DataFrame
    peptides: pd.DataFrame
    """By their best PSM; also psm_count, and psm_pep: that PSM's."""
    proteins: pd.DataFrame
    """By their best peptide."""
    groups: list[Group]
    """Beside `proteins`. Their peptides are rows of `peptides`."""

    def counts(self, fdr: float) -> dict[str, int]:
        levels = {"psms": self.psms, "peptides": self.peptides, "proteins": self.proteins}
        return {name: int(((table["q_value"] <= fdr) & ~table["is_decoy"]).sum()) for name, table in levels.items()}


def assess(winners: Winners, *, calibrated: bool = False, has_decoys: bool = True) -> Confidence:
    """`calibrated` scores are log-odds."""
    scores, is_decoy, sequence = winners["score"], winners["is_decoy"], winners["sequence"]

    def level(rows: Array) -> pd.DataFrame:
        q = pep = np.full(len(rows), np.nan)
        if has_decoys:
            q, pep = q_values(scores[rows], is_decoy[rows]), error_probabilities(scores[rows], is_decoy[rows])
        table = {"winner": rows, "is_decoy": is_decoy[rows], "score": scores[rows], "q_value": q, "pep": pep}
        return pd.DataFrame(table)

    ranked = np.lexsort((winners["tiebreak"], -scores))
    psms = level(ranked)
    if calibrated:
        psms["pep"] = np.exp(-np.logaddexp(0, scores[ranked]))
    _, best, psm_count = np.unique(sequence[ranked], return_index=True, return_counts=True)
    order = np.argsort(best)
    peptides = level(ranked[best[order]]).assign(
        psm_count=psm_count[order], psm_pep=psms["pep"].to_numpy()[best[order]]
    )
    passing = (int((peptides["q_value"] <= rate).sum()) for rate in _GROUPING_RATES)
    database = winners.origins.database
    membership = winners.origins.membership[sequence[peptides["winner"]]]
    groups = pick(group_proteins(membership, next(filter(None, passing), 0)), database.twin, database.kind != TARGET)
    proteins = level(peptides["winner"].to_numpy()[[group.best for group in groups]])
    return Confidence(psms, peptides, proteins, groups)
