"""The true error rate of real runs, as `metasearch audit` estimates it by entrapment."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_runs import WHOLE_HUMAN, real_run, real_run_with_settings
from benchmarks.searches import FOUR_ENGINES, RATES, audit, read_tsv, two_at_a_time
from benchmarks.spectrum_files import read_mgf, write_mgf
from benchmarks.tables import Table, percent_with_error

_LEVELS = {"peptides": "peptides", "psms": "PSMs", "proteins": "protein groups"}
_PRECURSOR_OFFSETS_PPM = (0, 8, 16)


def error_rate() -> list[Table]:
    """Audit the one large run against the whole human proteome, and give its error by pass and by class too."""
    folder = audit(real_run("jurkat-hcd", WHOLE_HUMAN), repeats=7)
    return [_by_level({"jurkat-hcd, 7 seeds": folder}), _by_pass(folder), _by_class({"jurkat-hcd": folder})]


def error_rate_of_small_runs() -> list[Table]:
    """Audit the two small runs that have MS1 scans against the whole human proteome."""
    names = "hek293-mzml", "low-input"
    folders = two_at_a_time([partial(audit, real_run(name, WHOLE_HUMAN), repeats=3) for name in names])
    audits = dict(zip(names, folders, strict=True))
    return [_by_level({f"{name}, 3 seeds": folder for name, folder in audits.items()}), _by_class(audits)]


def error_rate_of_ten_runs() -> list[Table]:
    """Audit an experiment in which jurkat-hcd is dealt into three runs of unlike calibration, beside seven others."""
    jurkat, dealt = real_run("jurkat-hcd"), []
    spectra = read_mgf(jurkat.spectra[0])
    for number, ppm in enumerate(_PRECURSOR_OFFSETS_PPM):
        part = spectra.take(np.arange(number, len(spectra), len(_PRECURSOR_OFFSETS_PPM)))
        part.table["precursor_mz"] *= 1 + ppm * 1e-6
        dealt.append(write_mgf(part, f"jurkat-{number}"))
    runs = *dealt, *real_run("hek293-mzml").spectra, *real_run("low-input").spectra
    return [_by_level({"ten runs, 4 seeds": audit(replace(jurkat, spectra=runs), repeats=4)})]


def error_rate_of_four_engines() -> list[Table]:
    """Audit jurkat-hcd with `builtin` alone and with all four engines, on the same seeds."""
    jurkat = real_run_with_settings("jurkat-hcd")
    engines = {"`builtin` alone": "builtin", "all four engines": ",".join(FOUR_ENGINES)}
    return [_by_level({f"{label}, 4 seeds": audit(jurkat, 4, engines=names) for label, names in engines.items()})]


def _estimate(row: pd.Series) -> str:
    if not row["entrapped"]:
        return f"0 of {row['accepted']:,.0f} entrapped"
    return percent_with_error(row["estimated_error"], row["standard_error"])


def _by_level(audits: dict[str, Path]) -> Table:
    rows = []
    for label, folder in audits.items():
        estimates = read_tsv(folder / "audit.tsv").set_index(["level", "claimed_fdr"])
        for rate in RATES:
            rows.append([label, f"{rate:.0%}", *(_estimate(estimates.loc[level, rate]) for level in _LEVELS)])
    return Table(["true error", "claimed", *_LEVELS.values()], rows)


def _by_pass(folder: Path) -> Table:
    passes = read_tsv(folder / "audit-by-pass.tsv").query("level == 'peptides' and claimed_fdr == 0.01")
    rows = [
        [f"`{row['pass']}`", row["accepted"], f"{row['decoy_rate']:.2%}", _estimate(row)]
        for _, row in passes.iterrows()
    ]
    return Table(["jurkat-hcd's peptides at a pooled 1%", "over all seeds", "error by decoys", "true error"], rows)


def _by_class(audits: dict[str, Path]) -> Table:
    rows = []
    for name, folder in audits.items():
        parts = read_tsv(folder / "audit-by-part.tsv").query("claimed_fdr == 0.05").set_index("part")
        for part in parts.index.intersection(["class first", "class variants", "class coisolated"]):
            row = parts.loc[part]
            rows.append([f"{name}, `{part.removeprefix('class ')}`", row["accepted"], row["entrapped"], _estimate(row)])
    return Table(["PSMs at a `class_q_value` of 5%", "over all seeds", "entrapped", "true error"], rows)
