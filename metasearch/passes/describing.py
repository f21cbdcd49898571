"""The steps of a pass that turn each block's hits into candidates with features."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from metasearch.errors import NotApplicable, PluginError
from metasearch.model.candidates import Candidates
from metasearch.model.evidence import Evidence
from metasearch.model.results import FIRST_SEARCH
from metasearch.model.settings import Settings
from metasearch.notices import log
from metasearch.passes.block_state import BlockLoader, BlockState
from metasearch.passes.current_pass import CurrentPass, groups_of
from metasearch.passes.report import Remarks
from metasearch.rescoring.features import FeatureMaker, with_columns
from metasearch.rescoring.known_peptides import best_known, known_peptides
from metasearch.rescoring.merging.merge import Merged, merge
from metasearch.rescoring.sampling import sample_of
from metasearch.scheduling import estimates
from metasearch.scheduling.estimates import candidates_memory, features_memory
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.scheduler import Scheduler


@dataclass(frozen=True)
class BlockCandidates:
    """One block's candidates in one pass, with the features that need nothing from other blocks."""

    merged: Stored[Merged]
    rows: int
    known: Stored[pd.DataFrame]
    """The likely peptides among them. See `known_peptides`."""
    unfair: list[str]
    """The feature columns that were left out here because they tell targets from decoys."""
    queries: Stored[pd.DataFrame] | None
    """For a later pass, `Rounds.queries`."""


@dataclass(frozen=True)
class Described:
    """The same candidates with all their features, ready to be trained on and scored."""

    candidates: BlockCandidates
    late_features: Stored[pd.DataFrame]
    sample: Stored[Candidates]
    """The block's part of the training sample."""
    unfair: list[str]

    def load(self, block: BlockLoader) -> Merged:
        merged = block.load(self.candidates.merged)
        tables = merged.candidates.features, self.late_features.load()
        columns = {name: values.to_numpy() for table in tables for name, values in table.items()}
        return replace(merged, candidates=with_columns(merged.candidates, columns))


def merge_first_hits(states: Sequence[BlockState], current: CurrentPass) -> dict[BlockState, BlockCandidates]:
    """Merge the engines' hits in each block, and compute the features that need only that block."""
    steps = {}
    for state in states:
        memory = features_memory(
            state.block.size, sum(own.most for own in state.searched.hits.values()), state.residues
        )
        work = partial(_merge_first_hits, current.has_decoys)
        steps[state] = current.block_step(state, work, memory, current.block_keys[state.number])
    candidates = current.run("Computing features", steps)
    if not (rows := sum(each.rows for each in candidates.values())):
        notice = "No engine matched any spectrum. Check the FASTA, the tolerances and the modifications."
        current.log.add_remarks([], Remarks([notice]))
    elif current.has_decoys and not current.scheduler.notify.quiet:
        log.info("Learning from %s candidates", f"{rows:,}")
    return candidates


def add_late_features(
    candidates: Mapping[BlockState, BlockCandidates], states: Sequence[BlockState], current: CurrentPass
) -> dict[BlockState, Described]:
    """Compute the features that rest on the whole experiment, such as protein evidence, and draw the training sample.

    `states` are all the experiment's blocks, with those that this pass has no candidates for.
    """
    tables = [*known_so_far(states), *(each.known for each in candidates.values())]
    # Plugins are promised `known_peptides` only when the rows that they are given are not the whole experiment.
    known = share_known(tables, current.scheduler) if len(states) > 1 else None
    work = {}
    for group in groups_of(candidates):
        share = estimates.MOST_TRAINING_ROWS / max(sum(candidates[state].rows for state in group), 1)
        for state in group:
            seed = current.settings.seed * len(states) + state.number
            sampling = None if current.needs_everything else (share, seed)
            work[state] = partial(
                _add_late_features, current.name, current.has_decoys, candidates[state], known, sampling
            )
    steps = current.block_steps(
        "late features", work, lambda each: candidates_memory(each.block.size, candidates[each].rows)
    )
    return current.run("Weighing protein evidence", steps, (NotApplicable, PluginError))


def known_so_far(states: Iterable[BlockState]) -> list[Stored[pd.DataFrame]]:
    """Each block's table of the peptides that the finished passes found."""
    return [state.results[-1].known for state in states if state.results]


def share_known(tables: Iterable[Stored[pd.DataFrame]], scheduler: Scheduler) -> Stored[pd.DataFrame]:
    """Join the blocks' tables of known peptides into one for the experiment, and make that available to steps."""
    return scheduler.workspace.share(best_known(each.load() for each in tables))


def with_own_features(
    merged: Merged,
    earlier: Candidates | None,
    queries: pd.DataFrame | None,
    has_decoys: bool,
    block: BlockLoader,
    settings: Settings,
    scheduler: Scheduler,
) -> BlockCandidates:
    """Compute, inside a step, the features that need nothing from other blocks."""
    candidates = merged.candidates
    maker = FeatureMaker.of(scheduler.registry, settings, scheduler.jobs, scheduler.notify)
    if has_decoys and len(candidates):
        with scheduler.timed("features"):
            candidates = maker.own_features(candidates, earlier)
    return BlockCandidates(
        merged=block.stored(replace(merged, candidates=candidates)),
        rows=len(candidates),
        known=Stored.of(known_peptides(candidates)),
        unfair=sorted(maker.unfair),
        queries=None if queries is None else Stored.of(queries),
    )


def earlier_matches(name: str, block: BlockLoader, scheduler: Scheduler) -> Candidates | None:
    """The likely matches of the passes before this one, from which its features learn too."""
    if name == FIRST_SEARCH:
        return None
    earlier = block.best_matches().placed_in(block.pass_database)
    if scheduler.registry.find("pass", name).item.further_peptides:
        # Their errors of a few ppm say nothing about where in an isolation window a further peptide lies.
        return replace(earlier, table=earlier.table.assign(mass_error=np.nan))
    return earlier


def _merge_first_hits(
    has_decoys: bool, block: BlockLoader, settings: Settings, scheduler: Scheduler
) -> BlockCandidates:
    hits = {name: own.load() for name, own in block.state.searched.hits.items()}
    evidence = Evidence(
        spectra=block.spectra, hits=hits, database=block.database, search=settings.search, decoys_usable=has_decoys
    )
    with scheduler.timed("merge"):
        merged = merge(evidence, settings, scheduler.notify)
    del hits, evidence  # The features need the memory.
    return with_own_features(merged, None, None, has_decoys, block, settings, scheduler)


def _add_late_features(
    name: str,
    has_decoys: bool,
    own: BlockCandidates,
    known: Stored[pd.DataFrame] | None,
    sampling: tuple[float, int] | None,
    block: BlockLoader,
    settings: Settings,
    scheduler: Scheduler,
) -> Described:
    """`sampling` is the share of the spectra to train on, and a seed. None takes them all, with their peaks."""
    before = candidates = block.load(own.merged).candidates
    maker = FeatureMaker.of(scheduler.registry, settings, scheduler.jobs, scheduler.notify)
    if has_decoys and len(before):
        with scheduler.timed("features"):
            informed = replace(before, known_peptides=known.load() if known else None)
            candidates = replace(
                maker.late_features(informed, earlier_matches(name, block, scheduler)), known_peptides=None
            )
    return Described(
        candidates=own,
        late_features=Stored.of(candidates.features.drop(columns=before.features.columns)),
        sample=block.stored(sample_of(candidates, *sampling) if sampling else candidates),
        unfair=sorted({*own.unfair, *maker.unfair}),
    )
