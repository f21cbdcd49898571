"""Formats that are one flat table."""

from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import NotApplicable, Results, Writer
from metasearch.plugin.writing import write_tsv
from metasearch_plugins.writers.matches import is_accepted


class Parquet(Writer):
    """The PSM table as Parquet."""

    name = "parquet"
    filename = "psms.parquet"

    def write(self, results: Results, path: Path) -> None:
        results.psms.drop(columns="candidate").to_parquet(path, index=False)


class PercolatorInput(Writer):
    """Every candidate with its features, for Percolator or mokapot."""

    name = "pin"
    filename = "results.pin"

    def write(self, results: Results, path: Path) -> None:
        if results.features.empty:
            raise NotApplicable("no features were computed")
        candidates = results.candidates
        spectra = results.spectra.table.take(candidates["spectrum"]).reset_index(drop=True)
        head = {
            "SpecId": spectra["run"] + ":" + spectra["spectrum_id"] + ":" + candidates.index.astype("str"),
            "Label": np.where(candidates["is_decoy"], -1, 1),
            # Unique across runs, so that exactly the rows of one spectrum compete.
            "ScanNr": candidates["spectrum"] + 1,
        }
        peptide = candidates["peptidoform"].str.replace(r"^(\[.*?\])-", r"n\1", regex=True).str.replace("-[", "c[")
        # Flanks of "-" would make the cell look like a formula to a spreadsheet.
        tail = {"Peptide": "_." + peptide + "._", "Proteins": candidates["proteins"].replace("", "unknown")}
        write_tsv(pd.concat([pd.DataFrame(head), results.features, pd.DataFrame(tail)], axis=1), path)


class FlashLfq(Writer):
    """The accepted PSMs in FlashLFQ's generic input format."""

    name = "flashlfq"
    filename = "flashlfq.tsv"

    def write(self, results: Results, path: Path) -> None:
        psms = results.psms[is_accepted(results, results.psms)]
        if psms.empty:
            raise NotApplicable("no PSM is accepted")
        if lacking := psms["retention_time"].isna().sum():
            raise NotApplicable(f"FlashLFQ needs retention times, which {lacking:,} accepted PSMs lack")
        columns = {
            "File Name": psms["run"],
            "Base Sequence": psms["peptide"],
            "Full Sequence": psms["peptidoform"],
            "Peptide Monoisotopic Mass": psms["mass"],
            "Scan Retention Time": psms["retention_time"] / 60,
            "Precursor Charge": psms["charge"],
            "Protein Accession": psms["proteins"],
        }
        write_tsv(pd.DataFrame(columns), path)
