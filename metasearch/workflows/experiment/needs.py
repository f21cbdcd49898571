"""The memory and the disk that an experiment needs. The constants are fitted to measurements, with a margin."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from metasearch.arrays import Array
from metasearch.errors import InputError, TooLittleMemory
from metasearch.model.proteins import Proteins
from metasearch.model.result_blocks import ResultBlock
from metasearch.model.settings import NO_QUANTIFIER, Settings
from metasearch.rescoring.sampling import SAMPLE_ROWS
from metasearch.scheduling.budget import BASE_MEMORY, GIGABYTE, as_gigabytes
from metasearch.searching.channels import by_channel
from metasearch.searching.engines import ChosenEngine
from metasearch.searching.planning import BYTES_PER_PEAK, engine_memory
from metasearch.searching.search_space import estimate_space
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.blocks import Block, Run
from metasearch.workflows.experiment.steps import Memory

_MEGABYTE = 10**6
_PER_MATCH, _MATCHES_WITH_PASSES = 1_050, 2.6
"""Bytes in the final tables, and their rows for each spectrum of a complex sample. Most rows are not accepted."""
_FOR_WRITING = 250 * _MEGABYTE
_PER_RESIDUE = 16
"""Of the targets: they, their decoys, and the copy that engines are given."""
_PER_SPECTRUM_HELD = 20_000
_ROWS_IN_A_PASS, _ROWS_KEPT = 14, 7
"""For each spectrum."""
_KEPT_SHARE_OF_INDEX, _LARGEST_NEW_INDEX, _MOST_FORMS_IN_A_PASS = 0.6, 850 * _MEGABYTE, 20_000_000
_STORED_PEAK = 12
_DISK_PER_SPECTRUM, _RESULT_PER_SPECTRUM = 9_000, 3_500


def reading_memory(files: Sequence[tuple[Path, int]]) -> Memory:
    """Only a guess, since most of a file may be MS1 or markup. It decides how many are read at once."""
    return Memory(60 * _MEGABYTE + sum(size * (8 if path.suffix.lower() == ".gz" else 2) for path, size in files))


def trial_memory(spectra_bytes: int, targets: Proteins) -> Memory:
    return Memory(2 * spectra_bytes + _PER_RESIDUE * len(targets.residues))


def describing_memory(block: Block, rows: int | None, residues: int) -> Memory:
    """`rows` is None for a later pass. Its searches are tasks of their own. `residues` counts the decoys too."""
    rows = _ROWS_IN_A_PASS * len(block.spectrum_rows) if rows is None else rows
    return Memory(50 * _MEGABYTE + 4 * block.size + 6 * residues + 1_500 * rows, 20 * _MEGABYTE + 250 * rows)


def rows_memory(block: Block, rows: int) -> Memory:
    """For a step that loads so many candidates."""
    return Memory(60 * _MEGABYTE + 3 * block.size + 1_800 * rows, 150 * rows)


def standings_memory(block: Block) -> Memory:
    return rows_memory(block, _ROWS_KEPT * len(block.spectrum_rows))


def training_memory(rows: int) -> Memory:
    return Memory(60 * _MEGABYTE + 1_100 * rows, 800 * rows)


def measuring_memory(block: ResultBlock) -> Memory:
    return Memory(40 * _MEGABYTE + 12_000 * len(block.spectrum_rows))


def ms1_memory(peaks: int, ions: int) -> Memory:
    return Memory(60 * _MEGABYTE + 12 * peaks + 1_200 * ions)


def require_room(
    runs: Sequence[Run], blocks: Sequence[Block], targets: Proteins, context: RunContext, output: Path | None
) -> None:
    """Before any search. The `blocks` are as the settings would have them if nothing were inferred."""
    _require_disk(runs, context, output)
    budget, given = context.opened_workspace.here.memory, context.resources.memory_gb is not None
    if not given and len(blocks) == 1:
        return
    needed, reason = _memory(runs, blocks, targets, context)
    if needed > budget and given:
        raise TooLittleMemory(
            f"--memory {budget / GIGABYTE:g}GB is too little: this needs {as_gigabytes(needed)}, most of it {reason}"
        )
    if needed > budget:
        context.notify(f"This needs about {as_gigabytes(needed)}, most of it {reason}, and less than that is free.")


def tell_if_over_budget(spectra: int, context: RunContext) -> None:
    """For hits that cannot be worked on in blocks."""
    needed, given = BASE_MEMORY + _PER_SPECTRUM_HELD * spectra, context.resources.memory_gb
    if given and needed > given * GIGABYTE:
        context.notify(
            f"These hits are rescored all at once, which can take {as_gigabytes(needed)} whatever --memory says."
        )


def _memory(runs: Sequence[Run], blocks: Sequence[Block], targets: Proteins, context: RunContext) -> tuple[int, str]:
    settings, spectra = context.settings, sum(run.spectra for run in runs)
    largest, biggest = max(blocks, key=lambda block: len(block.spectrum_rows)), max(runs, key=lambda run: run.spectra)
    residues = 2 * len(targets.residues)
    masses = biggest.precursor_masses.astype(np.float64)
    index = _index_of_passes(largest, targets, context)
    kept = int(_KEPT_SHARE_OF_INDEX * index)
    held = kept + int(_PER_MATCH * spectra * (_MATCHES_WITH_PASSES if settings.passes else 1))
    stages = {f"for the tables of {spectra:,} spectra": held + _FOR_WRITING}
    stages[f"for reading {biggest.name}"] = 3 * sum(share.size for share in biggest.shares)
    if settings.quantifier != NO_QUANTIFIER and (most_peaks := max(run.file.ms1_peaks for run in runs)):
        stages["for the MS1 scans of one run, unless you give --quantifier none"] = (
            held + ms1_memory(most_peaks, biggest.spectra).fixed
        )
    for search in {by_channel(block.search)[0] for block in blocks}:
        own = settings.changed(search=search)
        for chosen in context.searcher().quietly().engines(own):
            slices = settings.database_slices.get(chosen.name, 1)
            needed = _engine(chosen, targets, masses, settings, slices) + BYTES_PER_PEAK * largest.size // _STORED_PEAK
            sliced = f"--set database_slices.{chosen.name}={2 * slices}"
            reason = f"for {chosen.name}, which takes less if it searches the database in slices ({sliced})"
            stages[reason] = max(needed, stages.get(reason, 0))
    engines = len(context.searcher().quietly().engines(settings))
    first = (
        len(largest.spectrum_rows) * engines * settings.search.ranks * len(masses) // min(biggest.spectra, len(masses))
    )
    steps = [describing_memory(largest, rows, residues) for rows in ([first, None] if settings.passes else [first])]
    rows = max(first, _ROWS_IN_A_PASS * len(largest.spectrum_rows) * bool(settings.passes))
    steps.append(training_memory(min(rows * len(blocks), SAMPLE_ROWS) if len(blocks) > 1 else rows))
    stages["for rescoring"] = max(sum(step) for step in steps) + kept
    searching = kept + min(2 * index - kept, _LARGEST_NEW_INDEX)
    stages["for the searches of the later passes"] = describing_memory(largest, 0, residues).fixed + searching
    reason, most = max(stages.items(), key=lambda stage: stage[1])
    return BASE_MEMORY + _PER_RESIDUE * len(targets.residues) + most, reason


def _engine(chosen: ChosenEngine, targets: Proteins, masses: Array, settings: Settings, slices: int) -> int:
    space = estimate_space(targets, chosen.search)
    with_decoys = 1 if settings.decoys.search == "separate" else 2
    return engine_memory(
        chosen.engine, space, with_decoys / slices, len(masses), space.within_reach(masses, chosen.search)
    )


def _index_of_passes(block: Block, targets: Proteins, context: RunContext) -> int:
    """A pass chooses its searches later. The usual ones are no larger than the first, were every form to fit."""
    settings = context.settings
    if not settings.passes:
        return 0
    chosen = context.searcher().quietly().engines(settings.changed(engines=settings.pass_engines, search=block.search))
    space = estimate_space(targets, by_channel(block.search)[0])
    share, everything = min(2, _MOST_FORMS_IN_A_PASS / max(space.peptidoforms, 1)), np.ones(len(space.masses), np.bool_)
    return max(engine_memory(each.engine, space, share, len(block.spectrum_rows), everything) for each in chosen)


def _require_disk(runs: Sequence[Run], context: RunContext, output: Path | None) -> None:
    spectra, size = sum(run.spectra for run in runs), sum(share.size for run in runs for share in run.shares)
    work = context.opened_workspace.folder
    wanted = {
        "work": (work.parent.parent, 2 * size + _DISK_PER_SPECTRUM * spectra, "--cache-dir (with --no-cache, TMPDIR)")
    }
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
