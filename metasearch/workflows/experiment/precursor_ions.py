"""Measuring the identified precursors in MS1, a run at a time, and carrying them over between runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.chemistry.mass_labels import MassLabel
from metasearch.errors import InputError
from metasearch.host.kinds.quantifier import ELUTION_COLUMNS
from metasearch.model.results import Results
from metasearch.model.spectra import SpectrumFile
from metasearch.notices import Notices, named_few
from metasearch.preparing.recognition import blamed_on
from metasearch.quantifying.alignment import FEWEST_ANCHORS
from metasearch.quantifying.precursors import Precursors
from metasearch.quantifying.run_peaks import RunPeaks, measure_run
from metasearch.quantifying.transfer import Prospect, prospects, transfers
from metasearch.scheduling.store import Kept, unique_key
from metasearch.workflows.context import RunContext
from metasearch.workflows.experiment.identity import Code
from metasearch.workflows.experiment.needs import ms1_memory
from metasearch.workflows.experiment.steps import Call, Desk, Steps, Values

_NO_WINDOWS = pd.DataFrame({"earliest": [], "latest": []}, pd.Index([], np.int64))
_NAMES = ["peptidoform", "protein_group", "peptide", "lightest_form"]


@dataclass(frozen=True)
class _RunToMeasure:
    quantifier: str
    file: SpectrumFile
    species: Kept
    channels: int
    sightings: pd.DataFrame
    prospect: Prospect | None
    offset_ppm: float


def precursor_ions(
    results: Results,
    name: str,
    runs: Sequence[str],
    label: MassLabel | None,
    fractions: Mapping[str, int],
    context: RunContext,
) -> dict[str, pd.DataFrame]:
    """`ions`, and the `alignment` of the runs, which have one label or none."""
    precursors = Precursors.of(results, runs, label)
    species, channels, moves = precursors.species, len(precursors.channels), results.settings.quantities.transfer

    may_move = species["may_move"].to_numpy()[::channels]

    def by_ion(table: pd.DataFrame, time: str) -> pd.Series:
        return table[time].groupby(table["species"] // channels).first()

    by_psms = {run: by_ion(own, "retention_time") for run, own in precursors.sightings.items()}
    measured = _measured(
        results, name, precursors, dict(prospects(by_psms, fractions, may_move)) if moves else {}, context
    )
    # A PSM lies anywhere in its peak, so the apexes give a closer alignment.
    apexes = {run: by_ion(kept.load("own"), "apex") for run, kept in measured.items()}
    by_apexes, parts = dict(prospects(apexes, fractions, may_move)), []
    for run, kept in measured.items():
        found = [kept.load("own").assign(transferred=False)]
        if moves and run in by_apexes:
            peaks = RunPeaks(*(kept.load(part) for part in ("own", "others", "decoys")))
            found.append(transfers(peaks, by_apexes[run], channels, results.settings.fdr).assign(transferred=True))
        parts.append(_compact(pd.concat(found), run, runs))
    context.opened_workspace.discard(measured.values())
    if moves and len(runs) > 1 and (apart := [run for run in runs if run not in by_apexes]):
        context.notify(
            f"No ions are transferred to or from {named_few(apart)}: a run needs {FEWEST_ANCHORS} identified ions in "
            "common with others to be aligned."
        )
    if not parts:
        return {}
    curves = [_curve(run, by_apexes[run], apexes[run]) for run in runs if run in by_apexes]
    return {"ions": _named(pd.concat(parts, ignore_index=True), precursors)} | (
        {"alignment": pd.concat(curves, ignore_index=True)} if curves else {}
    )


def _measured(
    results: Results, name: str, precursors: Precursors, expected: Mapping[str, Prospect], context: RunContext
) -> dict[str, Kept]:
    files = {run: results.spectrum_files[run] for run in precursors.sightings}
    code = Code.of(
        [("quantifier", name), *{("reader", file.format): None for file in files.values()}], context.registry
    )
    quiet = replace(context, notify=Notices(quiet=True), timings={})
    steps = replace(Steps.wherever_possible(quiet, "Quantifying", code, hold=len(files) == 1), lasting=False)
    species = steps.shared(unique_key("species"), species=precursors.species[["mz", "charge", "faims_voltage"]])
    calls = []
    for run, file in files.items():
        sightings, offset = precursors.sightings[run], results.search_of(run).precursor_offset_ppm
        own = _RunToMeasure(name, file, species, len(precursors.channels), sightings, expected.get(run), offset)
        memory = ms1_memory(file.ms1_peaks, len(precursors.species))
        calls.append(
            Call(
                step=partial(_measure, own),
                settings=results.settings.changed(runs={}),
                memory=memory,
                key=unique_key("ions"),
            )
        )
    answers = dict(zip(files, steps.run("Quantifying", calls, (InputError,)), strict=True))
    for run, answer in answers.items():
        if isinstance(answer, InputError):
            context.notify(f"{run} is not quantified, as its MS1 scans cannot be read again: {answer}")
    measured = {run: answers[run] for run in results.summary["runs"] if isinstance(answers.get(run), Kept)}
    if summed := [run for run, kept in measured.items() if kept.load("summed_over_mobility")]:
        context.notify(
            f"{named_few(summed)}: ion mobility is not used for amounts. Each MS1 frame is added up over it, so ions "
            "that only their mobility parts are measured together."
        )
    return measured


def _measure(run: _RunToMeasure, desk: Desk) -> Values:
    reader, path = desk.context.create("reader", run.file.format), Path(run.file.path)
    if not path.exists():
        raise InputError("no such file", path)
    with blamed_on(reader, path):
        scans = reader.read_ms1(path)
    windows = run.prospect.windows if run.prospect else _NO_WINDOWS
    quantifier, species = desk.context.create("quantifier", run.quantifier), run.species.resident("species")
    peaks = measure_run(quantifier, scans, species, run.channels, run.sightings, windows, run.offset_ppm)
    return vars(peaks) | {"summed_over_mobility": any(each.summed_over_mobility for each in scans)}


def _compact(found: pd.DataFrame, run: str, runs: Sequence[str]) -> pd.DataFrame:
    times = (
        found[["apex", "start", "end"]]
        .astype(np.float32)
        .set_axis(["retention_time", "start_time", "end_time"], axis=1)
    )
    table = pd.concat([found[["species", "intensity", "transferred", "q_value", *ELUTION_COLUMNS]], times], axis=1)
    return table.sort_values("species").assign(run=pd.Categorical([run] * len(table), runs))


def _named(found: pd.DataFrame, precursors: Precursors) -> pd.DataFrame:
    """Names are categories, since there is a row for each ion in each run."""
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


def _curve(run: str, prospect: Prospect, apexes: pd.Series) -> pd.DataFrame:
    times, aligned = np.linspace(apexes.min(), apexes.max(), 60), prospect.aligned
    curve = {"retention_time": times, "common_time": aligned.warp.to_common(times), "anchors": len(aligned.misses)}
    return pd.DataFrame({"run": run} | curve | {"median_miss": np.median(np.abs(aligned.misses))})
