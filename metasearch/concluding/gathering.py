"""Collecting from every block what the experiment's statistics need, and laying out its candidates for the results."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from metasearch.arrays import Array, offsets_from
from metasearch.chemistry.naming import ModificationNames
from metasearch.concluding import tables
from metasearch.concluding.classes import match_classes
from metasearch.concluding.confidence import assess
from metasearch.concluding.summary import Counts
from metasearch.concluding.winners import Winners
from metasearch.files.stored_blocks import StoredBlock, write_block
from metasearch.files.work_folders import naming_full_disk
from metasearch.model.result_blocks import HeldBlock
from metasearch.passes.block_state import BlockLoader, BlockState
from metasearch.passes.pooling import pool_passes
from metasearch.scheduling.estimates import best_matches_memory
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.scheduler import Scheduler, Step
from metasearch.scheduling.store import MAKE_ROOM, temporary_key


@dataclass(frozen=True)
class EngineAlone:
    """What one engine's own score would have found."""

    counts: Counts
    by_block: list[tuple[Array, Array]]
    """For each block, the candidates that the engine puts first, and their q-values."""


@dataclass(frozen=True)
class Gathered:
    """The winners of all the blocks, from which the experiment's error rates are worked out."""

    winners: Winners
    engines: Mapping[str, EngineAlone]
    starts: Array
    """Each block's first row among all the experiment's candidates, and then their number."""
    as_log_odds: bool
    """Whether the scores are log odds. They are the combiner's own only if one model gave them all."""
    lacks_activation: bool
    """Whether there are peaks, and no spectrum says how it was fragmented."""


@dataclass(frozen=True)
class _BlockWinners:
    winners: Stored[Winners]
    of_engines: dict[str, Stored[Winners]]
    candidates: int
    lacks_activation: bool


def gather_winners(
    states: Sequence[BlockState], passes: Sequence[str], has_decoys: bool, fdr: float, scheduler: Scheduler
) -> Gathered:
    """The winners of all the blocks as one table, and what each engine finds by itself."""
    several_models = len({state.block.kind for state in states}) > 1 or any(len(state.results) > 1 for state in states)
    as_log_odds, engines = has_decoys and several_models, list(states[0].searched.hits) if has_decoys else []
    work = partial(_list_winners, as_log_odds, passes, engines)
    steps = [Step(partial(work, state), best_matches_memory(state.block.size), temporary_key()) for state in states]
    listed = [answer.value for answer in scheduler.run("Gathering the winners", steps)]
    starts = offsets_from(np.array([own.candidates for own in listed]))

    def loaded(parts: Sequence[Stored[Winners]]) -> list[Winners]:
        return [BlockLoader(state).load(part) for state, part in zip(states, parts, strict=True)]

    alone = {name: _engine_alone(loaded([own.of_engines[name] for own in listed]), starts, fdr) for name in engines}
    winners = Winners.concatenate(loaded([own.winners for own in listed]), starts[:-1].tolist())
    scheduler.workspace.discard(step.key for step in steps)
    return Gathered(winners, alone, starts, as_log_odds, all(own.lacks_activation for own in listed))


def store_candidates(states: Sequence[BlockState], gathered: Gathered, scheduler: Scheduler) -> list[StoredBlock]:
    """Write each block's spectra, candidates and features as a result folder holds them."""
    folder, steps = scheduler.workspace.folder / f"results-{uuid.uuid4().hex}", []
    for state in states:
        rows = range(*gathered.starts[state.number : state.number + 2].tolist())
        block = StoredBlock(state.block.spectrum_rows, rows, folder / str(state.number))
        alone = {name: own.by_block[state.number] for name, own in gathered.engines.items()}
        steps.append(
            Step(partial(_write, gathered.as_log_odds, alone, block, state), best_matches_memory(state.block.size))
        )
    blocks, lease = scheduler.run("Laying out the candidates", steps), scheduler.workspace.lend_folder()
    return [replace(answer.value, lease=lease) for answer in blocks]


def _list_winners(
    as_log_odds: bool, passes: Sequence[str], engines: Sequence[str], state: BlockState, scheduler: Scheduler
) -> _BlockWinners:
    block = BlockLoader(state)
    best = block.best_matches()
    pooled, first = pool_passes(best, as_log_odds), best.passes[0].merged
    candidates = pooled.merged.candidates
    described = tables.described_matches(candidates, pooled.winners, state.block.spectrum_rows)
    searches = [each.merged.candidates.search for each in best.passes]
    names = ModificationNames({mod: None for each in searches for mod in (*each.fixed_mods, *each.variable_mods)})
    described["protein_ends"] = pd.array([*map(names.protein_ends, described["peptidoform"].tolist())], "str")
    described["class"] = match_classes(described, names, searches[0].fixed_mods)
    winners = Winners.of(pooled.merged, pooled.scores, pooled.winners, pd.Index(passes).get_indexer(described["pass"]))
    return _BlockWinners(
        block.stored(replace(winners, table=pd.concat([winners.table, described], axis=1))),
        {name: block.stored(Winners.of(first, first.candidates.main_score(name), plain=True)) for name in engines},
        len(candidates),
        bool(len(block.spectra.mz) and (block.spectra.table["activation"] == "").all()),
    )


def _engine_alone(parts: Sequence[Winners], starts: Array, fdr: float) -> EngineAlone:
    confidence = assess(Winners.concatenate(parts, starts[:-1].tolist()), fdr)
    q = confidence.psms.sort_values("winner")["q_value"].to_numpy()
    by_block = np.split(q, np.cumsum([len(part.table) for part in parts])[:-1])
    return EngineAlone(Counts.of(confidence, fdr), [*zip((part["candidate"] for part in parts), by_block, strict=True)])


def _write(
    as_log_odds: bool,
    alone: Mapping[str, tuple[Array, Array]],
    stored: StoredBlock,
    state: BlockState,
    scheduler: Scheduler,
) -> StoredBlock:
    block = BlockLoader(state)
    pooled, q_values = pool_passes(block.best_matches(), as_log_odds), {}
    for engine, (winners, q) in alone.items():
        q_values[engine] = np.full(len(stored.candidate_rows), np.nan)
        q_values[engine][winners] = q
    candidates = tables.candidate_table(pooled.merged, pooled.scores, stored.spectrum_rows, q_values)
    held = block.spectra, candidates, pooled.merged.candidates.features
    with naming_full_disk(stored.folder.parents[3], MAKE_ROOM):
        write_block(HeldBlock(stored.spectrum_rows, stored.candidate_rows, held), stored.folder)
    return stored
