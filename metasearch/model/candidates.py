"""The merged table that features, learners and combiners work on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides
from metasearch.model.competition import best_of_each
from metasearch.model.fdr import q_values
from metasearch.model.hits import Score
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra

LABEL_COLUMNS = ("is_decoy", "is_spare_decoy")


@dataclass(frozen=True)
class Candidates:
    """The candidate matches of all engines, with one row per spectrum, charge and peptidoform.

    Rows are ordered by spectrum, and their order does not depend on the label (target or decoy). A target's twin is the
    decoy that was made from it, and the other way round.

    Columns of `table`:

    - `spectrum` (a row of `spectra`), `charge`, `peptide`, `peptidoform`;
    - `mass` (calculated, neutral), `isotope_error`, `mass_error` (observed minus calculated, in Da, isotope error
      removed; NaN if the precursor is unknown);
    - `enzymatic_termini` (0 to 2), `missed_cleavages`;
    - `twin_group`: a number shared by a peptide, its modified forms and its decoy twin; `twin_hash` identifies the same
      groups, and keeps its value from pass to pass;
    - `tiebreak`: a seeded hash that decides between equal scores;
    - `first_pass_score` and `first_pass_probability` (that the row is right; 0 unless it is its spectrum's best), from
      the quick linear model that is trained before the combiner;
    - where labels are allowed, `is_decoy` and `is_spare_decoy` (from a second decoy set, never used for the FDR).
    """

    table: pd.DataFrame
    peptides: Peptides
    engine_scores: pd.DataFrame
    """The columns `<engine>:rank` and `<engine>:<score>`, as the engine gave them; NaN for rows it did not propose."""
    features: pd.DataFrame
    """Finite float32 columns named `<feature>:<column>`. Empty while features are being computed."""
    families: csr_array | None
    """A sparse matrix with a row for each candidate and a column for each of `proteins`. It is true where the peptide
    is in that protein or in its decoy twin. Where decoys have no known twins, they have columns of their own, and this
    is None unless labels are allowed."""
    proteins: Proteins | None
    """The proteins that the columns of `families` refer to. Without a FASTA file their sequences are empty."""
    twins_known: bool
    """Whether each decoy protein can be paired with the target that it was made from."""
    spectra: Spectra
    engines: Mapping[str, tuple[Score, ...]]
    """Each engine's scores, the main one first."""
    search: SearchSettings
    known_peptides: pd.DataFrame | None = None
    """The peptides found in the whole experiment, when these rows are only one block of it. It is given to a feature
    that needs `Need.FIRST_PASS`. There is a row for each `twin_hash` and `protein` (a column of `families`), with the
    `probability` and the `length` of its best match, whether that was the target or the decoy. This block's own matches
    are included."""

    @classmethod
    def concatenate(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """Join the rows of several passes over the same `spectra`, one pass after another.

        `spectra`, `proteins`, `search` and `known_peptides` are taken from the first part.
        """
        first = parts[0]
        if len(parts) == 1:
            return first
        table = pd.concat([part.table for part in parts], ignore_index=True)
        families = [part.families for part in parts if part.twins_known]
        twins_known = len(families) == len(parts)
        return replace(
            first,
            table=table.assign(twin_group=np.unique(table["twin_hash"], return_inverse=True)[1]),
            peptides=Peptides.concatenate([part.peptides for part in parts]),
            engine_scores=pd.concat([part.engine_scores for part in parts], ignore_index=True),
            features=pd.concat([part.features for part in parts], ignore_index=True),
            families=vstack(families, format="csr") if twins_known else None,
            twins_known=twins_known,
            engines={name: scores for part in parts for name, scores in part.engines.items()},
        )

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, column: str) -> Array:
        return self.table[column].to_numpy()

    def per_spectrum(self, column: str) -> Array:
        """Return a column of the spectrum table, with one entry for each candidate."""
        return self.spectra.table[column].to_numpy()[self["spectrum"]]

    def main_score(self, engine: str) -> Array:
        """Return the engine's main score for each row, with higher better; NaN where it did not propose the row."""
        score = self.engines[engine][0]
        return score.oriented(self.engine_scores[f"{engine}:{score.name}"].to_numpy())

    def rows_by_run(self) -> dict[str, Array]:
        return self.spectra.rows_by_run(self["spectrum"])

    def take(self, rows: Array) -> "Candidates":
        """Return the chosen rows, given as positions or as a mask. `spectra` is not subset."""
        rows = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        return replace(
            self,
            table=self.table.take(rows).reset_index(drop=True),
            peptides=self.peptides.take(rows),
            engine_scores=self.engine_scores.take(rows).reset_index(drop=True),
            features=self.features.take(rows).reset_index(drop=True),
            families=None if self.families is None else self.families[rows],
        )

    def without_labels(self) -> "Candidates":
        """Return the candidates without anything that reveals which rows are decoys."""
        blind = replace(self, table=self.table.drop(columns=list(LABEL_COLUMNS), errors="ignore"))
        return blind if self.twins_known else replace(blind, families=None, proteins=None)

    def winners(self, scores: Array) -> Array:
        """Return the position of each spectrum's best row, its winner. Rows whose score is NaN do not compete."""
        return best_of_each(self["spectrum"], scores, self["tiebreak"])

    def q_values(self, scores: Array) -> Array:
        """Return the q-value of each spectrum's best row, and infinity for the other rows.

        It needs the labels. Spare decoys do not compete.
        """
        winners = counted_winners(self, scores)
        result = np.full(len(self), np.inf)
        result[winners] = q_values(scores[winners], self["is_decoy"][winners])
        return result

    def accepted(self, scores: Array, fdr: float) -> Array:
        """Return a mask of the targets that are their spectrum's best row and pass at `fdr`. It needs the labels."""
        return (self.q_values(scores) <= fdr) & ~self["is_decoy"]


def counted_winners(candidates: Candidates, scores: Array) -> Array:
    """Return the position of each spectrum's best row, not counting spare decoys, which no error rate includes.

    It needs the labels.
    """
    return candidates.winners(np.where(candidates["is_spare_decoy"], np.nan, scores))
