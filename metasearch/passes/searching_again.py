"""The steps of a later pass that ask its plugin what to search for, and search that in each block."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metasearch.errors import InputError, NotApplicable, PluginError, TooLittleMemory
from metasearch.model.settings import Settings
from metasearch.passes.best_matches import FoundSoFar
from metasearch.passes.block_state import BlockLoader, BlockState
from metasearch.passes.current_pass import CurrentPass, Group, groups_of, runs_of
from metasearch.passes.describing import BlockCandidates, earlier_matches, known_so_far, share_known, with_own_features
from metasearch.passes.pass_inputs import PassInputs
from metasearch.passes.report import Remarks, SearchScope, left_out_notice
from metasearch.passes.rounds import PassSearch, Rounds
from metasearch.preparing import runs as stored_runs
from metasearch.rescoring.known_peptides import protein_support
from metasearch.rescoring.merging.merge import merge
from metasearch.scheduling.estimates import Memory, later_pass_memory
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.scheduler import Scheduler, Step
from metasearch.searching.coordinator import Searcher

_MOST_BLOCKS_SURVEYED = 24


@dataclass(frozen=True)
class _Survey:
    remarks: Remarks
    decisions: Mapping[str, Any] | None
    """What the plugin's `survey` returned. None if the pass is left out."""


@dataclass(frozen=True)
class _Searched:
    remarks: Remarks
    scope: SearchScope | None = None
    candidates: BlockCandidates | None = None


def search_again(states: Sequence[BlockState], current: CurrentPass) -> dict[BlockState, BlockCandidates]:
    """Let the pass survey a sample of each kind of run, then search each block as it asks, and merge the hits.

    The answer lacks the blocks in which the pass is left out or finds nothing.
    """
    known, surveys = share_known(known_so_far(states), current.scheduler), {}
    for group in groups_of(states):
        some = group[:: -(-len(group) // _MOST_BLOCKS_SURVEYED)]
        surveys[group] = Step(
            partial(_survey, current.name, known, some, current.settings_for(group)), _memory(some[0])
        )
    work: dict[BlockState, partial[_Searched]] = {}
    for group, survey in current.run("Surveying", surveys).items():
        current.log.add_remarks(runs_of(group), survey.remarks)
        if survey.decisions is not None:
            work |= dict.fromkeys(group, partial(_search, current.name, known, survey.decisions))
    searched = current.run(f"The pass {current.name}", current.block_steps("search", work, _memory))
    for state, own in searched.items():
        current.log.add_remarks(state.runs, own.remarks)
        if own.scope:
            current.log.add_scope(own.scope)
    return {state: own.candidates for state, own in searched.items() if own.candidates and own.candidates.rows}


def _memory(state: BlockState) -> Memory:
    return later_pass_memory(state.block.size, state.residues)


def _survey(name: str, known: Stored[pd.DataFrame], blocks: Group, settings: Settings, scheduler: Scheduler) -> _Survey:
    """Show the plugin every nth spectrum of these blocks, so that the sample is no larger than one block."""
    stride = -(-sum(state.block.size.spectra for state in blocks) // stored_runs.BLOCK_SIZE)
    remarks, decisions = Remarks(), None
    with _left_out_on(InputError, name, remarks), scheduler.timed("plan"):
        found = (BlockLoader(state).best_matches().so_far() for state in blocks)
        sample = [own.take(np.arange(at % stride, len(own.spectra), stride)) for at, own in enumerate(found)]
        inputs = _inputs(
            name, FoundSoFar.concatenate(sample), known, remarks, BlockLoader(blocks[0]), settings, scheduler
        )
        decisions = inputs.survey()
    return _Survey(remarks, decisions)


def _search(
    name: str,
    known: Stored[pd.DataFrame],
    decisions: Mapping[str, Any],
    block: BlockLoader,
    settings: Settings,
    scheduler: Scheduler,
) -> _Searched:
    remarks, rounds, candidates = Remarks(), None, None
    with _left_out_on(InputError, name, remarks):  # A search that is too large must not cost the earlier ones.
        with scheduler.timed("plan"):
            inputs = _inputs(name, block.best_matches().so_far(), known, remarks, block, settings, scheduler)
            search, queries = inputs.search, inputs.queries(decisions)
        del inputs
        with scheduler.timed("search"):
            rounds = search.in_rounds(queries)
        del search
    if rounds is None:
        return _Searched(remarks)
    scope, searched = _scope(rounds, settings), rounds.queries
    with _left_out_on(PluginError, name, remarks):  # A feature may need an engine that only the first search has.
        with scheduler.timed("merge"):
            merged = merge(rounds.evidence, settings, scheduler.notify)
        del rounds  # The features need the memory.
        earlier = earlier_matches(name, block, scheduler)
        candidates = with_own_features(merged, earlier, searched, True, block, settings, scheduler)
    return _Searched(remarks, scope, candidates)


def _inputs(
    name: str,
    so_far: FoundSoFar,
    known: Stored[pd.DataFrame],
    remarks: Remarks,
    block: BlockLoader,
    settings: Settings,
    scheduler: Scheduler,
) -> PassInputs:
    plugin, database = scheduler.registry.create("pass", name, settings), block.pass_database
    search = PassSearch.of(plugin, so_far, database, Searcher(scheduler), settings)
    support = protein_support(known.load(), database)
    return PassInputs(plugin, so_far, support, search, remarks.notices.append, remarks.tables.__setitem__)


def _scope(rounds: Rounds, settings: Settings) -> SearchScope:
    search, by_round = rounds.evidence.search, np.bincount(rounds.queries["round"]).tolist()
    added = [str(each) for each in search.variable_mods if each not in settings.search.variable_mods]
    return SearchScope(by_round, search.specificity, search.missed_cleavages, added)


@contextmanager
def _left_out_on(failure: type[Exception], name: str, remarks: Remarks) -> Iterator[None]:
    """Turn that kind of failure, or NotApplicable, into a notice that the pass is left out."""
    try:
        yield
    except TooLittleMemory:
        raise
    except (NotApplicable, failure) as reason:
        remarks.notices.append(left_out_notice(name, reason))
