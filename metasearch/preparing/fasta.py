"""Reading FASTA files, whatever the style of their headers."""

import re
import string
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from metasearch.errors import InputError
from metasearch.files.text import text_blocks
from metasearch.model.proteins import Proteins

_HEADER = re.compile(r"\n[ \t]*>([^\n]*)")
_COMMENT = re.compile(r"^[ \t]*[;#].*", re.MULTILINE)
_LAYOUT = string.whitespace + string.digits + "\xa0-."
_WITHOUT_LAYOUT = str.maketrans("", "", _LAYOUT)
_NOT_SEQUENCE = re.compile(f"[^A-Za-z*{re.escape(_LAYOUT)}]")
_SHORTEST_TO_CALL_DNA = 200
_SHORTEST_PEPTIDE = 4
_NUMBER = re.compile(r"(?<=[^#])#\d+$")
_SPLIT = "have a stop ('*') inside, which ends a sequence; what follows is searched as ACCESSION#2 and so on"
_OTHER_FORMATS = {
    r"<uniprot|<entry dataset": "this is UniProt XML, not FASTA. Download the same entries from UniProt as FASTA",
    r"\A\s*<(!doctype html|html)": "this is a web page, not FASTA. Did the download fail?",
    r"\A\s*<": "this is XML, not FASTA",
    r"\A\s*ID {3}\w": "this is UniProt's text format, not FASTA. Download the same entries as FASTA",
    r"\A\s*LOCUS {3}": "this is a GenBank or GenPept record, not FASTA. Download the proteins as FASTA",
    r"\A\s*(From\t)?Entry\t": "this is a table from UniProt, not FASTA. Download the same entries as FASTA",
    r"\A\s*BEGIN IONS": "this is a spectrum file (MGF), not FASTA",
}


def read_fasta(paths: Iterable[Path], notify: Callable[[str], None]) -> Proteins:
    """Return all the proteins in the files, including any decoys. An entry that is repeated exactly is returned
    once."""
    accessions: list[str] = []
    descriptions: list[str] = []
    sequences: dict[str, str] = {}
    copies: dict[str, dict[str, str]] = {}
    for path in map(Path, paths):
        odd: dict[str, list[str]] = {}
        read = []
        for header, sequence in _entries(path, notify):
            word, description = (*header.split(None, 1), "")[:2]
            # The output tables separate proteins with ";", so an accession must not contain one.
            accession = word.replace(";", ",")
            if accession != word:
                odd.setdefault("have ';' in their accession, which became ','", []).append(word)
            pieces = _between_stops(sequence)
            if "*" in sequence.strip("*"):
                odd.setdefault(_SPLIT, []).append(accession)
            if not pieces:
                odd.setdefault("have no sequence and were left out", []).append(accession)
            for position, (start, piece) in enumerate(pieces):
                read.append(piece)
                name = accession
                if accession in sequences:
                    known = copies.setdefault(accession, {sequences[accession]: accession})
                    if piece in known:
                        if not position:
                            odd.setdefault("repeat an earlier entry and were kept once", []).append(accession)
                        continue
                    number = len(known) + 1
                    while f"{accession}#{number}" in sequences:
                        number += 1
                    name = known[piece] = f"{accession}#{number}"
                    if not position:
                        odd.setdefault("reuse an accession for another sequence and were numbered", []).append(name)
                accessions.append(name)
                descriptions.append(
                    f"{description.strip()} (from residue {start + 1})".strip() if start else description.strip()
                )
                sequences[name] = piece
        _check_protein(read, path)
        for what, which in odd.items():
            notify(f"{path.name}: entries that {what}: {len(which):,}, such as {which[0]}.")
    if not accessions:
        raise InputError("no FASTA file was given")
    return Proteins.from_strings(accessions, list(sequences.values()), descriptions)


def unnumbered(accession: str) -> str:
    """Return the accession without the `#2` that `read_fasta` adds to tell apart sequences with the same accession."""
    return _NUMBER.sub("", accession) if "#" in accession else accession


def _between_stops(sequence: str) -> list[tuple[int, str]]:
    """Split a sequence at its stops (`*`), and return the start and the residues of each stretch.

    Each stretch becomes a protein, because no peptide spans a stop, and one that ends at a stop needs no cleavage site
    there. Stretches too short to be a peptide are dropped.
    """
    if "*" not in sequence:
        return [(0, sequence)] if sequence else []
    stretches = [(found.start(), found[0]) for found in re.finditer(r"[^*]+", sequence)]
    return [each for each in stretches if len(each[1]) >= _SHORTEST_PEPTIDE] or stretches[:1]


def _entries(path: Path, notify: Callable[[str], None]) -> Iterator[tuple[str, str]]:
    header, header_line = "", 0
    pieces: list[str] = []
    for first_line, text in text_blocks(path, notify):
        # Sequence text and headers alternate. The line end that is put in front lets a header come first.
        parts = _HEADER.split("\n" + text)
        line = first_line - 1
        for position, part in enumerate(parts):
            if position % 2:
                if header:
                    yield header, "".join(pieces).rstrip("*")
                line += 1
                header, header_line, pieces = part.strip(), line, []
                if not header:
                    raise InputError("a header with no accession after the '>'", path, line)
            else:
                letters = _letters(part, bool(header), path, line)
                pieces += [letters] if letters else []
                line += part.count("\n")
    if not header:
        raise InputError("no proteins: the file is empty", path)
    if not pieces:
        raise InputError("the last entry has no sequence: the file looks truncated", path, header_line)
    yield header, "".join(pieces).rstrip("*")


def _letters(text: str, after_header: bool, path: Path, line: int) -> str:
    letters = text.replace("\n", "")
    if after_header and letters.isascii() and letters.isalpha():
        return letters.upper()
    text = _COMMENT.sub("", text)
    if wrong := _NOT_SEQUENCE.search(text) if after_header else re.search(r"\S", text):
        cause = f"'{wrong[0]}' is not an amino acid" if after_header else _instead_of_fasta(text)
        hint = ". Were two files joined without a line end between them?" if wrong[0] == ">" else ""
        raise InputError(cause + hint, path, line + text.count("\n", 0, wrong.start()))
    return text.translate(_WITHOUT_LAYOUT).upper()


def _instead_of_fasta(text: str) -> str:
    named = (cause for mark, cause in _OTHER_FORMATS.items() if re.search(mark, text[:2000], re.IGNORECASE))
    return next(named, "not FASTA: a '>' header must come first")


def _check_protein(sequences: list[str], path: Path) -> None:
    sample = "".join(sequences[:1000])
    if len(sample) >= _SHORTEST_TO_CALL_DNA and sum(map(sample.count, "ACGTUN")) > 0.98 * len(sample):
        raise InputError("these are nucleotide sequences. Translate them to protein first", path)
