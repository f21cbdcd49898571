"""For learning from a sample of known proteins: reading their list, and the information gain of a feature."""

from metasearch.preparing.known_proteins import find_proteins, read_accessions
from metasearch.rescoring.information_gain import information_gain

__all__ = ["find_proteins", "information_gain", "read_accessions"]
