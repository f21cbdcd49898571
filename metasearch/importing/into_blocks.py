"""Putting imported hits into the blocks of an experiment, once their decoys have been checked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from metasearch.chemistry.peptides import Peptides
from metasearch.importing.decoys import fault_with_decoys, presence, require_same_decoys, shortage_of_decoys
from metasearch.importing.engines import FileHits, ImportedEngine
from metasearch.importing.imported import Imported
from metasearch.model.database import Database
from metasearch.model.evidence import EngineRecord
from metasearch.model.hits import Hits
from metasearch.model.settings import Settings
from metasearch.notices import Notify
from metasearch.preparing.runs import run_of_each_spectrum
from metasearch.rescoring.merging.peptide_hashes import peptide_hashes
from metasearch.rescoring.merging.protein_origins import with_named_proteins
from metasearch.scheduling.budget import give_memory_back
from metasearch.scheduling.scheduler import Scheduler
from metasearch.scheduling.store import Store, temporary_key
from metasearch.searching.experiment import Experiment, SearchedBlock
from metasearch.searching.hit_tables import StoredHits


def with_imported_hits(experiment: Experiment, imported: Imported, scheduler: Scheduler) -> Experiment:
    """Add the hits of the result files to the experiment, and check them together with those of any search server."""
    if not imported.engines and not experiment.imported:
        return experiment
    with scheduler.timed("read"):
        engines = _without_decoys_that_are_targets(imported, scheduler.notify).engines
        hits = {name: _hits_of_server(experiment.blocks, name) for name in experiment.imported}
        hits |= {name: engine.hits_by_main_score() for name, engine in engines.items()}
        experiment = _with_decoys_checked(experiment, hits, scheduler.notify)
        experiment = experiment.with_databases(
            partial(_with_named_proteins, hits, experiment.settings), scheduler.workspace
        )
        del hits
        stored = {
            name: _store_by_block(own, experiment.blocks, scheduler.workspace.store) for name, own in engines.items()
        }
    give_memory_back()
    versions = {name: own.files[0].result.version for name, own in engines.items() if own.files[0].result.version}
    return replace(
        experiment,
        blocks=[
            replace(each, hits={**each.hits, **{name: own[number] for name, own in stored.items()}})
            for number, each in enumerate(experiment.blocks)
        ],
        record=experiment.record.with_more(EngineRecord(versions=versions)),
        imported=(*experiment.imported, *engines),
    )


def _hits_of_server(blocks: Sequence[SearchedBlock], name: str) -> Hits:
    """A server's hits in one table, with the experiment's numbers for their spectra."""
    parts = [(each.block.spectrum_rows, each.hits[name].load()) for each in blocks]
    tables = [hits.table.assign(spectrum=rows[hits.table["spectrum"]]) for rows, hits in parts]
    return Hits(
        pd.concat(tables, ignore_index=True), max((hits for _, hits in parts), key=lambda own: len(own.table)).scores
    )


def _with_decoys_checked(experiment: Experiment, hits: Mapping[str, Hits], notify: Notify) -> Experiment:
    """Check the decoys of the imported hits. If we searched too, they must be our own decoys, or that is an error.
    Otherwise a fault in them only costs the q-values."""
    database = experiment.blocks[0].database.load()
    if set(experiment.engines) - set(hits):
        for name, own in hits.items():
            require_same_decoys(name, own, database)
    elif fault := fault_with_decoys(hits, run_of_each_spectrum(experiment.runs)):
        notify(f"No q-values can be given, so matches are ranked by the engines' votes. {fault}.")
        return replace(experiment, decoys_usable=False, settings=experiment.settings.changed(passes=()))
    elif shortage := shortage_of_decoys(hits, database):
        notify(shortage)
    return experiment


def _with_named_proteins(hits: Mapping[str, Hits], settings: Settings, database: Database) -> Database:
    """Add the proteins that only the hits name. Doing that now lets all the blocks share one list of proteins."""
    claims = pd.concat(own.table[["peptidoform", "proteins", "is_decoy"]] for own in hits.values()).drop_duplicates()
    if len(database.proteins):
        claims = claims[~np.logical_or(*presence(claims["peptidoform"], database))]
    return with_named_proteins(database, claims[["proteins", "is_decoy"]].assign(sequence=0), settings.decoys.tag)[0]


def _without_decoys_that_are_targets(imported: Imported, notify: Notify) -> Imported:
    """The merge leaves such hits out too, but it sees only one block, and the target may be in another."""

    def sequences(table: pd.DataFrame) -> pd.Series:
        codes, forms = pd.factorize(table["peptidoform"])
        return pd.Series(peptide_hashes(Peptides.parse(forms))[0][codes], table.index)

    files = [file for engine in imported.engines.values() for file in engine.files]
    targets = np.concatenate([np.zeros(0, np.uint64), *(sequences(own.table[~own.table["is_decoy"]]) for own in files)])

    def without(file: FileHits) -> pd.DataFrame:
        decoys = sequences(file.table[file.table["is_decoy"]])
        return file.table.drop(decoys.index[decoys.isin(targets)])

    rest = imported.with_tables(without)
    if count := imported.hit_count - rest.hit_count:
        notify(f"Decoy hits with the same sequence as a target hit are left out: {count:,}.")
    return rest


def _store_by_block(engine: ImportedEngine, blocks: Sequence[SearchedBlock], store: Store) -> list[StoredHits]:
    """For each block, the engine's hits with all their scores. Only one file's scores are in memory at a time."""
    block_of, position = np.zeros((2, sum(each.block.size.spectra for each in blocks)), np.int64)
    for number, each in enumerate(blocks):
        block_of[each.block.spectrum_rows], position[each.block.spectrum_rows] = (
            number,
            np.arange(each.block.size.spectra),
        )
    scores, columns = engine.scores, engine.columns
    nothing = engine.files[0].table[columns].iloc[:0].assign(**{each.name: np.zeros(0) for each in scores})
    pieces, counts = [[store.save(temporary_key(), Hits(nothing, scores))]] * len(blocks), [0] * len(blocks)
    for file in engine.files:
        values, spectrum = {each.name: file.score(each.name) for each in scores}, file.table["spectrum"].to_numpy()
        for number, rows in file.table.groupby(block_of[spectrum]).indices.items():
            table = file.table[columns].take(rows).reset_index(drop=True)
            table = table.assign(spectrum=position[spectrum[rows]], **{name: own[rows] for name, own in values.items()})
            pieces[number] = [*pieces[number], store.save(temporary_key(), Hits(table, scores))]
            counts[number] += len(rows)
    return [
        StoredHits([(np.arange(each.block.size.spectra), piece) for piece in own], count)
        for each, own, count in zip(blocks, pieces, counts, strict=True)
    ]
