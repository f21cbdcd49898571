"""Estimating q-values and posterior error probabilities (PEP) for PSMs, peptides and protein groups."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from metasearch.arrays import Array
from metasearch.concluding.protein_groups import Groups, group_proteins, pick
from metasearch.concluding.small_samples import Scatter, expected_in_tail
from metasearch.concluding.winners import Winners
from metasearch.model.database import TARGET
from metasearch.model.fdr import monotone_rates
from metasearch.model.posterior import error_probabilities

_GROUPING_RATES = (0.01, 0.05)
_USUAL_RATE = 0.01
# The small-sample test reports no error rate below this, where errors that decoys do not model matter more.
_FEWEST_EXPECTED = 1e-3


@dataclass(frozen=True)
class Confidence:
    """The PSMs, peptides and protein groups, each as a table sorted best first.

    Each table has the columns winner (the row in `Winners` of the match that represents it), is_decoy, score, q_value
    and pep.
    """

    psms: pd.DataFrame
    peptides: pd.DataFrame
    """Each peptide is represented by its best PSM, whose PEP is in the extra column psm_pep. There is also psm_count.
    The index is the peptide's row in `groups.holds`."""
    proteins: pd.DataFrame
    """Each protein group is represented by its best unique peptide. The index is the group's number in `groups`."""
    groups: Groups
    """All protein groups, including those that lost the picked competition and so are not in `proteins`."""
    peptide_of_winner: Array
    """For each row of `Winners`, the row of its peptide in `groups.holds`."""
    small_levels: tuple[str, ...] = ()
    """The names of the levels whose error rates come from the test in `small_samples`."""

    @property
    def levels(self) -> dict[str, pd.DataFrame]:
        return {"psms": self.psms, "peptides": self.peptides, "proteins": self.proteins}

    def counts(self, fdr: float) -> dict[str, int]:
        return {name: int(((own["q_value"] <= fdr) & ~own["is_decoy"]).sum()) for name, own in self.levels.items()}


def assess(
    winners: Winners, fdr: float = _USUAL_RATE, *, calibrated: bool = False, has_decoys: bool = True
) -> Confidence:
    """Group the proteins, and estimate the error rates of the PSMs, peptides and protein groups.

    `calibrated` says that the scores are log-odds, from which the PEP of a PSM follows directly. A level at which
    nothing reaches 1% FDR (or `fdr`, if that is lower) is tested again, as `small_samples` describes.
    """
    ranked = np.lexsort((winners["tiebreak"], -winners["score"]))
    psms = _level(winners, ranked, has_decoys)
    _, best, sequence, psm_count = np.unique(winners["sequence"][ranked], True, True, True)
    order = np.argsort(best)
    peptides = _level(winners, ranked[best[order]], has_decoys).assign(psm_count=psm_count[order])
    peptide_of_winner = np.empty(len(ranked), np.int64)
    peptide_of_winner[ranked] = np.argsort(order)[sequence]

    deciding = np.union1d(peptides["winner"], ranked[psms["q_value"] <= _USUAL_RATE])
    membership = winners.possible_proteins(deciding)[winners["sequence"][peptides["winner"]]]
    groups = group_proteins(membership, _tiers(peptides))
    proteins = _picked(winners, peptides["winner"].to_numpy(), groups, has_decoys)
    confidence = Confidence(psms, peptides, proteins, groups, peptide_of_winner)
    small = [level for level, count in confidence.counts(min(fdr, _USUAL_RATE)).items() if not count]
    if small and has_decoys and len(proteins):
        confidence = _sharpened(confidence, small, winners, membership)

    psms = confidence.psms
    if calibrated:
        psms = psms.assign(pep=np.exp(-np.logaddexp(0, winners["score"][psms["winner"]])))
    psm_pep = psms.set_index("winner")["pep"].loc[confidence.peptides["winner"]].to_numpy()
    return replace(confidence, psms=psms, peptides=confidence.peptides.assign(psm_pep=psm_pep))


