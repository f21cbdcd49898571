"""The winners of every pass so far in some spectra, and which of them compete."""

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
"""The log odds from which a match explains its spectrum's peaks."""
HOPELESS = -1.5
"""The log odds under which matches are told apart by noise alone. Of two such, the earlier one stays."""
SHOWN = ["spectrum", "charge", "peptidoform", "probability"]


@dataclass(frozen=True)
class PassMatches:
    """One pass's candidates, over the user's spectra, with `votes` and `pass` added to their table."""

    merged: Merged
    scores: Array
    rows: Array
    """Its winners. A later pass keeps no other rows."""
    rounds: Array
    """Beside `rows`: the round that searched each."""
    further: bool = False
    calibration: FoldedCalibration | None = None
    """It is fitted to the winners of all the blocks that share a model."""

    @classmethod
    def of_first(cls, merged: Merged, scores: Array) -> "PassMatches":
        rows = counted_winners(merged.candidates, scores)
        return cls(_named(merged, FIRST_SEARCH), scores, rows, np.zeros(len(rows), np.int64))

    @property
    def log_odds(self) -> Array:
        assert self.calibration is not None
        return self.calibration(self.scores, self._folds())

    def to_calibrate(self) -> tuple[Array, Array, Array]:
        """The winners' scores, labels and folds."""
        return self.scores[self.rows], self.merged.candidates["is_decoy"][self.rows], self._folds()[self.rows]

    def _folds(self) -> Array:
        """A row that lost takes its winner's, so that it stays below it."""
        candidates = self.merged.candidates
        own, by_spectrum = assign_folds(candidates["twin_hash"], FOLDS, 0), np.zeros(len(candidates.spectra), np.int8)
        by_spectrum[candidates["spectrum"][self.rows]] = own[self.rows]
        folds = by_spectrum[candidates["spectrum"]]
        folds[self.rows] = own[self.rows]
        return folds


@dataclass(frozen=True)
class FoundSoFar:
    """What a pass is shown of some spectra."""

    spectra: Spectra
    explained: Array
    matches: pd.DataFrame
    """The likely ones, targets and decoys alike."""
    peptides: Peptides
    """Beside `matches`."""

    def take(self, rows: Array) -> "FoundSoFar":
        """`rows` must rise."""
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
    passes: tuple[PassMatches, ...]
    winners: pd.DataFrame
    """matches (a position in `passes`), row (of its candidates), spectrum, log_odds, and place: matches that were
    scored on the same peaks of a spectrum have the same place, and only one of them is here."""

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
        """The winners `rows` of a later pass, without those that are here already.

        `queries` has, for each of the pass's spectra, the user's `spectrum` and the `round` that searched it.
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
        """Targets and decoys alike."""
        return self.winners[self.winners["log_odds"] >= LIKELY]

    def candidates(self, winners: pd.DataFrame) -> Candidates:
        """Those rows of `winners`, in its order, without their features."""
        parts = []
        for number, matches in enumerate(self.passes):
            own = matches.merged.candidates
            rows = winners["row"][winners["pass_number"] == number].to_numpy()
            parts.append(replace(own, features=own.features[[]]).take(rows))
        return Candidates.concatenate(parts)

    def placed_in(self, database: Database) -> Candidates:
        """The likely matches with their probabilities, and their families and twins in a later pass's database."""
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
        likely, explained = self.candidates(self.likely()), np.zeros(len(self.spectra))
        np.maximum.at(explained, self.winners["spectrum"], probability(self.winners["log_odds"].to_numpy()))
        matches = likely.table.assign(probability=probability(self.likely()["log_odds"].to_numpy()))
        return FoundSoFar(self.spectra, explained, matches[SHOWN], likely.peptides)


def _named(merged: Merged, name: str) -> Merged:
    own = merged.candidates
    table = own.table.assign(votes=votes(own), **{"pass": pd.Series(name, own.table.index, "str")})
    return replace(merged, candidates=replace(own, table=table, known_peptides=None))
