"""reporters.tsv, protein_reporters.tsv and impurities.tsv."""

from pathlib import Path

import pandas as pd

from metasearch.plugin import NotApplicable, Results, Writer
from metasearch.plugin.writing import rounded, write_tsv
from metasearch_plugins.reporters.options import ReporterSettings
from metasearch_plugins.reporters.quantifier import BY_PROTEIN, BY_PSM, IMPURITIES


class ReporterTable(Writer):
    """The TMT or iTRAQ reporter ions of each target PSM, from MS2 or SPS-MS3."""

    name = "reporters"
    filename = "reporters.tsv"
    by_default = True
    Settings = ReporterSettings  # type: ignore[assignment]

    def applies(self, results: Results) -> bool:
        return BY_PSM in (results.quantities or {})

    def write(self, results: Results, path: Path) -> None:
        write_tsv(rounded(_table(results, BY_PSM).drop(columns="from_ms3"), results.settings.fdr), path)


class ProteinReporterTable(Writer):
    """Protein groups by TMT or iTRAQ channel. It follows the options of the writer `reporters`."""

    name = "protein-reporters"
    filename = "protein_reporters.tsv"
    by_default = True

    def applies(self, results: Results) -> bool:
        return BY_PROTEIN in (results.quantities or {})

    def write(self, results: Results, path: Path) -> None:
        if not (_table(results, BY_PSM)["q_value"] <= results.settings.fdr).any():
            raise NotApplicable(f"no PSM is accepted at {results.settings.fdr * 100:g}% FDR")
        write_tsv(rounded(_table(results, BY_PROTEIN), results.settings.fdr), path)


class ImpurityTable(Writer):
    """The isotope impurities that each plex was corrected for."""

    name = "impurities"
    filename = "impurities.tsv"
    by_default = True

    def applies(self, results: Results) -> bool:
        return IMPURITIES in (results.quantities or {})

    def write(self, results: Results, path: Path) -> None:
        if not self.applies(results):
            raise NotApplicable("no reporter ions were corrected for impurities")
        write_tsv(rounded(_table(results, IMPURITIES)), path)


def _table(results: Results, name: str) -> pd.DataFrame:
    if not results.quantities or name not in results.quantities:
        raise NotApplicable(
            "these results have no reporter ions: no TMT or iTRAQ label was searched for, or a notice says why"
        )
    return results.quantities[name]
