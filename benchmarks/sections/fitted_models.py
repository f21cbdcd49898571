"""How well the shipped models of fragment intensities and retention times hold on data that their fit did not see."""

import gzip
import re

import numpy as np
import pandas as pd

from benchmarks.real_runs import SMALL_RUNS, real_run, real_run_with_settings
from benchmarks.searches import FIRST_SEED, accepted, shared_search
from benchmarks.tables import Table
from metasearch.plugin import Peptides
from metasearch_plugins.features.retention_model import RunModel
from training.retention_tables import read_tables

_MOST_PREDICTED = 600


def fitted_models() -> list[Table]:
    """Compare predicted with observed intensities in the five small runs, and likewise retention times."""
    cosines = ["median cosine", *(f"{_median_cosine(name):.2f}" for name in SMALL_RUNS)]
    held_out = read_tables().query("part == 'held out'").groupby("table")
    times = [_retention_row("long-gradient, in seconds", _long_gradient_times(), known) for known in (30, 400)]
    times += [_retention_row(f"{name}, held out", peptides, 400) for name, peptides in held_out]
    return [
        Table(["fragment intensities", *SMALL_RUNS], [cosines]),
        Table(["retention times", "known peptides", "median error", "range of the times"], times),
    ]


def _median_cosine(name: str) -> float:
    results = shared_search(real_run_with_settings(name), FIRST_SEED, passes=())
    best_matches = accepted(results.psms, 0.05).drop_duplicates("peptide")
    return results.features_at(best_matches["candidate"].to_numpy())["predicted-intensity:cosine"].median()


def _long_gradient_times() -> pd.DataFrame:
    """Return the time of each peptidoform that the file's authors identified."""
    with gzip.open(real_run("long-gradient").spectra[0], "rt") as stream:
        text = stream.read().replace("[UNIMOD:4]", "[+57.0215]").replace("[UNIMOD:35]", "[+15.9949]")
    times = np.array(re.findall(r"RTINSECONDS=(.*)", text), float)
    spectra = pd.DataFrame({"peptidoform": re.findall(r"SEQ=_\.(.*)\._", text), "time": times})
    return spectra.groupby("peptidoform", as_index=False)["time"].median()


def _retention_row(label: str, peptides: pd.DataFrame, most_known: int) -> list[str | float]:
    """Adapt the model to some of the peptides, and predict others. No sequence is on both sides."""
    shuffled = peptides.sample(frac=1, random_state=0)
    distinct = shuffled[~shuffled["peptidoform"].str.replace("[^A-Z]", "", regex=True).duplicated()]
    count = min(most_known, len(distinct) // 2)
    known, predicted = distinct[:count], distinct[count : count + _MOST_PREDICTED]
    model = RunModel.fit(Peptides.parse(known["peptidoform"]), known["time"].to_numpy())
    deviations = model.deviations(Peptides.parse(predicted["peptidoform"]), predicted["time"].to_numpy())[0]
    return [label, count, f"{np.median(np.abs(deviations)):.3g}", np.ptp(predicted["time"])]
