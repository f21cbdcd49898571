"""The hits of all the result files, joined to the runs of one experiment."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from metasearch.importing.engines import FileHits, ImportedEngine, sort_by_engine
from metasearch.importing.joining import join_to_each_other, join_to_spectra
from metasearch.importing.settings import with_fixed_mods
from metasearch.importing.sources import read_sources
from metasearch.model.database import Database
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.preparing import runs as stored_runs
from metasearch.preparing.recognition import create_readers
from metasearch.preparing.runs import Run, load_precursors, run_of_each_spectrum, store_runs
from metasearch.scheduling.budget import give_memory_back
from metasearch.scheduling.scheduler import Scheduler

_HITS_IN_A_BLOCK = 100_000
"""Without peaks, a block's cost follows from its hits, so it can have more spectra if each has few."""


@dataclass(frozen=True)
class Imported:
    """The user's result files, sorted by engine, and the runs that their hits belong to."""

    runs: Sequence[Run]
    engines: Mapping[str, ImportedEngine]
    """The engines by name. There are none if the user gave no result files."""
    block_size: int = field(default_factory=lambda: stored_runs.BLOCK_SIZE)
    """The most spectra in a block."""

    @property
    def hit_count(self) -> int:
        return sum(len(file.table) for engine in self.engines.values() for file in engine.files)

    def engines_by_run(self) -> dict[str, frozenset[str]]:
        """For each run that has hits, the engines that gave them."""
        run_of, engines = run_of_each_spectrum(self.runs), dict[str, frozenset[str]]()
        for name, engine in self.engines.items():
            for run in {run for file in engine.files for run in run_of.take(file.table["spectrum"]).unique()}:
                engines[run] = engines.get(run, frozenset()) | {name}
        return engines

    def with_fixed_mods(self, searches: Mapping[str, SearchSettings]) -> "Imported":
        """Add each run's fixed modifications to the hits of formats that leave them out."""
        if all(file.result.fixed_mods_known for engine in self.engines.values() for file in engine.files):
            return self
        precursors = load_precursors(self.runs)

        def completed(file: FileHits) -> pd.DataFrame:
            if file.result.fixed_mods_known or file.table.empty:
                return file.table
            by_run = precursors.rows_by_run(file.table["spectrum"].to_numpy()).items()
            return pd.concat(
                with_fixed_mods(file.table.take(rows), precursors, searches[run]) for run, rows in by_run
            ).sort_index()

        return self.with_tables(completed)

    def with_tables(self, change: Callable[[FileHits], pd.DataFrame]) -> "Imported":
        """The same files, each with the table of hits that `change` returns for it."""
        files = {name: [each.with_table(change(each)) for each in own.files] for name, own in self.engines.items()}
        return replace(self, engines={name: ImportedEngine(own) for name, own in files.items()})


def import_results(
    paths: Sequence[Path],
    decoy_paths: Sequence[Path],
    runs: Sequence[Run],
    database: Database,
    launched: Collection[str],
    settings: Settings,
    scheduler: Scheduler,
) -> Imported:
    """Read result files, and join them to the spectra of `runs`. Without runs, the files are joined to each other,
    and the runs are made from what they say of their spectra."""
    store, notify = scheduler.workspace.store, scheduler.notify
    with scheduler.timed("read"):
        sources = read_sources(paths, decoy_paths, create_readers(scheduler.registry, settings), store, notify)
        give_memory_back()
        block_size = stored_runs.BLOCK_SIZE
        if runs:
            joined = join_to_spectra(sources, load_precursors(runs), notify)
        else:
            spectra, joined = join_to_each_other(sources, notify)
            if not len(spectra.mz):
                hits = sum(len(source.query_of_hit) for source in sources)
                block_size = max(block_size, _HITS_IN_A_BLOCK * len(spectra) // hits)
            runs = store_runs(spectra, store, block_size)
        engines = sort_by_engine(sources, joined, database, settings.decoys.tag, launched, notify)
    return Imported(runs, engines, block_size)
