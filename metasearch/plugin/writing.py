"""For writers."""

from metasearch.chemistry.naming import ModificationNames, NamedShift
from metasearch.files.rounding import rounded
from metasearch.files.tsv import write_tsv
from metasearch.model.results import listed_rows

__all__ = ["ModificationNames", "NamedShift", "listed_rows", "rounded", "write_tsv"]
