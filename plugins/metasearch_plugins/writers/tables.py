"""Formats that are one flat table."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, NotApplicable, ResultBlock, Results, Writer
from metasearch.plugin.writing import write_tsv
from metasearch_plugins.writers.matches import accepted_matches
from metasearch_plugins.writers.run_files import BY_SCAN, BY_THERMO_SCAN, run_files, with_references

_UNREAD_BY_SKYLINE = ("bruker", "dta", "pkl")


class Parquet(Writer):
    """The PSMs of every pass as Parquet, not rounded."""

    name = "parquet"
    filename = "psms.parquet"

    def write(self, results: Results, path: Path) -> None:
        results.matches.drop(columns=["candidate", "spectrum_row"]).to_parquet(path, index=False)


class PercolatorInput(Writer):
    """Every candidate of the first search with its features, for Percolator or mokapot."""

    name = "pin"
    filename = "results.pin"

    def write(self, results: Results, path: Path) -> None:
        columns = list(dict.fromkeys(name for block in results.blocks for name in _first_search(block)[1]))
        if not columns:
            raise NotApplicable("no features were computed")
        with_masses = bool(results.matches["precursor_mz"].notna().all())
        write_tsv((_pin_rows(block, columns, with_masses) for block in results.blocks), path, spread_last=";")


def _first_search(block: ResultBlock) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Later passes have features and competitions of their own, and only their winners are kept."""
    candidates, features = block.candidates(), block.features()
    first = candidates["pass"] == "first" if "pass" in candidates else slice(None)
    return candidates[first], features[first].dropna(axis=1, how="all")


def _pin_rows(block: ResultBlock, columns: list[str], with_masses: bool) -> pd.DataFrame:
    candidates, features = _first_search(block)
    own = np.searchsorted(block.spectrum_rows, candidates["spectrum"])
    spectra = block.spectra(peaks=False).table.take(own).set_axis(candidates.index)
    head = {
        "SpecId": spectra["run"] + ":" + spectra["spectrum_id"] + ":" + candidates.index.astype("str"),
        "Label": np.where(candidates["is_decoy"], -1, 1),
        # Unique across runs, so that exactly the rows of one spectrum compete.
        "ScanNr": candidates["spectrum"] + 1,
    }
    calculated = candidates["mass"] / candidates["charge"].where(candidates["charge"] > 0) + PROTON
    if with_masses:
        # As m/z, like OpenMS: rows compete only if they share ExpMass, which a mass would not between charges.
        head |= {"ExpMass": spectra["precursor_mz"].fillna(0).round(6), "CalcMass": calculated.fillna(0).round(6)}
    peptide = candidates["peptidoform"].str.replace(r"^(\[.*?\])-", r"n\1", regex=True).str.replace("-[", "c[")
    # X is any residue. Flanks of "-" would make the cell look like a formula, and psm_utils takes no other mark.
    tail = {"Peptide": "X." + peptide + ".X", "Proteins": candidates["proteins"].replace("", "unknown")}
    return pd.concat([pd.DataFrame(head), features.reindex(columns=columns, fill_value=0), pd.DataFrame(tail)], axis=1)


class FlashLfq(Writer):
    """The accepted PSMs in FlashLFQ's generic input format."""

    name = "flashlfq"
    filename = "flashlfq.tsv"

    def write(self, results: Results, path: Path) -> None:
        psms = accepted_matches(results)
        if lacking := psms["retention_time"].isna().sum():
            raise NotApplicable(f"FlashLFQ needs retention times, which {lacking:,} accepted PSMs lack")
        # FlashLFQ cuts a name at its last dot and ignores the rest, so any extension will do where none is known.
        names = {run: file.stem + (file.extension or ".mzML") for run, file in run_files(results).items()}
        columns = {
            "File Name": psms["run"].map(names),
            "Base Sequence": psms["peptide"],
            "Full Sequence": psms["peptidoform"],
            # It drops a PSM whose mass differs at all from an earlier one of that sequence.
            "Peptide Monoisotopic Mass": psms["mass"].groupby(psms["peptidoform"]).transform("first").round(6),
            "Scan Retention Time": (psms["retention_time"] / 60).round(5),
            "Precursor Charge": psms["charge"],
            # It would take each name of a list for a group, and a peptide of two groups counts for neither.
            "Protein Accession": psms["protein_group"].str.replace(r";.*", "", regex=True),
        }
        write_tsv(pd.DataFrame(columns), path, file_names="File Name")


class SpectrumSequenceList(Writer):
    """The accepted PSMs as the .ssl table from which Skyline builds a spectral library."""

    name = "ssl"
    filename = "results.ssl"

    def write(self, results: Results, path: Path) -> None:
        files = run_files(results)
        if unread := next((file for file in files.values() if file.reader in _UNREAD_BY_SKYLINE), None):
            raise NotApplicable(
                f"Skyline could not find the spectra in {unread.name}. Convert it to mzML and search that"
            )
        psms = with_references(results, accepted_matches(results), files)
        numbered = [run for run, file in files.items() if file.id_format.accession in (BY_THERMO_SCAN, BY_SCAN)]
        # BiblioSpec's scan numbers count only in such files. Elsewhere it takes a position, or else an id or title.
        scan = ("index=" + psms["position"].astype("str")).where(psms["position"] >= 0, psms["title"])
        sequences = {text: _with_termini_on_residues(text) for text in psms["peptidoform"].unique().tolist()}
        # No retention times: it reads them from the files, and would mix up ours between files that share scan numbers.
        columns = {
            "file": psms["run"].map({run: file.name for run, file in files.items()}),
            "scan": scan.mask(psms["run"].isin(numbered) & psms["scan"].notna(), psms["scan"].astype("str")),
            "charge": psms["charge"],
            "sequence": psms["peptidoform"].map(sequences),
            "score-type": "GENERIC Q-VALUE",
            "score": psms["q_value"],
        }
        write_tsv(pd.DataFrame(columns), path, file_names="file")


def _with_termini_on_residues(peptidoform: str) -> str:
    text = re.sub(r"^(\[[^\]]*\])-([A-Z])", r"\2\1", peptidoform).replace("-[", "[")
    return re.sub(r"\[[^A-Z]*\]", lambda found: f"[{sum(map(float, found[0][1:-1].split(']['))):+.4f}]", text)
