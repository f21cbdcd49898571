"""For writer plugins: writing and rounding tables, naming modifications, and locating peptides in proteins."""

from metasearch.chemistry.naming import ModificationNames, NamedShift
from metasearch.files.rounding import rounded
from metasearch.files.tsv import write_tsv
from metasearch.model.places import Place, Places
from metasearch.model.results import leading_proteins, listed_rows
from metasearch.preparing.genes import gene_name

__all__ = [
    "ModificationNames",
    "NamedShift",
    "Place",
    "Places",
    "gene_name",
    "leading_proteins",
    "listed_rows",
    "rounded",
    "write_tsv",
]
