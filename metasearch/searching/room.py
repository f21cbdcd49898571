"""Checking, before the long work starts, that an experiment fits into the memory and onto the disk."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from metasearch.arrays import Array
from metasearch.errors import InputError, TooLittleMemory
from metasearch.model.proteins import Proteins
from metasearch.model.settings import NO_QUANTIFIER, Settings
from metasearch.preparing import runs as stored_runs
from metasearch.preparing.blocks import Block
from metasearch.preparing.runs import Run
from metasearch.scheduling import estimates
from metasearch.scheduling.budget import BASE_MEMORY, GIGABYTE, as_gigabytes
from metasearch.scheduling.estimates import MEGABYTE
from metasearch.scheduling.scheduler import Scheduler
from metasearch.searching.channels import by_channel
from metasearch.searching.coordinator import Searcher
from metasearch.searching.engines import ChosenEngine
from metasearch.searching.planning import BYTES_PER_PEAK, engine_memory
from metasearch.searching.search_space import estimate_space

# These constants are fitted to measurements, with a margin.
_PER_MATCH, _MATCHES_WITH_PASSES = 1_050, 2.6
"""The bytes of a row in the final tables, and their rows for each spectrum of a complex sample, accepted or not."""
_FOR_WRITING = 250 * MEGABYTE
_PER_SPECTRUM_AT_ONCE = 20_000
_KEPT_SHARE_OF_INDEX, _LARGEST_NEW_INDEX, _MOST_FORMS_IN_A_PASS = 0.6, 850 * MEGABYTE, 20_000_000
_STORED_PEAK = 12
_DISK_PER_SPECTRUM, _RESULT_PER_SPECTRUM = 9_000, 3_500


@dataclass(frozen=True, kw_only=True)
class Workload:
    """What is known of an experiment's size before it is searched."""

    runs: Sequence[Run]
    blocks: Sequence[Block]
    targets: Proteins
    settings: Settings
    engines: Sequence[ChosenEngine]
    """The engines that we are to launch."""
    imported_hits: int
    needing_everything: Sequence[str]
    """The plugins that cannot work a block at a time, in words such as "the combiner peparml"."""

    @property
    def spectra(self) -> int:
        return sum(run.spectra for run in self.runs)


def require_room(work: Workload, scheduler: Scheduler, output: Path | None) -> None:
    """Raise InputError if the disk, or the memory that the user allowed, is too small. `output` is the folder in which
    the results are to be saved."""
    _require_disk(work, scheduler.workspace.folder, output)
    budget, is_given = scheduler.workspace.here.memory, scheduler.workspace.resources.memory_gb is not None
    if work.needing_everything and work.spectra > stored_runs.BLOCK_SIZE:
        scheduler.notify(
            f"All {work.spectra:,} spectra are rescored at once on this machine, which takes about 20 kB for each. "
            f"That is for {', '.join(work.needing_everything)}: a plugin gets a block at a time only if it sets "
            "`by_block`."
        )
    if not is_given and len(work.blocks) == 1:
        return
    reason, most = max(_memory_by_stage(work, Searcher(scheduler).quietly()).items(), key=lambda stage: stage[1])
    needed = BASE_MEMORY + estimates.BYTES_PER_RESIDUE * len(work.targets.residues) + most
    if needed > budget and is_given:
        raise TooLittleMemory(
            f"--memory {budget / GIGABYTE:g}GB is too little: this needs {as_gigabytes(needed)}, most of it {reason}"
        )
    if needed > budget:
        scheduler.notify(f"This needs about {as_gigabytes(needed)}, most of it {reason}, and less than that is free.")


