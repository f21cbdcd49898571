"""What each step of a pass does with one block, or with a sample of several."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import InputError, NotApplicable, PluginError, TooLittleMemory
from metasearch.host.kinds.later_pass import Pass
from metasearch.model.candidates import Candidates
from metasearch.model.evidence import Evidence
from metasearch.notices import Notices
from metasearch.passes.calibration import FoldedCalibration
from metasearch.passes.findings import Briefing
from metasearch.passes.rounds import PassSearch, challengers
from metasearch.passes.standings import Outcome, SoFar, Standings
from metasearch.rescoring.combining import Scored, score_by_votes
from metasearch.rescoring.features import with_columns
from metasearch.rescoring.known_peptides import known_peptides, protein_support
from metasearch.rescoring.merging.merge import Merged
from metasearch.rescoring.sampling import CommonColumns, joined_shares, share_of
from metasearch.scheduling.budget import give_memory_back
from metasearch.scheduling.store import Kept
from metasearch.searching.hit_tables import KeptHits
from metasearch.workflows import stages
from metasearch.workflows.experiment import blocks
from metasearch.workflows.experiment.blocks import Block
from metasearch.workflows.experiment.steps import Desk, Values

_PASSES = -1


@dataclass(frozen=True)
class KeptStandings:
    outcomes: tuple[tuple[Kept, FoldedCalibration], ...] = ()
    winners: Kept | None = None

    def load(self, desk: Desk) -> Standings:
        assert self.winners is not None
        outcomes = (replace(desk.load(kept, "outcome"), calibration=line) for kept, line in self.outcomes)
        return Standings(tuple(outcomes), self.winners.load("winners"))


@dataclass(frozen=True)
class Turn:
    """Where one block stands in one pass."""

    name: str | None
    """None for the first search."""
    standings: KeptStandings
    one_of_many: bool
    described: Kept | None = None
    completed: Kept | None = None

    def merged(self, desk: Desk) -> Merged:
        """With all the features that it has so far."""
        assert self.described is not None
        merged: Merged = desk.load(self.described, "merged")
        if self.completed is None or (late := self.completed.load("columns")).empty:
            return merged
        columns = {
            name: values.to_numpy() for table in (merged.candidates.features, late) for name, values in table.items()
        }
        return replace(merged, candidates=with_columns(merged.candidates, columns))


@dataclass(frozen=True)
class Trained:
    scored: Scored
    columns: CommonColumns | None = None
    """None if it was trained on the one block that it is for, whose scores it then has."""


def describe_first(hits: Mapping[str, KeptHits] | Evidence, has_database: bool, turn: Turn, desk: Desk) -> Values:
    database = desk.database() if has_database else None
    if isinstance(hits, Evidence):
        evidence = replace(hits, database=database)
    else:
        loaded = {name: own.load() for name, own in hits.items()}
        evidence = Evidence(spectra=desk.spectra, hits=loaded, database=database, search=desk.context.settings.search)
    return _described(stages.merge(evidence, desk.context), None, evidence.decoys_usable, turn, desk)


def survey(name: str, members: Sequence[tuple[Block, KeptStandings]], known: Kept, desk: Desk) -> Values:
    """On every so-manyth spectrum of these blocks."""
    step = -(-sum(len(block.spectrum_rows) for block, _ in members) // blocks.BLOCK_SIZE)
    whole = (standings.load(desk.beside(block)).so_far() for block, standings in members)
    sample = SoFar.concatenate([own.take(np.arange(at % step, len(own.spectra), step)) for at, own in enumerate(whole)])
    told, tables = Notices(quiet=True), dict[str, pd.DataFrame]()
    with _left_out_on(InputError), desk.context.timed("plan"):
        briefing, _ = _briefing(desk.context.create("pass", name), sample, known, told, tables, desk)
        return {"surveyed": briefing.survey(), "told": told.messages, "tables": tables}


def describe_later(known: Kept, surveyed: Mapping[str, Any] | None, turn: Turn, desk: Desk) -> Values:
    assert turn.name is not None
    context, told, tables = desk.context, Notices(quiet=True), dict[str, pd.DataFrame]()
    plugin: Pass = context.create("pass", turn.name)
    values: Values = {"told": told.messages, "tables": tables, "rows": 0, "searched": None}
    try:
        with _left_out_on(InputError):  # a search that is too large must not cost the earlier ones
            with context.timed("plan"):
                standings = turn.standings.load(desk)
                so_far, earlier = standings.so_far(), _earlier(plugin, standings, desk)
                briefing, search = _briefing(plugin, so_far, known, told, tables, desk)
                queries = briefing.queries(surveyed)
            del standings, briefing
            with context.timed("search"):
                rounds = search.in_rounds(queries)
        del search
        if rounds is None:
            return values
        values |= {"searched": rounds.evidence.search, "queries": rounds.queries}
        with _left_out_on(PluginError):  # such as a feature that needs an engine of the first search
            merged = stages.merge(rounds.evidence, context)
            del rounds
            return values | _described(merged, earlier, True, turn, desk)
    except NotApplicable as reason:
        told(left_out(turn.name, reason))
        return values


def complete(known: Kept | None, share: float | None, seed: int, turn: Turn, desk: Desk) -> Values:
    """The features that read what the whole experiment knows, and this block's `share` of the training sample."""
    context, own = desk.context, turn.merged(desk).candidates
    with _left_out_on(PluginError if turn.name else ()), context.timed("features"):
        earlier = _earlier(context.create("pass", turn.name), turn.standings.load(desk), desk) if turn.name else None
        describer = stages.describer(context, turn.one_of_many)
        candidates = describer.late_features(replace(own, known_peptides=known and known.resident("known")), earlier)
    values = {"columns": candidates.features.drop(columns=own.features.columns), "unfair": sorted(describer.unfair)}
    return values | ({} if share is None else {"sample": share_of(candidates, share, seed)})


