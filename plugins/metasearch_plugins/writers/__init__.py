"""The report and the standard formats."""

from metasearch.plugin import Writer, hookimpl
from metasearch_plugins.writers.mztab import MzTab
from metasearch_plugins.writers.report import Report
from metasearch_plugins.writers.tables import FlashLfq, Parquet, PercolatorInput
from metasearch_plugins.writers.xml_formats import MzIdentMl, PepXml


@hookimpl
def register_writers() -> list[type[Writer]]:
    return [Report, MzIdentMl, PepXml, MzTab, PercolatorInput, Parquet, FlashLfq]
