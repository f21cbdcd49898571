"""Measuring something in the spectra of a result's matches, one block at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.modification import Modification
from metasearch.errors import NotApplicable
from metasearch.files.stored_blocks import StoredBlock
from metasearch.host.kinds.quantifier import Identified
from metasearch.host.registry import Registry
from metasearch.model.design import design_of
from metasearch.model.result_blocks import ResultBlock
from metasearch.model.results import Results, added_by_passes, is_coisolated
from metasearch.model.run_settings import runs_by_kind
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.notices import RunNotices
from metasearch.scheduling.code_version import CodeVersion
from metasearch.scheduling.estimates import measuring_memory
from metasearch.scheduling.scheduler import Scheduler, Step

Measure = Callable[[Identified, Registry], pd.DataFrame]


@dataclass(frozen=True)
class Measured:
    tables: list[pd.DataFrame]
    """One for each block and kind of run in it."""
    failures: list[RunNotices]
    """The runs for which `measure` raised NotApplicable, with the reason."""


@dataclass(frozen=True)
class _BlockMatches:
    block: ResultBlock
    matches: pd.DataFrame
    searches: Mapping[str, SearchSettings]
    added_modifications: tuple[Modification, ...]
    settings: Settings
    design: pd.DataFrame


def measure_matches(
    doing: str, measure: Measure, code: CodeVersion, results: Results, rows: Array, scheduler: Scheduler
) -> Measured:
    """Call `measure` on these rows of `results.matches`, with their spectra."""
    blocks, matches, scheduler = results.blocks, results.matches.reset_index(drop=True), scheduler.quietly()
    # Workers can read only the blocks that lie in this command's own folder.
    if all(isinstance(block, StoredBlock) and block.lease for block in blocks):
        scheduler = scheduler.on_cluster(doing, code)
    matches["is_coisolated"] = is_coisolated(results)
    ends = [block.candidate_rows.stop for block in blocks]
    block_of_row = np.searchsorted(ends, matches["candidate"].to_numpy()[rows], "right")
    settings, added, design = results.settings.changed(runs={}), added_by_passes(results), design_of(results)
    steps = []
    for number, own in pd.Series(rows).groupby(block_of_row):
        block, taken = blocks[number], matches.take(own.to_numpy())
        searches = {run: results.search_of(run) for run in taken["run"].unique()}
        own_plexes = design[design["plex"].isin(design["plex"][design["run"].isin(searches)])]
        work = partial(_measure_block, measure, _BlockMatches(block, taken, searches, added, settings, own_plexes))
        steps.append(Step(work, measuring_memory(len(block.spectrum_rows))))
    parts = [answer.value for answer in scheduler.run(doing, steps)]
    return Measured(
        [each for part in parts for each in part.tables], [each for part in parts for each in part.failures]
    )


def _measure_block(measure: Measure, own: _BlockMatches, scheduler: Scheduler) -> Measured:
    spectra, measured = own.block.spectra(), Measured([], [])
    for runs, search in runs_by_kind(own.searches):
        matches, rows = own.matches[own.matches["run"].isin(runs)], np.flatnonzero(spectra.table["run"].isin(runs))
        found = Identified(
            spectra=spectra if len(rows) == len(spectra) else spectra.take(rows),
            matches=matches.assign(spectrum=np.searchsorted(own.block.spectrum_rows[rows], matches["spectrum_row"])),
            search=search,
            modifications=tuple(dict.fromkeys([*search.fixed_mods, *search.variable_mods, *own.added_modifications])),
            settings=own.settings,
            design=own.design,
        )
        try:
            measured.tables.append(measure(found, scheduler.registry))
        except NotApplicable as reason:
            measured.failures.append(RunNotices(runs, [str(reason)]))
    return measured