def train_alone(turn: Turn, has_decoys: bool, desk: Desk) -> Values:
    candidates = turn.merged(desk).candidates
    with _left_out_on(PluginError if turn.name else ()):
        learns = has_decoys and len(candidates)
        scored = stages.score_candidates(candidates, desk.context) if learns else score_by_votes(candidates)
    return {"trained": Trained(replace(scored, scorer=None))}


def train_on_sample(turns: Sequence[Turn], desk: Desk) -> Values:
    kept = [each for turn in turns for each in (turn.described, turn.completed) if each]
    sample = joined_shares([desk.load(turn.completed, "sample") for turn in turns if turn.completed])
    columns = CommonColumns.of(sample, {name for each in kept for name in each.load("unfair")})
    sample = columns(sample)
    give_memory_back()
    with _left_out_on(PluginError if turns[0].name else ()):
        scored = stages.score_candidates(sample, desk.context, is_sample=True)
    return {"trained": Trained(replace(scored, scores=np.zeros(0)), columns)}


def score(trained: Trained, turn: Turn, desk: Desk) -> Values:
    context, merged = desk.context, turn.merged(desk)
    scores: Array = trained.scored.scores
    with _left_out_on(PluginError if turn.name else ()), context.timed("combine"):
        if trained.columns and trained.scored.scorer and len(merged.candidates):
            merged = replace(merged, candidates=trained.columns(merged.candidates))
            scores = trained.scored.scorer(merged.candidates, context.resources.jobs)
        if turn.name and turn.described:
            plugin, queries = context.create("pass", turn.name), turn.described.load("queries")
            outcome = challengers(plugin, merged, scores, queries, turn.standings.load(desk))
        else:
            outcome = Outcome.of_first(merged, scores)
    return {"outcome": outcome, "to_calibrate": outcome.to_calibrate()}


def join(
    scored: Kept, calibration: FoldedCalibration, passes_follow: bool, before: KeptStandings, desk: Desk
) -> Values:
    with desk.context.timed("combine"):
        outcome = replace(desk.load(scored, "outcome"), calibration=calibration)
        standings = before.load(desk).joined_by(outcome) if before.outcomes else Standings.of_first(outcome)
        known = known_peptides(standings.placed_in(desk.database(_PASSES))) if passes_follow else None
    return {"winners": standings.winners, "known": known}


def left_out(name: str | None, reason: Exception) -> str:
    return f"The pass {name} is left out: {str(reason).rstrip('.')}."


def _described(merged: Merged, earlier: Candidates | None, has_decoys: bool, turn: Turn, desk: Desk) -> Values:
    describer, candidates = stages.describer(desk.context, turn.one_of_many), merged.candidates
    if has_decoys and len(candidates):
        with desk.context.timed("features"):
            candidates = describer.own_features(candidates, earlier)
    return {
        "merged": replace(merged, candidates=candidates),
        "rows": len(candidates),
        "known": known_peptides(candidates),
        "unfair": sorted(describer.unfair),
    }


def _earlier(plugin: Pass, standings: Standings, desk: Desk) -> Candidates:
    earlier = standings.placed_in(desk.database(_PASSES))
    if plugin.further_peptides:  # errors of a few ppm say nothing about where in an isolation window a peptide lies
        return replace(earlier, table=earlier.table.assign(mass_error=np.nan))
    return earlier


def _briefing(
    plugin: Pass, so_far: SoFar, known: Kept, told: Notices, tables: dict[str, pd.DataFrame], desk: Desk
) -> tuple[Briefing, PassSearch]:
    database = desk.database(_PASSES)
    search = PassSearch.of(plugin, so_far, database, desk.context.searcher(), desk.context.settings)
    support = protein_support(known.resident("known"), database)
    return Briefing(plugin, so_far, support, search, told, tables.__setitem__), search


@contextmanager
def _left_out_on(failures: type[Exception] | tuple[()]) -> Iterator[None]:
    try:
        yield
    except TooLittleMemory:
        raise
    except failures as failure:
        raise NotApplicable(str(failure)) from failure
