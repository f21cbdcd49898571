"""Ways into the pipeline for tests that hold their spectra, or even their hits, in memory.

`identify` and `rescore` put them into the store and then take the road that the commands take. The other functions
call one stage, for tests of that stage alone.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from metasearch.model.evidence import EngineRecord
from metasearch.model.hits import Hits
from metasearch.notices import Notices
from metasearch.passes.choice import needing_everything
from metasearch.preparing.blocks import cut_into_blocks
from metasearch.preparing.database.decoys import build_database
from metasearch.preparing.given_design import GivenDesign
from metasearch.preparing.reading import read_runs
from metasearch.preparing.runs import BLOCK_SIZE, load_spectra, store_runs
from metasearch.rescoring.combining import train_combiner
from metasearch.rescoring.features import FeatureMaker
from metasearch.rescoring.merging import merge as merging
from metasearch.rescoring.merging.protein_origins import EMPTY_DATABASE
from metasearch.rescoring.sampling import CommonColumns
from metasearch.scheduling.store import temporary_key
from metasearch.searching.coordinator import Searcher
from metasearch.searching.experiment import Experiment, SearchedBlock, share_database
from metasearch.searching.first_search import add_decoys, search_blocks
from metasearch.searching.hit_tables import StoredHits
from metasearch.workflows.context import RunContext
from metasearch.workflows.planning import plan_search
from metasearch.workflows.run import analyse


def quiet_context(settings, plugins=()):
    return replace(RunContext.start(overrides=settings, plugins=plugins), notify=Notices(quiet=True))


def first_search(spectra, proteins, settings, scheduler):
    plan = plan_search(store_runs(spectra, scheduler.workspace.store, BLOCK_SIZE), proteins, settings, scheduler)
    return search_blocks(plan, add_decoys(proteins, plan, scheduler), scheduler)


def identify(spectra, proteins, context):
    with context.scheduler() as scheduler:
        return analyse(first_search(spectra, proteins, context.settings, scheduler), GivenDesign(), scheduler)


def experiment_of(evidence, context, scheduler):
    """An experiment with made-up hits, and no later passes."""
    settings, store = context.settings.changed(search=evidence.search, passes=()), scheduler.workspace.store
    runs, database = store_runs(evidence.spectra, store, BLOCK_SIZE), evidence.database or EMPTY_DATABASE
    searches, unlimited = {run.name: evidence.search for run in runs}, needing_everything(settings, context.registry)

    def hits_in(block, hits):
        table = hits.table[hits.table["spectrum"].isin(block.spectrum_rows)]
        table = table.assign(spectrum=np.searchsorted(block.spectrum_rows, table["spectrum"]))
        stored = store.save(temporary_key(), Hits(table, hits.scores))
        return StoredHits([(np.arange(block.size.spectra), stored)], len(table))

    shared = share_database(database, scheduler.workspace)
    blocks = [
        SearchedBlock(block, shared, {name: hits_in(block, hits) for name, hits in evidence.hits.items()})
        for block in cut_into_blocks(runs, searches, {}, None if unlimited else BLOCK_SIZE)
    ]
    return Experiment(runs=runs, blocks=blocks, settings=settings, record=EngineRecord())


def rescore(evidence, context):
    with context.scheduler() as scheduler:
        return analyse(experiment_of(evidence, context, scheduler), GivenDesign(), scheduler)


def after_stage(stage, results):
    """The results after `with_sites` or `with_quantities`."""
    with quiet_context({}).scheduler() as scheduler:
        return stage(results, scheduler)


def read_spectra(paths, context):
    with context.scheduler() as scheduler:
        runs = read_runs(paths, context.settings, scheduler).runs
        spectra = load_spectra([part for run in runs for part in run.parts])
    return replace(spectra, files={run.name: run.file for run in runs})


def engine_hits(spectra, proteins, context):
    database = build_database(proteins, context.settings, context.notify)
    with context.scheduler() as scheduler:
        return Searcher(scheduler).search(spectra, database, context.settings)


def only(evidence, engines):
    return replace(evidence, hits={name: evidence.hits[name] for name in engines})


def merge(evidence, context):
    return merging.merge(evidence, context.settings, context.notify)


def add_features(candidates, context):
    maker = FeatureMaker.of(context.registry, context.settings, context.resources.jobs, context.notify)
    candidates = maker.late_features(maker.own_features(candidates))
    return CommonColumns.of(candidates, ())(candidates)


def score_candidates(candidates, context):
    """What training gave, and the `scores` of the same candidates."""
    jobs = context.resources.jobs
    trained = train_combiner(candidates, context.registry, context.settings, jobs, context.notify)
    return SimpleNamespace(**vars(trained), scores=trained.scorer(candidates, jobs))
