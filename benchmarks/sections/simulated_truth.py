"""The true error rate and the calibration of `pep` on simulated spectra, whose peptides are known."""

import numpy as np
import pandas as pd

import metasearch
from benchmarks.real_runs import Inputs
from benchmarks.scratch import new_folder
from benchmarks.searches import RATES, accepted, as_leucine, search, seeds
from benchmarks.tables import Table, percent_with_error
from metasearch.simulation.run import Recipe, SimulatedRun, simulate

_PEP_BANDS = (0, 0.01, 0.05, 0.2, 0.5, 0.8, 1)


def simulated_truth() -> list[Table]:
    """Search ten simulated runs of 2,000 spectra, and count the accepted matches that are wrong."""
    judged = []
    for seed in seeds(10):
        run, folder = simulate(Recipe(seed=seed)), new_folder()
        inputs = Inputs((run.write(folder),), (folder / "proteins.fasta",), "20ppm", "0.02Da")
        judged.append(_marked_if_wrong(search(inputs, seed), run))
    rows = []
    for rate in RATES:
        errors = pd.DataFrame(
            [{level: accepted(own, rate)["wrong"].mean() for level, own in run.items()} for run in judged]
        )
        rows.append([f"at a claimed {rate:.0%}", *map(percent_with_error, errors.mean(), errors.sem())])
    return [Table(["true error", *judged[0]], rows), _by_pep(pd.concat(run["PSMs"] for run in judged))]


def _marked_if_wrong(results: metasearch.Results, run: SimulatedRun) -> dict[str, pd.DataFrame]:
    psms, peptides, groups = results.psms, results.peptides, results.proteins
    true_peptides, present = as_leucine(run.truth.set_index("spectrum_id")["peptide"]), set(run.present)
    return {
        "PSMs": psms.assign(wrong=as_leucine(psms["peptide"]) != psms["spectrum_id"].map(true_peptides)),
        "peptides": peptides.assign(wrong=~as_leucine(peptides["peptide"]).isin(true_peptides)),
        "protein groups": groups.assign(wrong=[present.isdisjoint(own.split(";")) for own in groups["protein_group"]]),
    }


def _by_pep(psms: pd.DataFrame) -> Table:
    targets = psms[~psms["is_decoy"]]
    means = targets.groupby(np.digitize(targets["pep"], _PEP_BANDS[1:], right=True))[["pep", "wrong"]].mean()
    labels = {"pep": "mean `pep`", "wrong": "share that is wrong"}
    rows = [[label, *(f"{mean:.2g}" for mean in means[column])] for column, label in labels.items()]
    return Table(["PSMs with a `pep`", *(f"to {_PEP_BANDS[band + 1]}" for band in means.index)], rows)
