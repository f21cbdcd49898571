"""Measuring the identified precursors in MS1, a run at a time, and carrying them over between runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.chemistry.mass_labels import MassLabel
from metasearch.errors import InputError
from metasearch.host.kinds.quantifier import ELUTION_COLUMNS
from metasearch.model.results import Results
from metasearch.model.settings import Settings
from metasearch.model.spectra import SpectrumFile
from metasearch.notices import named_few
from metasearch.preparing.recognition import blamed_on
from metasearch.quantifying.alignment import FEWEST_ANCHORS
from metasearch.quantifying.precursors import Precursors
from metasearch.quantifying.run_peaks import RunPeaks, measure_run
from metasearch.quantifying.transfer import ExpectedTimes, expected_times, transfers
from metasearch.scheduling.code_version import CodeVersion
from metasearch.scheduling.estimates import ms1_memory
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.scheduler import Scheduler, Step
from metasearch.scheduling.store import temporary_key

_NO_WINDOWS = pd.DataFrame({"earliest": [], "latest": []}, pd.Index([], np.int64))
_NAMES = ["peptidoform", "protein_group", "peptide", "lightest_form"]


@dataclass(frozen=True)
class _RunToMeasure:
    quantifier: str
    file: SpectrumFile
    species: Stored[pd.DataFrame]
    channels: int
    psm_times: pd.DataFrame
    expected: ExpectedTimes | None
    offset_ppm: float


@dataclass(frozen=True)
class _MeasuredRun:
    """The fields of `RunPeaks`, whose tables can be loaded one at a time."""

    own: Stored[pd.DataFrame]
    others: Stored[pd.DataFrame]
    decoys: int
    summed_over_mobility: bool


def precursor_ions(
    results: Results,
    name: str,
    runs: Sequence[str],
    label: MassLabel | None,
    fractions: Mapping[str, int],
    scheduler: Scheduler,
) -> dict[str, pd.DataFrame]:
    """Measure these runs, which all have the same label or none, and return the tables `ions` and `alignment`."""
    precursors = Precursors.of(results, runs, label)
    species, channels, moves = precursors.species, len(precursors.channels), results.settings.quantities.transfer

    transferable = species["transferable"].to_numpy()[::channels]

    def by_ion(table: pd.DataFrame, time: str) -> pd.Series:
        return table[time].groupby(table["species"] // channels).first()

    by_psms = {run: by_ion(own, "retention_time") for run, own in precursors.psm_times.items()}
    measured = _measure_runs(
        results, name, precursors, dict(expected_times(by_psms, fractions, transferable)) if moves else {}, scheduler
    )
    # A PSM lies anywhere in its peak, so the apexes give a closer alignment.
    apexes = {run: by_ion(peaks.own.load(), "apex") for run, peaks in measured.items()}
    by_apexes, parts = dict(expected_times(apexes, fractions, transferable)), []
    for run, peaks in measured.items():
        found = [peaks.own.load().assign(transferred=False)]
        if moves and run in by_apexes:
            loaded = RunPeaks(peaks.own.load(), peaks.others.load(), peaks.decoys)
            found.append(transfers(loaded, by_apexes[run], channels, results.settings.fdr).assign(transferred=True))
        parts.append(_compact(pd.concat(found), run, runs))
    scheduler.workspace.discard(peaks.own.key for peaks in measured.values())
    if moves and len(runs) > 1 and (apart := [run for run in runs if run not in by_apexes]):
        scheduler.notify(
            f"No ions are transferred to or from {named_few(apart)}: a run needs {FEWEST_ANCHORS} identified ions in "
            "common with others to be aligned."
        )
    if not parts:
        return {}
    curves = [_curve(run, by_apexes[run], apexes[run]) for run in runs if run in by_apexes]
    return {"ions": _named(pd.concat(parts, ignore_index=True), precursors)} | (
        {"alignment": pd.concat(curves, ignore_index=True)} if curves else {}
    )


def _measure_runs(
    results: Results, name: str, precursors: Precursors, expected: Mapping[str, ExpectedTimes], scheduler: Scheduler
) -> dict[str, _MeasuredRun]:
    files = {run: results.spectrum_files[run] for run in precursors.psm_times}
    readers = sorted({("reader", file.format) for file in files.values()})
    code = CodeVersion.of([("quantifier", name), *readers], scheduler.registry)
    species = scheduler.workspace.share(precursors.species[["mz", "charge", "faims_voltage"]])
    settings, steps = results.settings.changed(runs={}), []
    for run, file in files.items():
        psm_times, offset = precursors.psm_times[run], results.search_of(run).precursor_offset_ppm
        own = _RunToMeasure(name, file, species, len(precursors.channels), psm_times, expected.get(run), offset)
        memory = ms1_memory(file.ms1_peaks, len(precursors.species))
        steps.append(Step(partial(_measure, own, settings), memory, temporary_key()))
    answers = scheduler.quietly().on_cluster("Quantifying", code).attempt("Quantifying", steps, (InputError,))
    by_run = {}
    for run, answer in zip(files, answers, strict=True):
        if isinstance(answer, Exception):
            scheduler.notify(f"{run} is not quantified, as its MS1 scans cannot be read again: {answer}")
        else:
            by_run[run] = answer.value
    measured = {run: by_run[run] for run in results.summary["runs"] if run in by_run}
    if summed := [run for run, own in measured.items() if own.summed_over_mobility]:
        scheduler.notify(
            f"{named_few(summed)}: ion mobility is not used for amounts. Each MS1 frame is added up over it, so ions "
            "that only their mobility parts are measured together."
        )
    return measured


def _measure(run: _RunToMeasure, settings: Settings, scheduler: Scheduler) -> _MeasuredRun:
    reader, path = scheduler.registry.create("reader", run.file.format, settings), Path(run.file.path)
    if not path.exists():
        raise InputError("no such file", path)
    with blamed_on(reader, path):
        scans = reader.read_ms1(path)
    windows = run.expected.windows if run.expected else _NO_WINDOWS
    quantifier = scheduler.registry.create("quantifier", run.quantifier, settings)
    peaks = measure_run(quantifier, scans, run.species.load(), run.channels, run.psm_times, windows, run.offset_ppm)
    summed = any(each.summed_over_mobility for each in scans)
    return _MeasuredRun(Stored.of(peaks.own), Stored.of(peaks.others), peaks.decoys, summed)


def _compact(found: pd.DataFrame, run: str, runs: Sequence[str]) -> pd.DataFrame:
    times = (
        found[["apex", "start", "end"]]
        .astype(np.float32)
        .set_axis(["retention_time", "start_time", "end_time"], axis=1)
    )
    table = pd.concat([found[["species", "intensity", "transferred", "q_value", *ELUTION_COLUMNS]], times], axis=1)
    return table.sort_values("species").assign(run=pd.Categorical([run] * len(table), runs))


def _named(found: pd.DataFrame, precursors: Precursors) -> pd.DataFrame:
    """Add each ion's names. They are categorical columns, since there is a row for each ion in each run."""
    species, rows = precursors.species, found.pop("species").to_numpy()
    named = {name: pd.Categorical(species[name]).take(rows) for name in _NAMES}
    channel = pd.Categorical.from_codes(rows % len(precursors.channels), precursors.channels)
    found = found.assign(
        **named, channel=channel, **{name: species[name].to_numpy()[rows] for name in ("charge", "faims_voltage")}
    )
    leading = ["run", "peptidoform", "charge", "protein_group", "intensity", "retention_time", "transferred", "q_value"]
    return found[
        [*leading, "start_time", "end_time", "channel", "faims_voltage", "peptide", "lightest_form", *ELUTION_COLUMNS]
    ]


def _curve(run: str, expected: ExpectedTimes, apexes: pd.Series) -> pd.DataFrame:
    times, aligned = np.linspace(apexes.min(), apexes.max(), 60), expected.aligned
    curve = {"retention_time": times, "common_time": aligned.warp.to_common(times), "anchors": len(aligned.misses)}
    return pd.DataFrame({"run": run} | curve | {"median_miss": np.median(np.abs(aligned.misses))})