def _memory_by_stage(work: Workload, searcher: Searcher) -> dict[str, int]:
    """The bytes that each demanding stage needs, under words that tell the user what they are for."""
    settings, targets, spectra = work.settings, work.targets, work.spectra
    block, run = max(work.blocks, key=lambda each: each.size), max(work.runs, key=lambda each: each.spectra)
    residues, masses = 2 * len(targets.residues), run.precursor_masses.astype(np.float64)
    index = _index_of_passes(block, targets, settings, searcher)
    kept_index = int(_KEPT_SHARE_OF_INDEX * index)
    tables = kept_index + int(_PER_MATCH * spectra * (_MATCHES_WITH_PASSES if settings.passes else 1))
    stages = {f"for the tables of {spectra:,} spectra": tables + _FOR_WRITING}
    stages[f"for reading {run.name}"] = 3 * sum(part.bytes for part in run.parts)
    most_peaks = max((each.file.ms1_peaks for each in work.runs if each.file), default=0)
    if settings.quantifier != NO_QUANTIFIER and most_peaks:
        reason = "for the MS1 scans of one run, unless you give --quantifier none"
        stages[reason] = tables + estimates.ms1_memory(most_peaks, run.spectra).fixed
    for search in {by_channel(each.search)[0] for each in work.blocks} if work.engines else ():
        for chosen in searcher.engines(settings.changed(search=search)):
            slices = settings.database_slices.get(chosen.name, 1)
            peaks = BYTES_PER_PEAK * block.size.bytes // _STORED_PEAK
            sliced = f"--set database_slices.{chosen.name}={2 * slices}"
            reason = f"for {chosen.name}, which takes less if it searches the database in slices ({sliced})"
            stages[reason] = max(_engine(chosen, targets, masses, settings, slices) + peaks, stages.get(reason, 0))
    charges = len(masses) / max(min(run.spectra, len(masses)), 1)
    hits = len(work.engines) * settings.search.ranks * charges + work.imported_hits / spectra
    rows = int(block.size.spectra * max(hits, estimates.ROWS_IN_A_LATER_PASS * bool(settings.passes)))
    training = estimates.training_memory(min(rows * len(work.blocks), estimates.MOST_TRAINING_ROWS))
    stages["for rescoring"] = kept_index + max(
        sum(estimates.features_memory(block.size, rows, residues)), sum(training)
    )
    searching = kept_index + min(2 * index - kept_index, _LARGEST_NEW_INDEX)
    stages["for the searches of the later passes"] = (
        estimates.features_memory(block.size, 0, residues).fixed + searching
    )
    if work.needing_everything:
        reason = f"for {work.needing_everything[0]}, which needs all the spectra at once"
        stages[reason] = kept_index + _PER_SPECTRUM_AT_ONCE * spectra
    return stages


def _engine(chosen: ChosenEngine, targets: Proteins, masses: Array, settings: Settings, slices: int) -> int:
    space = estimate_space(targets, chosen.search)
    with_decoys = 1 if settings.decoys.search == "separate" else 2
    return engine_memory(
        chosen.engine, space, with_decoys / slices, len(masses), space.within_reach(masses, chosen.search)
    )


def _index_of_passes(block: Block, targets: Proteins, settings: Settings, searcher: Searcher) -> int:
    """The bytes of the later passes' index. A pass chooses its searches later, but the usual ones are no larger than
    the first search would be if every peptide fitted a precursor."""
    if not settings.passes:
        return 0
    chosen = searcher.engines(settings.changed(engines=settings.pass_engines, search=block.search))
    space = estimate_space(targets, by_channel(block.search)[0])
    share, everything = min(2, _MOST_FORMS_IN_A_PASS / max(space.peptidoforms, 1)), np.ones(len(space.masses), np.bool_)
    return max(engine_memory(each.engine, space, share, block.size.spectra, everything) for each in chosen)


def _require_disk(work: Workload, work_folder: Path, output: Path | None) -> None:
    spectra, size = work.spectra, sum(block.size.bytes for block in work.blocks)
    flag = "--cache-dir (with --no-cache, TMPDIR)"
    wanted = {"work": (work_folder.parent.parent, 2 * size + _DISK_PER_SPECTRUM * spectra, flag)}
    if output:
        home = next(each for each in (output.absolute(), *output.absolute().parents) if each.exists())
        wanted["results"] = home, size + _RESULT_PER_SPECTRUM * spectra, "-o"
    for folder, _, flag in wanted.values():
        same = {
            name: amount for name, (other, amount, _) in wanted.items() if other.stat().st_dev == folder.stat().st_dev
        }
        disk, needed = shutil.disk_usage(folder), sum(same.values())
        if disk.total and disk.free < needed:
            raise InputError(
                f"the {' and the '.join(same)} of {spectra:,} spectra will take about {needed / GIGABYTE:,.2f} GB, and "
                f"this disk has {disk.free / GIGABYTE:,.2f} GB free. Free some space, or give another {flag}",
                folder,
            )
