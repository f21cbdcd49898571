"""The best matches that the passes so far have found in one block, and how a new pass's matches compete with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides
from metasearch.model.candidates import Candidates, counted_winners
from metasearch.model.database import Database
from metasearch.model.results import FIRST_SEARCH
from metasearch.model.spectra import Spectra
from metasearch.passes.calibration import FOLDS, FoldedCalibration, probability
from metasearch.rescoring.folds import assign_folds
from metasearch.rescoring.merging.merge import Merged
from metasearch.rescoring.merging.protein_origins import NO_CLAIMS, trace_origins
from metasearch.rescoring.merging.sequence_properties import twin_families, twin_hashes
from metasearch.rescoring.single_scores import votes

LIKELY = 0.0
"""A match with at least these log odds is "likely": it is taken to explain its spectrum's peaks."""
HOPELESS = -1.5
"""Below these log odds, differences between matches are only noise. So such a match never replaces an earlier
pass's."""
SHOWN = ["spectrum", "charge", "peptidoform", "probability"]


@dataclass(frozen=True)
class PassMatches:
    """One pass's scored candidates in one block.

    Their `spectrum` is a row of the block's own spectra, and their table has the further columns `votes` and `pass`.
    """

    merged: Merged
    scores: Array
    rows: Array
    """The rows of the winners: the best candidate for each spectrum, in each round. A later pass has no other
    candidates."""
    rounds: Array
    """For each of `rows`, the round of searching that found it, from 0."""
    further: bool = False
    calibration: FoldedCalibration | None = None
    """What turns the scores into log odds, once it has been fitted to the winners of all the blocks that share a
    model."""

    @classmethod
    def of_first(cls, merged: Merged, scores: Array) -> "PassMatches":
        rows = counted_winners(merged.candidates, scores)
        return cls(_named(merged, FIRST_SEARCH), scores, rows, np.zeros(len(rows), np.int64))

    @property
    def log_odds(self) -> Array:
        assert self.calibration is not None
        return self.calibration(self.scores, self._folds())

    def to_calibrate(self) -> tuple[Array, Array, Array]:
        """Return the winners' scores, decoy labels and folds, which are the arguments of `FoldedCalibration.fit`."""
        return self.scores[self.rows], self.merged.candidates["is_decoy"][self.rows], self._folds()[self.rows]

    def _folds(self) -> Array:
        """Return each candidate's calibration fold.

        A candidate that lost gets the fold of its spectrum's winner, so that it is still below the winner after
        calibration.
        """
        candidates = self.merged.candidates
        own, by_spectrum = assign_folds(candidates["twin_hash"], FOLDS, 0), np.zeros(len(candidates.spectra), np.int8)
        by_spectrum[candidates["spectrum"][self.rows]] = own[self.rows]
        folds = by_spectrum[candidates["spectrum"]]
        folds[self.rows] = own[self.rows]
        return folds


@dataclass(frozen=True)
class FoundSoFar:
    """Some spectra and their likely matches so far, as a pass plugin is shown them."""

    spectra: Spectra
    explained: Array
    matches: pd.DataFrame
    """The likely matches, targets and decoys alike, with the columns in `SHOWN`."""
    peptides: Peptides
    """The peptide of each row of `matches`."""

    def take(self, rows: Array) -> "FoundSoFar":
        """Return only these rows of the spectra, with their matches. `rows` must be in ascending order."""
        own = np.flatnonzero(np.isin(self.matches["spectrum"], rows))
        matches = self.matches.take(own).reset_index(drop=True)
        matches["spectrum"] = np.searchsorted(rows, matches["spectrum"])
        return FoundSoFar(self.spectra.take(rows).compacted(), self.explained[rows], matches, self.peptides.take(own))

    @classmethod
    def concatenate(cls, parts: Sequence["FoundSoFar"]) -> "FoundSoFar":
        starts = np.cumsum([0, *(len(part.spectra) for part in parts)])
        moved = (
            part.matches.assign(spectrum=part.matches["spectrum"] + at) for part, at in zip(parts, starts, strict=False)
        )
        return cls(
            Spectra.concatenate([part.spectra for part in parts]),
            np.concatenate([part.explained for part in parts]),
            pd.concat(moved, ignore_index=True),
            Peptides.concatenate([part.peptides for part in parts]),
        )


