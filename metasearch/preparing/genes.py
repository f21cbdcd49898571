"""Extracting gene names from FASTA headers."""

import re

_IN_DESCRIPTION = tuple(
    re.compile(pattern)
    for pattern in (
        r"(?:^|\s)GN=(.+?)(?=\s+[A-Z]{2}=|\s+\(from residue|\s*$)",  # UniProt
        r"(?:^|\s)gene_symbol:(\S+)",  # Ensembl
        r"\[gene=([^\]]+)\]",  # RefSeq's translated coding sequences
        r"^(\S+) \[organism=[^\]]*\] \[GeneID=",  # RefSeq, from NCBI Datasets
        r"\\GName=(\S+)",  # PEFF
        r"(?:^|\s)gene:(\S+)",  # Ensembl, where a gene has no symbol
    )
)
_GENCODE = re.compile(r"ENS\w*P[\w.]+\|ENS\w*T[\w.]+\|ENS\w*G[\w.]+(?:\|[^|]*){3}\|([^|]+)\|\d+")


def gene_name(accession: str, description: str) -> str:
    """Return the gene name in a FASTA header, or "" if it states none, as with RefSeq's plain headers."""
    found = _GENCODE.search(accession) or next(
        filter(None, (each.search(description) for each in _IN_DESCRIPTION)), None
    )
    return found[1].replace(";", ",") if found else ""
