"""The searches of one later pass.

A pass that looks for further peptides searches in rounds, each on the peaks that the rounds before it left unexplained.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array, batches
from metasearch.chemistry.peptides import Peptides
from metasearch.host.kinds.later_pass import Pass, Queries
from metasearch.model.candidates import Candidates, counted_winners
from metasearch.model.database import Database
from metasearch.model.evidence import Evidence
from metasearch.model.hits import Hits
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.passes.best_matches import HOPELESS, LIKELY, BestMatches, FoundSoFar, PassMatches
from metasearch.passes.calibration import Calibration, finds_anything, probability
from metasearch.passes.leftovers import first_of_same_scan, leftover_peaks, near_copies, without_peaks
from metasearch.passes.queries import covering_settings, joined_evidence, renumbered, search_queries
from metasearch.passes.relatives import outdone_by_relatives
from metasearch.rescoring.folds import BATCH_ROWS
from metasearch.rescoring.merging.merge import Merged, merge
from metasearch.searching.coordinator import Searcher

_MOST_ROUNDS = 4
# Only about this many of an engine's best hits are kept from a round. In a very large run, the poor ones would take
# most of the memory.
_MOST_HITS = 750_000
_SHARE_THAT_PAYS = 0.02
"""A round is followed by another if it found a peptide in at least this share of the pass's spectra."""


@dataclass(frozen=True)
class Rounds:
    """The hits of all the rounds of one pass in one block."""

    evidence: Evidence
    """The hits, with the spectra as each round searched them. A spectrum has a row for each round that gave it a
    hit."""
    queries: pd.DataFrame
    """A row for each of `evidence.spectra`, with its row in the block (`spectrum`), the `round`, and the peptide that
    the round before found in it (`follows`)."""


@dataclass(frozen=True)
class PassSearch:
    """Runs a later pass's queries on some spectra. For further peptides, the explained peaks are removed first."""

    spectra: Spectra
    database: Database
    explained: tuple[Array, Peptides] | None
    """The peptides whose peaks have been removed: the row of `spectra` of each, and the peptides themselves. It is None
    unless the pass looks for further peptides."""
    searcher: Searcher
    settings: Settings

    @classmethod
    def of(
        cls, plugin: Pass, so_far: FoundSoFar, database: Database, searcher: Searcher, settings: Settings
    ) -> "PassSearch":
        if not plugin.further_peptides:
            return cls(so_far.spectra, database, None, searcher, settings)
        scan = first_of_same_scan(so_far.spectra)
        rows, charges = scan[so_far.matches["spectrum"]], so_far.matches["charge"].to_numpy()
        left = leftover_peaks(so_far.spectra, rows, so_far.peptides, charges, settings.search.fragment_tol)
        return cls(
            without_peaks(left, scan != np.arange(len(scan))), database, (rows, so_far.peptides), searcher, settings
        )

    def once(self, queries: Sequence[Queries]) -> Evidence | None:
        """Search the queries once. Return their hits, without near copies of `explained`, or None if nothing was
        searched."""
        answers = search_queries(self.searcher, self.settings, self.spectra, self.database, queries)
        if not answers:
            return None
        evidence = joined_evidence(answers, self.spectra, covering_settings(queries, self.spectra))
        return replace(evidence, hits={name: self._distinct(hits) for name, hits in evidence.hits.items()})

    def likely(self, evidence: Evidence) -> Candidates:
        """Return the likely matches, targets and decoys alike, judged by the first engine's main score alone.

        Their table has the further column `probability`.
        """
        engine, hits = next(iter(evidence.hits.items()))
        best = replace(evidence, hits={engine: Hits(hits.table[hits.table["rank"] == 1], hits.scores)})
        candidates = merge(best, self.settings, self.searcher.notify).candidates
        winners = candidates.take(candidates.winners(candidates.main_score(engine)))
        scores, is_decoy = winners.main_score(engine), winners["is_decoy"]
        log_odds = Calibration.fit(scores, is_decoy)(scores)
        winners.table["probability"] = probability(log_odds)
        return winners.take((log_odds >= LIKELY) & finds_anything(scores, is_decoy))

    def in_rounds(self, queries: Sequence[Queries]) -> Rounds | None:
        """Search the queries, and for further peptides repeat that in the spectra that gained one, for a few rounds.

        Returns None if nothing was searched.
        """
        answers: list[Evidence] = []
        parts: list[Spectra] = []
        tables: list[pd.DataFrame] = []
        first_asked = 0
        search, follows = self, np.full(len(self.spectra), "", object)
        while queries and (evidence := search.once(queries)):
            asked = len(np.unique(np.concatenate([each.spectra for each in queries])))
            first_asked = first_asked or asked
            most = _MOST_HITS * asked // first_asked
            evidence = replace(evidence, hits={name: _best(own, most) for name, own in evidence.hits.items()})
            rows = np.unique(np.concatenate([own.table["spectrum"] for own in evidence.hits.values()]))
            position = np.zeros(len(self.spectra), np.int64)
            position[rows] = sum(map(len, parts)) + np.arange(len(rows))
            hits = {name: renumbered(own, position) for name, own in evidence.hits.items()}
            answers.append(replace(evidence, hits=hits, spectra=self.spectra))
            tables.append(pd.DataFrame({"spectrum": rows, "round": len(parts), "follows": follows[rows]}))
            parts.append(search.spectra.take(rows))
            if search.explained is None or len(parts) == _MOST_ROUNDS:
                break
            gained = search.likely(evidence)
            if len(gained) < max(_SHARE_THAT_PAYS * first_asked, 1):
                break
            follows[gained["spectrum"]] = gained["peptide"]
            search, queries = search._without(gained), [_only(each, gained["spectrum"]) for each in queries]
        if not answers:
            return None
        evidence = joined_evidence(answers, Spectra.concatenate(parts), answers[0].search)
        return Rounds(evidence, pd.concat(tables, ignore_index=True))

    def _without(self, gained: Candidates) -> "PassSearch":
        assert self.explained is not None
        rows, tolerance = gained["spectrum"], self.settings.search.fragment_tol
        explained = (
            np.concatenate([self.explained[0], rows]),
            Peptides.concatenate([self.explained[1], gained.peptides]),
        )
        spectra = leftover_peaks(self.spectra, rows, gained.peptides, gained["charge"], tolerance)
        return replace(self, spectra=spectra, explained=explained)

    def _distinct(self, hits: Hits) -> Hits:
        if self.explained is None or hits.table.empty:
            return hits
        rows, peptides = self.explained
        kept = []
        for part in batches(np.arange(len(hits.table)), BATCH_ROWS):
            own = hits.table.take(part)
            spectrum = own["spectrum"].to_numpy()
            earlier = np.flatnonzero(np.isin(rows, spectrum))
            kept.append(
                ~near_copies(spectrum, Peptides.parse(own["peptidoform"]), rows[earlier], peptides.take(earlier))
            )
        return Hits(hits.table[np.concatenate(kept)], hits.scores)


