"""The report, the tables beside the main ones, and the standard formats."""

from metasearch.plugin import Writer, hookimpl
from metasearch_plugins.reporters.writers import ImpurityTable, ProteinReporterTable, ReporterTable
from metasearch_plugins.writers.by_run import ProteinsByRun, Runs
from metasearch_plugins.writers.mzid import MzIdentMl
from metasearch_plugins.writers.mztab import MzTab
from metasearch_plugins.writers.pepxml import PepXml
from metasearch_plugins.writers.quantities import (
    IonAmounts,
    MsStats,
    PeptideQuantities,
    ProteinQuantities,
    SiteQuantities,
)
from metasearch_plugins.writers.report import EvidencePage, Report
from metasearch_plugins.writers.sdrf import Sdrf
from metasearch_plugins.writers.sites import Sites
from metasearch_plugins.writers.tables import FlashLfq, Parquet, PercolatorInput, SpectrumSequenceList
from metasearch_plugins.writers.workbook import Workbook


@hookimpl
def register_writers() -> list[type[Writer]]:
    on_request = [
        MzIdentMl,
        PepXml,
        MzTab,
        SpectrumSequenceList,
        PercolatorInput,
        Parquet,
        FlashLfq,
        MsStats,
        EvidencePage,
    ]
    amounts = [IonAmounts, ProteinQuantities, PeptideQuantities, SiteQuantities]
    reporters = [ReporterTable, ProteinReporterTable, ImpurityTable]
    return [*on_request, Sites, Runs, ProteinsByRun, *amounts, *reporters, Sdrf, Workbook, Report]
