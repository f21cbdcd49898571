"""The first search: every engine on every block, against the targets and their decoys."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from metasearch.chemistry.enzyme import Enzyme
from metasearch.model.database import Database
from metasearch.model.evidence import EngineRecord
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.preparing.blocks import Block
from metasearch.preparing.database.decoys import build_database
from metasearch.scheduling.code_version import CodeVersion
from metasearch.scheduling.estimates import candidates_memory
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.scheduler import Scheduler, Step
from metasearch.searching.coordinator import Searcher, SpectrumSource
from metasearch.searching.experiment import Experiment, SearchedBlock, SearchPlan, share_database
from metasearch.searching.pieces import Piece, cut_into_pieces

Databases = Mapping[tuple[Enzyme, int], Stored[Database]]
"""The targets with their decoys, for each `Block.digest` of an experiment."""


def add_decoys(proteins: Proteins, plan: SearchPlan, scheduler: Scheduler) -> Databases:
    """Give each protein a decoy, once for each enzyme, since decoys keep the cleavage sites of their targets."""
    settings, databases = plan.settings, {}
    spare = scheduler.registry.create("combiner", settings.combiner, settings).spare_decoys
    with scheduler.timed("decoys"):
        for block in plan.blocks:
            if block.digest not in databases:
                database = build_database(proteins, settings.changed(search=block.search), scheduler.notify, spare)
                databases[block.digest] = share_database(database, scheduler.workspace)
    return databases


def search_blocks(plan: SearchPlan, databases: Databases, scheduler: Scheduler) -> Experiment:
    """Under --keep-going, an engine that fails on any block is left out of all of them."""
    settings, searcher, record = plan.settings, Searcher(scheduler), EngineRecord()
    searched: dict[int, SearchedBlock] = {}
    with scheduler.timed("search"):
        for digest in dict.fromkeys(block.digest for block in plan.blocks):
            blocks = {number: block for number, block in enumerate(plan.blocks) if block.digest == digest}
            own, database = list(blocks.values()), databases[digest]
            answers = searcher.search_sources(
                _sources(own, scheduler), database.load(), settings.changed(search=own[0].search)
            )
            record, settings = record.with_more(answers.record), settings.changed(engines=tuple(answers.hits[0]))
            for (number, block), hits in zip(blocks.items(), answers.hits, strict=True):
                searched[number] = SearchedBlock(block, database, hits)
    engines = settings.engines or ()
    return Experiment(
        runs=plan.runs,
        blocks=[searched[number] for number in range(len(plan.blocks))],
        settings=settings.changed(database_slices={**settings.database_slices, **record.slices}),
        record=record,
        imported=tuple(name for name in engines if scheduler.registry.create("engine", name, settings).own_database),
    ).with_engines(engines)


def _sources(blocks: Sequence[Block], scheduler: Scheduler) -> list[SpectrumSource]:
    """Cut each block into the pieces by which searches are planned and cached."""
    code, for_cache = CodeVersion.of([], scheduler.registry), scheduler.workspace.resources.cache
    steps = [
        Step(partial(_cut, each, for_cache), candidates_memory(each.size, 0), code.key("spectra", each.identity))
        for each in blocks
    ]
    answers = scheduler.quietly().on_cluster("Cutting", code).run("Preparing the search", steps)
    return [
        SpectrumSource(partial(each.spectra, ms2_only=True), cut.value)
        for each, cut in zip(blocks, answers, strict=True)
    ]


def _cut(block: Block, for_cache: bool, scheduler: Scheduler) -> dict[SearchSettings, list[Piece]]:
    spectra = block.spectra(ms2_only=True)
    alike: dict[SearchSettings, list[str]] = {}
    for run, search in block.searches.items():
        alike.setdefault(search, []).append(run)
    rows = {search: np.flatnonzero(spectra.table["run"].isin(runs)) for search, runs in alike.items()}
    return {search: cut_into_pieces(spectra, own, for_cache) for search, own in rows.items()}