def above_every_decoy(level: pd.DataFrame) -> Array:
    """Return whether each row of a table that is sorted best first comes before the first decoy."""
    return ~np.logical_or.accumulate(level["is_decoy"].to_numpy())


def _tiers(peptides: pd.DataFrame) -> list[int]:
    passing = [int((peptides["q_value"] <= rate).sum()) for rate in _GROUPING_RATES]
    return sorted({max(count, int(above_every_decoy(peptides).sum())) for count in passing})


def _level(winners: Winners, rows: Array, has_decoys: bool = True, expected: Array | None = None) -> pd.DataFrame:
    """Return the table of one level of `Confidence` for these `rows` of the winners, which come best first.

    For the small-sample test, `expected` gives the number of wrong results as good as each row that chance would
    produce, up to 1. The rows are then sorted by it, which moves those under 1 to the front. The index gives each row's
    position before that.
    """
    order = np.arange(len(rows)) if expected is None else np.argsort(expected, kind="stable")
    rows = rows[order]
    scores, is_decoy = winners["score"][rows], winners["is_decoy"][rows]
    q = pep = np.full(len(rows), np.nan)
    if expected is not None:
        wrong, steps = expected[order], np.ones(len(rows), np.bool_)
        steps[:-1] = (wrong[:-1] != wrong[1:]) | (scores[:-1] != scores[1:])
        wrong = wrong.clip(min=_FEWEST_EXPECTED)
        q = monotone_rates(is_decoy, steps, wrong).clip(min=_FEWEST_EXPECTED)
        pep = np.minimum(error_probabilities(np.cumsum(steps[::-1])[::-1], is_decoy), np.maximum(wrong, q))
        # Raise the scores of the rows that were moved up, so that scores still decrease down the table.
        scores = np.maximum.accumulate(scores[::-1])[::-1]
    elif has_decoys:
        q = monotone_rates(is_decoy, np.append(scores[:-1] != scores[1:], True)[: len(rows)])
        pep = error_probabilities(scores, is_decoy)
    return pd.DataFrame({"winner": rows, "is_decoy": is_decoy, "score": scores, "q_value": q, "pep": pep}, order)


def _picked(
    winners: Winners, of_peptides: Array, groups: Groups, has_decoys: bool = True, expected: Array | None = None
) -> pd.DataFrame:
    database, best = winners.origins.database, groups.best
    ranked = np.argsort(best) if expected is None else np.lexsort((best, expected))
    kept = pick(groups, ranked, database.twin, database.kind != TARGET)
    return _level(winners, of_peptides[best[kept]], has_decoys, None if expected is None else expected[kept]).set_axis(
        kept
    )


def _sharpened(plain: Confidence, levels: list[str], winners: Winners, membership: csr_array) -> Confidence:
    scatter = Scatter(winners, plain.groups, membership, plain.peptide_of_winner)
    psms, peptides, proteins = plain.levels.values()
    by_group, of_peptides = scatter.expected_groups(), peptides["winner"].to_numpy()
    in_tail = expected_in_tail(winners["score"], peptides["score"][peptides["is_decoy"]].to_numpy())
    if not ((by_group < 1).any() or (in_tail < 1).any()):
        return plain
    if "psms" in levels:
        rows = psms["winner"].to_numpy()
        expected = np.minimum(scatter.expected_matches(by_group, by_peptide=False), in_tail * len(psms) / len(peptides))
        psms = _level(winners, rows, expected=expected[rows])
    if "peptides" in levels:
        expected = in_tail[of_peptides]
        np.minimum.at(expected, plain.peptide_of_winner, scatter.expected_matches(by_group, by_peptide=True))
        peptides = _level(winners, of_peptides, expected=expected).assign(psm_count=peptides["psm_count"])
    if "proteins" in levels:
        expected = np.minimum(by_group, in_tail[of_peptides[plain.groups.best]])
        proteins = _picked(winners, of_peptides, plain.groups, expected=expected)
    return replace(plain, psms=psms, peptides=peptides, proteins=proteins, small_levels=tuple(levels))
