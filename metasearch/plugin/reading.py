"""For readers: opening files, gzipped or not, in any encoding, and within size limits. Failures raise InputError."""

from metasearch.files.compression import open_binary
from metasearch.files.limits import MAX_PEAKS
from metasearch.files.sheets import read_sheet
from metasearch.files.text import read_head, text_blocks, text_lines
from metasearch.files.xml import iter_xml
from metasearch.model.ms1 import Ms1Traces
from metasearch.model.peak_lists import PeakLists
from metasearch.model.spectra import SpectrumFile

__all__ = [
    "MAX_PEAKS",
    "Ms1Traces",
    "PeakLists",
    "SpectrumFile",
    "iter_xml",
    "open_binary",
    "read_head",
    "read_sheet",
    "text_blocks",
    "text_lines",
]
