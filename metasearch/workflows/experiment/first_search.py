"""From runs to the engines' hits for each block."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from metasearch.model.database import Database
from metasearch.model.evidence import EngineRecord, Evidence
from metasearch.model.proteins import Proteins
from metasearch.model.run_settings import with_run_settings
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import SpectrumFile
from metasearch.notices import Notices
from metasearch.passes.choice import with_passes_settled
from metasearch.preparing.database.decoys import build_database, targets_only
from metasearch.scheduling.store import key_of
from metasearch.searching.coordinator import SpectrumSource
from metasearch.searching.hit_tables import KeptHits
from metasearch.searching.pieces import cut_into_pieces
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment import blocks as blocking
from metasearch.workflows.experiment.blocks import Block, Run, cut_into_blocks
from metasearch.workflows.experiment.identity import Code
from metasearch.workflows.experiment.inference import given_searches, infer_searches
from metasearch.workflows.experiment.methods import needing_everything
from metasearch.workflows.experiment.needs import require_room, rows_memory
from metasearch.workflows.experiment.steps import Call, Desk, Steps, Values


@dataclass(frozen=True)
class SearchedBlock:
    block: Block
    database: Database | None
    hits: Mapping[str, KeptHits] | Evidence


@dataclass(frozen=True, kw_only=True)
class Searched:
    blocks: Sequence[SearchedBlock]
    engines: tuple[str, ...]
    record: EngineRecord
    run_sizes: Mapping[str, int]
    files: Mapping[str, SpectrumFile]
    imported: tuple[str, ...] = ()
    decoys_usable: bool = True
    in_memory: bool = False
    """Whether the blocks are to be held whole, and worked on in this process."""

    @classmethod
    def of(cls, evidence: Evidence) -> "Searched":
        spectra = evidence.spectra
        sizes = spectra.table.groupby("run", sort=False).size()
        return cls(
            blocks=[SearchedBlock(Block.of(spectra, evidence.search), evidence.database, evidence)],
            engines=tuple(evidence.hits),
            record=evidence.record,
            run_sizes={run: int(sizes.get(run, 0)) for run in dict.fromkeys([*spectra.files, *sizes.index])},
            files=spectra.files,
            imported=tuple(name for name, hits in evidence.hits.items() if "is_decoy" in hits.table),
            decoys_usable=evidence.decoys_usable,
            in_memory=True,
        )

    def with_databases(self, changed: Callable[[Database], Database]) -> "Searched":
        """The same hits, to be mapped to other proteins."""
        new = {
            id(each.database): changed(each.database) for each in _one_for_each_database(self.blocks) if each.database
        }
        return replace(self, blocks=[replace(each, database=new.get(id(each.database))) for each in self.blocks])


def settle_runs(
    runs: Sequence[Run], proteins: Proteins, context: RunContext, output: Path | None = None
) -> tuple[list[Block], RunContext]:
    """Check that there is room, and fill in what the user left open. The context's settings then say it all."""
    context = replace(context, settings=with_passes_settled(context.settings, context.searcher()))
    targets = targets_only(proteins, context.settings, Notices(quiet=True))
    given, whole = given_searches(runs, context.settings, context.notify), needing_everything(context)
    require_room(runs, cut_into_blocks(runs, given, whole=False), targets, context, output)
    spectra = sum(run.spectra for run in runs)
    if whole and spectra > blocking.BLOCK_SIZE:
        context.notify(
            f"All {spectra:,} spectra are rescored at once on this machine, which takes about 20 kB for each, "
            f"whatever --memory says. That is for {', '.join(whole)}: a plugin gets a block at a time only if it "
            "sets `by_block`."
        )
    with context.timed("infer"):
        searches = infer_searches(runs, given, targets, context)
    settled = replace(context, settings=with_run_settings(context.settings, searches))
    return cut_into_blocks(runs, searches, bool(whole)), settled


def search_blocks(runs: Sequence[Run], blocks: Sequence[Block], proteins: Proteins, context: RunContext) -> Searched:
    settings, whole = context.settings, bool(needing_everything(context))
    hold = len(blocks) == 1 and not context.opened_workspace.is_cluster
    if hold:
        blocks = [replace(blocks[0], held=blocks[0].spectra())]
    # Decoys keep an enzyme's cleavage sites, so each enzyme has its own.
    by_decoys: dict[tuple[object, ...], list[int]] = {}
    for number, block in enumerate(blocks):
        by_decoys.setdefault((block.search.enzyme, block.search.min_length), []).append(number)
    searched: dict[int, SearchedBlock] = {}
    record, engines = EngineRecord(), settings.engines
    for numbers in by_decoys.values():
        own = settings.changed(search=blocks[numbers[0]].search, engines=engines)
        with context.timed("decoys"):
            database = build_database(
                proteins, own, context.notify, context.create("combiner", own.combiner).spare_decoys
            )
        with context.timed("search"):
            sources = _sources([blocks[number] for number in numbers], context)
            answers = context.searcher().search_sources(sources, database, own, hold)
        record, engines = record.with_more(answers.record), tuple(answers.hits[0])
        searched |= {
            at: SearchedBlock(blocks[at], database, hits) for at, hits in zip(numbers, answers.hits, strict=True)
        }
    assert engines is not None
    return Searched(
        blocks=[_with_engines(searched[number], engines) for number in range(len(blocks))],
        engines=engines,
        record=record,
        run_sizes={run.name: run.spectra for run in runs},
        files={run.name: run.file for run in runs},
        in_memory=whole,
    )


def _sources(blocks: Sequence[Block], context: RunContext) -> list[SpectrumSource]:
    code = Code.of([], context.registry)
    steps = Steps.wherever_possible(replace(context, notify=Notices(quiet=True)), "Cutting", code, hold=True)
    calls = [
        Call(
            step=partial(_cut, context.resources.cache),
            settings=context.settings.changed(runs={}),
            block=block,
            memory=rows_memory(block, 0),
            key=key_of("spectra", "pieces", code.fingerprint, block.identity),
        )
        for block in blocks
    ]
    cut = steps.run("Preparing the search", calls)
    return [
        SpectrumSource(partial(block.spectra, True), kept.load("pieces"))
        for block, kept in zip(blocks, cut, strict=True)
    ]


def _cut(for_cache: bool, desk: Desk) -> Values:
    assert desk.block is not None
    spectra = desk.block.spectra(peaks_only=True)
    alike: dict[SearchSettings, list[str]] = {}
    for run, search in desk.block.searches.items():
        alike.setdefault(search, []).append(run)
    rows = {search: np.flatnonzero(spectra.table["run"].isin(runs)) for search, runs in alike.items()}
    return {"pieces": {search: cut_into_pieces(spectra, own, for_cache) for search, own in rows.items()}}


def _with_engines(searched: SearchedBlock, engines: Sequence[str]) -> SearchedBlock:
    assert not isinstance(searched.hits, Evidence)
    return replace(searched, hits={name: searched.hits[name] for name in engines})


def _one_for_each_database(blocks: Sequence[SearchedBlock]) -> list[SearchedBlock]:
    return list({id(each.database): each for each in blocks}.values())