def challengers(plugin: Pass, merged: Merged, scores: Array, queries: pd.DataFrame, best: BestMatches) -> PassMatches:
    """Return those of a later pass's candidates that go on to compete with the best matches of the earlier passes."""
    rows = _valid_winners(merged.candidates, scores, queries)
    if plugin.further_peptides:
        hopeful = rows[Calibration.fit(scores[rows], merged.candidates["is_decoy"][rows])(scores[rows]) > HOPELESS]
        rows = np.setdiff1d(rows, hopeful[outdone_by_relatives(merged, hopeful)])
    return best.challengers(plugin.name, merged, scores, rows, queries, plugin.further_peptides)


def _valid_winners(candidates: Candidates, scores: Array, queries: pd.DataFrame) -> Array:
    """Return the row of the best candidate for each spectrum and round.

    A round searched the peaks left by the peptide that the round before found. If that peptide is no longer the winner
    of its own round after rescoring, the later winner is left out.
    """
    rows = counted_winners(candidates, scores)
    own = queries.take(candidates["spectrum"][rows]).assign(peptide=candidates["peptide"][rows], row=rows)
    valid = [own[own["round"] == 0]]
    for turn in range(1, _MOST_ROUNDS):
        before = valid[-1][["spectrum", "peptide"]].rename(columns={"peptide": "follows"})
        valid.append(own[own["round"] == turn].merge(before))
    return np.sort(pd.concat(valid)["row"].to_numpy())


def _best(hits: Hits, most: int) -> Hits:
    if len(hits.table) <= most:
        return hits
    scores = np.nan_to_num(hits.scores[0].oriented(hits.table[hits.scores[0].name].to_numpy()), nan=-np.inf)
    return Hits(hits.table[scores >= np.partition(scores, -most)[-most]], hits.scores)


def _only(queries: Queries, rows: Array) -> Queries:
    kept = np.isin(queries.spectra, rows)
    precursor_mz = None if queries.precursor_mz is None else queries.precursor_mz[kept]
    return replace(queries, spectra=queries.spectra[kept], precursor_mz=precursor_mz)
