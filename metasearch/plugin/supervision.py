"""For learning from a sample whose proteins are known: the list of those proteins, and what a feature tells."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.errors import InputError
from metasearch.model.arrays import Array
from metasearch.model.proteins import Proteins
from metasearch.plugin.reading import text_lines

__all__ = ["find_proteins", "information_gain", "read_accessions"]

_MOST_BINS = 512


def read_accessions(path: Path) -> tuple[str, ...]:
    """The accessions in a FASTA file, or the first word of each line of a list. `#` starts a comment line."""
    headers, entries = [], []
    for _, line in text_lines(path):
        line = line.strip()
        if line.startswith(">"):
            headers += line[1:].split()[:1]
        elif not headers and not line.startswith("#"):
            entries += line.split()[:1]
    if not headers and not entries:
        raise InputError("it names no protein. Give a FASTA file, or one accession on each line", path)
    return tuple(dict.fromkeys(headers or entries))


def find_proteins(names: Iterable[str], proteins: Proteins) -> tuple[Array, list[str]]:
    """A mask of the named proteins, and the names that fit none.

    A name is a whole accession or one of its fields: `P02769` and `ALBU_BOVIN` both name `sp|P02769|ALBU_BOVIN`.
    """
    names = list(names)
    accessions = pd.Series(proteins.accessions, dtype="str")
    fields = accessions.str.split("|").explode()
    # A short field such as "sp" names a database, not a protein.
    aliases = pd.concat([accessions, fields[fields.str.len() > 3]])
    found = aliases[aliases.isin(names)]
    mask = np.zeros(len(proteins), np.bool_)
    mask[found.index] = True
    matched = set(found)
    return mask, [name for name in names if name not in matched]


def information_gain(values: Array, is_right: Array) -> float:
    """Bits that a column tells about the label, once cut into intervals by Fayyad and Irani's stopping rule."""
    if not len(values):
        return 0.0
    ordered = np.sort(values)
    edges = np.unique(ordered[np.linspace(0, len(values) - 1, _MOST_BINS).astype(np.int64)])
    cells = np.searchsorted(edges, values) * 2 + is_right
    counts = np.bincount(cells, minlength=2 * len(edges)).reshape(-1, 2)
    return max(float(_bits(counts.sum(axis=0)) - _bits_after_cutting(counts)) / len(values), 0.0)


def _bits(counts: Array) -> Array:
    """Entropy times the number of rows, for class counts along the last axis."""
    total = counts.sum(axis=-1, keepdims=True)
    return (counts * np.log2(np.maximum(total, 1) / np.maximum(counts, 1))).sum(axis=-1)


def _bits_after_cutting(counts: Array) -> float:
    whole = counts.sum(axis=0)
    before = float(_bits(whole))
    if len(counts) < 2 or before == 0:
        return before
    left = np.cumsum(counts[:-1], axis=0)
    after = _bits(left) + _bits(whole - left)
    cut = int(np.argmin(after))
    of_all, of_left, of_right = (
        np.count_nonzero(part) * _bits(part) / max(part.sum(), 1) for part in (whole, left[cut], whole - left[cut])
    )
    cost_of_the_cut = math.log2(whole.sum() - 1) + math.log2(7) - (of_all - of_left - of_right)
    if before - after[cut] <= cost_of_the_cut:
        return before
    return _bits_after_cutting(counts[: cut + 1]) + _bits_after_cutting(counts[cut + 1 :])
