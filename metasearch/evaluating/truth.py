"""Which matches are judged, and which of them are right."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.model.candidates import Candidates
from metasearch.model.spectra import Spectra
from metasearch.preparing.known_proteins import find_proteins
from metasearch.rescoring.merging.merge import Merged


@dataclass(frozen=True)
class Matches:
    """The candidates of all the blocks, one block after another, without their features and their spectra."""

    candidates: Candidates
    is_right: Array
    """Whether each is a target from one of the known proteins."""

    @classmethod
    def of(cls, blocks: Iterable[tuple[Array, Merged]], known: tuple[str, ...]) -> "Matches":
        """Join the blocks' candidates. Each block is given as its spectra's numbers in the experiment, and its
        `Merged`."""
        parts, is_right, no_spectra = [], [], Spectra.build(pd.DataFrame())
        for spectrum_rows, merged in blocks:
            own = merged.candidates
            table = own.table.assign(spectrum=spectrum_rows[own["spectrum"]])
            scores = own.engine_scores[[f"{name}:{scores[0].name}" for name, scores in own.engines.items()]]
            parts.append(replace(own, table=table, engine_scores=scores, features=own.features[[]], spectra=no_spectra))
            is_right.append(_in_known_proteins(merged, known))
        return cls(Candidates.concatenate(parts), np.concatenate(is_right))


@dataclass(frozen=True)
class Truth:
    """The judged matches, and whether each is right.

    They are the targets that some engine ranks highly enough for their spectrum. Every method is judged on the same
    ones.
    """

    keys: pd.MultiIndex
    spectrum: Array
    is_right: Array

    @classmethod
    def of(cls, matches: Matches, ranks: int) -> "Truth":
        candidates = matches.candidates
        judged = np.zeros(len(candidates), np.bool_)
        for engine in candidates.engines:
            scores = pd.Series(candidates.main_score(engine)).mask(candidates["is_decoy"])
            judged |= (scores.groupby(candidates["spectrum"]).rank(method="min", ascending=False) <= ranks).to_numpy()
        is_right = matches.is_right[judged]
        if not is_right.any():
            raise InputError("no engine matched any of the known proteins. Check --known and the search settings")
        if is_right.all():
            raise InputError("every match is to a known protein, so none can be wrong. Add other proteins with --fasta")
        return cls(_keys(candidates)[judged], candidates["spectrum"][judged], is_right)

    @property
    def answerable(self) -> Array:
        """The spectra that have a right match."""
        return np.unique(self.spectrum[self.is_right])

    def view(self, matches: Matches) -> "View":
        return View(self, matches.candidates, _keys(matches.candidates).get_indexer(self.keys), matches.is_right)


@dataclass(frozen=True)
class View:
    """The judged matches, linked to the candidates of one set of engines."""

    truth: Truth
    candidates: Candidates
    rows: Array
    """For each judged match, its row in `candidates`, or -1 if these engines did not propose it."""
    is_right: Array
    """For each candidate, whether it is a target from one of the known proteins."""

    def judged(self, values: Array) -> Array:
        """Given a value for each candidate, return the value of each judged match, or NaN if it was not proposed."""
        return np.append(values.astype(np.float64), np.nan)[self.rows]


def _in_known_proteins(merged: Merged, known: tuple[str, ...]) -> Array:
    is_known, _ = find_proteins(known, merged.origins.database.proteins)
    by_sequence = merged.origins.membership @ is_known.astype(np.int32) > 0
    return by_sequence[merged.sequence] & ~merged.candidates["is_decoy"]


def _keys(candidates: Candidates) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(candidates.table[["spectrum", "charge", "peptidoform"]])
