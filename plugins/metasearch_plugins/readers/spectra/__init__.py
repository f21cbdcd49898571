"""Readers of spectrum files."""

from metasearch.plugin import SpectrumReader, hookimpl
from metasearch_plugins.readers.spectra.mgf import MgfReader


@hookimpl
def register_readers() -> list[type[SpectrumReader]]:
    return [MgfReader]
