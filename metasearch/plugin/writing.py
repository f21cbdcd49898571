"""For writers."""

from metasearch.files.tsv import write_tsv

__all__ = ["write_tsv"]
