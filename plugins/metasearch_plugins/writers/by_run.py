"""Tables that set the runs side by side."""

from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import Results, Writer
from metasearch.plugin.writing import rounded, write_tsv
from metasearch_plugins.writers.matches import is_accepted

_INFERRED = ("precursor_tol", "precursor_offset_ppm", "isotope_errors", "fragment_tol", "fixed_mods", "variable_mods")


def has_runs_to_compare(results: Results) -> bool:
    return len(results.summary["runs"]) > 1 and results.summary["counts"]["psms"] is not None


class Runs(Writer):
    """A row for each run, so that a bad file stands out."""

    name = "runs"
    filename = "runs.tsv"
    by_default = True

    def applies(self, results: Results) -> bool:
        return has_runs_to_compare(results)

    def write(self, results: Results, path: Path) -> None:
        write_tsv(rounded(run_table(results).join(settings_by_run(results), on="run")), path)


class ProteinsByRun(Writer):
    """The accepted PSMs of each protein group in each run."""

    name = "proteins-by-run"
    filename = "proteins_by_run.tsv"
    by_default = True

    def applies(self, results: Results) -> bool:
        return has_runs_to_compare(results)

    def write(self, results: Results, path: Path) -> None:
        groups, counts = protein_counts(results)
        write_tsv(pd.concat([rounded(groups, results.settings.fdr), counts], axis=1), path)


def run_table(results: Results) -> pd.DataFrame:
    spectra = pd.Series(results.run_sizes).rename_axis("run")
    accepted = results.matches.loc[is_accepted(results, results.matches), ["run", "spectrum_row", "peptide"]]
    counts = accepted.groupby("run").agg(
        identified=("spectrum_row", "nunique"), psms=("spectrum_row", "size"), peptides=("peptide", "nunique")
    )
    counts = counts.reindex(spectra.index, fill_value=0)
    # A co-isolated peptide may have no measured precursor.
    errors = results.psms.loc[is_accepted(results, results.psms), ["run", "mass_error_ppm"]].groupby("run")[
        "mass_error_ppm"
    ]
    columns = {
        "spectra": spectra,
        "identified_spectra": counts["identified"],
        "identified_share": counts["identified"] / spectra.clip(lower=1),
        "psms": counts["psms"],
        "peptides": counts["peptides"],
        "median_mass_error_ppm": errors.median(),
        "mass_error_iqr_ppm": errors.quantile(0.75) - errors.quantile(0.25),
    }
    return pd.DataFrame(columns, spectra.index).reset_index()


def settings_by_run(results: Results) -> pd.DataFrame:
    """Those that can be inferred, and any other in which runs differ. A blank run has none."""
    keys = list(dict.fromkeys([*_INFERRED, *(key for table in results.settings.runs.values() for key in table)]))
    stated = {run: results.search_of(run).model_dump(mode="json") for run, size in results.run_sizes.items() if size}
    rows = {run: [_as_cell(values[key]) for key in keys] for run, values in stated.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=keys)


def _as_cell(value: object) -> object:
    if not isinstance(value, list):
        return value
    # With a minus sign in front, a spreadsheet would take the cell for a formula.
    return ";".join(sorted(map(str, value), key=lambda text: text.startswith("-"))) or "none"


def protein_counts(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The target groups that have an accepted PSM, best first, and beside them a column of counts for each run."""
    groups = results.proteins[~results.proteins["is_decoy"]].reset_index(drop=True)
    accepted = results.matches.loc[is_accepted(results, results.matches), ["protein_group", "run"]]
    sizes = accepted.groupby(["protein_group", "run"]).size().reset_index(name="size")
    cells = sizes.merge(groups[["protein_group"]].reset_index(names="group"))
    rows, row = np.unique(cells["group"], return_inverse=True)
    runs = pd.Index(results.summary["runs"])
    counts = np.zeros((len(rows), len(runs)), np.int32)
    np.add.at(counts, (row, runs.get_indexer(cells["run"])), cells["size"].to_numpy())
    named = groups[["protein_group", "description", "q_value"]].take(rows).reset_index(drop=True)
    return named.assign(psm_count=counts.sum(axis=1)), pd.DataFrame(counts, columns=runs)
