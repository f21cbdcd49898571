"""Reading the list of the proteins that a sample is known to contain, and finding them in the FASTA."""

import csv
import re
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.files.text import text_lines
from metasearch.model.proteins import Proteins
from metasearch.notices import log
from metasearch.preparing.fasta import unnumbered

_HEADING = re.compile(
    r"(?i)(uniprot(kb)?|protein|majority protein)?[ _.]*(accession|acc\.?|entry|id|protein)s?( no\.?| number)?"
)
_ACCESSION = re.compile(r"(?=.*[A-Za-z])(?=.*[\d|_]).{4,}|\d{5,}")
_QUOTES = "\"'[]\u2018\u2019\u201c\u201d"


def read_accessions(path: Path) -> tuple[str, ...]:
    """Return the accessions in a FASTA file, a table, or a list with one or many on a line. `#` starts a comment."""
    lines = [line.rstrip() for _, line in text_lines(path) if line.strip() and not line.lstrip().startswith("#")]
    names = [word for line in lines if line.lstrip().startswith(">") for word in line.lstrip()[1:].split()[:1]]
    if not names:
        lines = _accession_column(lines) or [re.sub(r"\s#.*", "", line) for line in lines]
        names = [name for line in lines for name in _names_in(line)]
    if not names:
        raise InputError("it names no protein. Give a FASTA file, or a list of accessions", path)
    distinct = tuple(dict.fromkeys(names))
    log.info("Read %s accessions from %s", f"{len(distinct):,}", path)
    return distinct


def _accession_column(lines: list[str]) -> list[str] | None:
    """Return the cells of a table's accession column, or None if no heading in the first lines names such a column.

    A title may come before the headings. The other columns are ignored, since they may mention other proteins.
    """
    for number, line in enumerate(lines[:5]):
        delimiter = max("\t,;", key=line.count)
        try:
            heading, *rows = csv.reader(lines[number:], delimiter=delimiter)
        except csv.Error:
            return None
        named = [at for at, cell in enumerate(heading) if _HEADING.fullmatch(cell.strip())]
        columns = [[row[at] for row in rows if at < len(row)] for at in named]
        if columns:  # "Protein" may head the names or the accessions
            return max(
                columns,
                key=lambda cells: sum(bool(_ACCESSION.fullmatch(c.strip())) and " " not in c.strip() for c in cells),
            )
    return None


def _names_in(line: str) -> list[str]:
    """Return the protein names on a line: every word if the line is a list, but not the words of a description.

    A description may name a similar protein.
    """
    cells = [[word.strip(_QUOTES) for word in cell.split()] for cell in re.split(r"[,;\t]", line)]
    cells = [words for words in (list(filter(None, cell)) for cell in cells) if words]
    leading = [word for cell in cells for word in takewhile(_ACCESSION.fullmatch, cell)]
    every = [word for cell in cells for word in cell]
    found = leading or list(filter(_ACCESSION.fullmatch, every))
    is_list = len(cells) > 2 and len(cells) == len(every) and 2 * len(found) > len(every)
    first = [word for word in every[:1] if re.search(r"[A-Za-z]", word)]
    return every if is_list or not found else first + found


def find_proteins(names: Iterable[str], proteins: Proteins) -> tuple[Array, list[str]]:
    """Return a boolean mask of the proteins that are named, and the names that match no protein.

    A name is a whole accession or one of its fields: `P02769` and `ALBU_BOVIN` both name `sp|P02769|ALBU_BOVIN`.
    """
    names = list(names)
    accessions = pd.Series(proteins.accessions, dtype="str")
    plain = accessions.map(unnumbered).astype("str")
    fields = plain.str.split(r"[|,]", regex=True).explode()
    # A short field such as "sp" names a database, not a protein.
    aliases = pd.concat([accessions, plain, fields[fields.str.len() > 3]])
    found = aliases[aliases.isin(names)]
    matched = set(found)
    lower = aliases.str.lower()
    loosely = lower[lower.isin([name.lower() for name in names if name not in matched])]
    mask = np.zeros(len(proteins), np.bool_)
    mask[found.index], mask[loosely.index] = True, True
    matched_loosely = set(loosely)
    return mask, [name for name in names if name not in matched and name.lower() not in matched_loosely]
