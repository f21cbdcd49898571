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
    """One row per spectrum, charge and peptidoform, ordered by spectrum and in no way by label.

    Columns of `table`:

    - `spectrum` (a row of `spectra`), `charge`, `peptide`, `peptidoform`;
    - `mass` (calculated, neutral), `isotope_error`, `mass_error` (observed less calculated, in Da, isotope error
      removed; NaN if the precursor is unknown);
    - `enzymatic_termini` (0 to 2), `missed_cleavages`;
    - `twin_group`: one number for a peptide, its modified forms and its decoy twin; `twin_hash` says the same,
      and keeps its value from pass to pass;
    - `tiebreak`: a seeded hash that settles equal scores;
    - from the quick model, `first_pass_score` and `first_pass_probability` (that the row is right, 0 unless it is its
      spectrum's best);
    - where labels are allowed, `is_decoy` and `is_spare_decoy` (from a second decoy set, never used for the FDR).
    """

    table: pd.DataFrame
    peptides: Peptides
    engine_scores: pd.DataFrame
    """`<engine>:rank` and `<engine>:<score>`, as the engine gave them; NaN where it did not propose the row."""
    features: pd.DataFrame
    """Finite float32 columns named `<feature>:<column>`. Empty while features are being computed."""
    families: csr_array | None
    """Rows by `proteins`: true where the peptide is in that protein or in its decoy twin. Where decoys have no known
    twins, they are proteins of their own, and this is None unless labels are allowed."""
    proteins: Proteins | None
    """The columns of `families`. Without a FASTA file their sequences are empty."""
    twins_known: bool
    spectra: Spectra
    engines: Mapping[str, tuple[Score, ...]]
    """Each engine's scores, the main one first."""
    search: SearchSettings
    known_peptides: pd.DataFrame | None = None
    """For a feature that needs `Need.FIRST_PASS`, when these rows are only a block of the experiment: what all of it
    shows. A row for each `twin_hash` and `protein` (a column of `families`), with the `probability` and the `length`
    of its best match, whichever twin that was. This block's own matches are among them."""

    @classmethod
    def concatenate(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """The rows of several passes over the same `spectra`, one pass after another. The rest is the first's."""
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
        """A column of the spectrum table, repeated for each candidate."""
        return self.spectra.table[column].to_numpy()[self["spectrum"]]

    def main_score(self, engine: str) -> Array:
        """Higher is better; NaN where the engine did not propose the row."""
        score = self.engines[engine][0]
        return score.oriented(self.engine_scores[f"{engine}:{score.name}"].to_numpy())

    def rows_by_run(self) -> dict[str, Array]:
        return self.spectra.rows_by_run(self["spectrum"])

    def take(self, rows: Array) -> "Candidates":
        """The chosen rows (positions or a mask). `spectra` stays whole."""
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
        blind = replace(self, table=self.table.drop(columns=list(LABEL_COLUMNS), errors="ignore"))
        return blind if self.twins_known else replace(blind, families=None, proteins=None)

    def winners(self, scores: Array) -> Array:
        """The positions of each spectrum's best row. Rows scored NaN stay out."""
        return best_of_each(self["spectrum"], scores, self["tiebreak"])

    def q_values(self, scores: Array) -> Array:
        """Each winner's q-value, and infinity for the other rows. Needs labels. Spare decoys stay out."""
        winners = counted_winners(self, scores)
        result = np.full(len(self), np.inf)
        result[winners] = q_values(scores[winners], self["is_decoy"][winners])
        return result

    def accepted(self, scores: Array, fdr: float) -> Array:
        """A mask of the targets that win their spectrum and pass at `fdr`. Needs labels."""
        return (self.q_values(scores) <= fdr) & ~self["is_decoy"]


def counted_winners(candidates: Candidates, scores: Array) -> Array:
    """The winners that count towards an error rate: spare decoys stay out. Needs labels."""
    return candidates.winners(np.where(candidates["is_spare_decoy"], np.nan, scores))