@dataclass(frozen=True)
class BestMatches:
    """The matches of every pass so far in one block, and which of them are currently the winners."""

    passes: tuple[PassMatches, ...]
    winners: pd.DataFrame
    """A row for each winner, with pass_number (a position in `passes`), row (of that pass's candidates), spectrum,
    log_odds and place. A spectrum can have several winners, which `place` numbers from 0. Matches that were scored on
    the same peaks of a spectrum compete for the same place, and only one of them is listed."""

    @classmethod
    def of_first(cls, matches: PassMatches) -> "BestMatches":
        rows, spectrum = matches.rows, matches.merged.candidates["spectrum"]
        winners = {"pass_number": 0, "row": rows, "spectrum": spectrum[rows], "log_odds": matches.log_odds[rows]}
        return cls((matches,), pd.DataFrame(winners).assign(place=0))

    @property
    def spectra(self) -> Spectra:
        return self.passes[0].merged.candidates.spectra

    def challengers(
        self, name: str, merged: Merged, scores: Array, rows: Array, queries: pd.DataFrame, further: bool
    ) -> PassMatches:
        """Return a later pass's winning `rows` as `PassMatches`, without peptidoforms that have already won their
        spectrum.

        `queries` has a row for each spectrum that the pass searched, with its row in the block (`spectrum`) and the
        `round` that searched it. `further` says whether the pass looks for further peptides in spectra that already
        have one.
        """
        own = merged.candidates
        spectrum, turn = (queries[column].to_numpy()[own["spectrum"][rows]] for column in ("spectrum", "round"))
        held = self.candidates(self.winners).table[["spectrum", "peptidoform"]]
        new = ~pd.MultiIndex.from_arrays([spectrum, own["peptidoform"][rows]]).isin(pd.MultiIndex.from_frame(held))
        kept = _named(merged, name).take(rows[new])
        moved = replace(
            kept.candidates, table=kept.candidates.table.assign(spectrum=spectrum[new]), spectra=self.spectra
        )
        return PassMatches(replace(kept, candidates=moved), scores[rows[new]], np.arange(new.sum()), turn[new], further)

    def after_competing_with(self, matches: PassMatches) -> "BestMatches":
        """Return the best matches after a later pass's `matches` have competed with the current winners, by log
        odds."""
        spectrum = matches.merged.candidates["spectrum"]
        taken = np.bincount(self.likely()["spectrum"], minlength=len(self.spectra))
        place = matches.rounds + matches.further * taken[spectrum]
        challengers = pd.DataFrame({"row": matches.rows, "spectrum": spectrum, "log_odds": matches.log_odds})
        both = pd.concat(
            [self.winners, challengers.assign(pass_number=len(self.passes), place=place)], ignore_index=True
        )
        handicap = (both["pass_number"] == len(self.passes)) & (both["log_odds"] < HOPELESS)
        both = both.take(np.lexsort((-both["log_odds"], handicap))).drop_duplicates(["spectrum", "place"])
        both = both.sort_values(["spectrum", "log_odds"], ascending=[True, False], kind="stable")
        both["place"] = both.groupby("spectrum").cumcount()
        return BestMatches((*self.passes, matches), both.sort_values(["pass_number", "row"], ignore_index=True))

    def likely(self) -> pd.DataFrame:
        """Return the rows of `winners` whose log odds are at least `LIKELY`, targets and decoys alike."""
        return self.winners[self.winners["log_odds"] >= LIKELY]

    def candidates(self, winners: pd.DataFrame) -> Candidates:
        """Return the candidates that these rows of `self.winners` refer to, in the same order and without their
        features."""
        parts = []
        for number, matches in enumerate(self.passes):
            own = matches.merged.candidates
            rows = winners["row"][winners["pass_number"] == number].to_numpy()
            parts.append(replace(own, features=own.features[[]]).take(rows))
        return Candidates.concatenate(parts)

    def placed_in(self, database: Database) -> Candidates:
        """Return the likely matches with their probabilities, mapped to the proteins and twins of a later pass's
        database."""
        likely, log_odds = self.candidates(self.likely()), self.likely()["log_odds"].to_numpy()
        likely.table["first_pass_score"], likely.table["first_pass_probability"] = log_odds, probability(log_odds)
        if likely.twins_known and self.passes[0].merged.origins.database is database:
            return likely
        origins = trace_origins(likely.peptides, database, NO_CLAIMS, likely.search, None)
        twin_hash = twin_hashes(likely.peptides, origins, likely.search.enzyme)
        table = likely.table.assign(twin_hash=twin_hash, twin_group=np.unique(twin_hash, return_inverse=True)[1])
        return replace(
            likely, table=table, families=twin_families(origins), proteins=database.targets, twins_known=True
        )

    def so_far(self) -> FoundSoFar:
        """Return the spectra with their likely matches, and for each spectrum the probability that it is already
        explained."""
        likely, explained = self.candidates(self.likely()), np.zeros(len(self.spectra))
        np.maximum.at(explained, self.winners["spectrum"], probability(self.winners["log_odds"].to_numpy()))
        matches = likely.table.assign(probability=probability(self.likely()["log_odds"].to_numpy()))
        return FoundSoFar(self.spectra, explained, matches[SHOWN], likely.peptides)


def _named(merged: Merged, name: str) -> Merged:
    own = merged.candidates
    table = own.table.assign(votes=votes(own), **{"pass": pd.Series(name, own.table.index, "str")})
    return replace(merged, candidates=replace(own, table=table, known_peptides=None))
