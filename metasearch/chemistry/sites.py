"""Reading a modification's sites as people write them: `STY`, `S,T,Y`, `Cys`, `Protein N-terminus`, `N-term Q`.

A residue's full name, such as `lysine`, is read too.
"""

import difflib
import re
from collections.abc import Callable
from typing import Literal, NamedTuple

from metasearch.chemistry.masses import AMINO_ACIDS

_NAMES = {
    "A": "ala alanine", "C": "cys cysteine", "D": "asp aspartate", "E": "glu glutamate", "F": "phe phenylalanine",
    "G": "gly glycine", "H": "his histidine", "I": "ile isoleucine", "K": "lys lysine", "L": "leu leucine",
    "M": "met methionine", "N": "asn asparagine", "O": "pyl pyrrolysine", "P": "pro proline", "Q": "gln glutamine",
    "R": "arg arginine", "S": "ser serine", "T": "thr threonine", "U": "sec selenocysteine", "V": "val valine",
    "W": "trp tryptophan", "Y": "tyr tyrosine",
}  # fmt: skip
_BY_CODE = {names.split()[0]: letter for letter, names in _NAMES.items()}
_BY_NAME = {names.split()[1]: letter for letter, names in _NAMES.items()}
_TERMINUS = re.compile(
    r"(?:(?P<protein>prot(?:ein)?)|any|pep(?:tide)?)?[ _-]*(?P<end>[nc]|amino|carboxyl?)[ _'-]*"
    r"ter(?:min(?:us|al|i)|m\.?|\b)(?: of (?:the )?(?:(?P<of_protein>protein)|peptide)s?)?[ :_-]*",
    re.IGNORECASE,
)
_SEPARATOR = re.compile(r"[,;/|+&]|\band\b|\bor\b")
_NOT_RESIDUES = ("all", "any", "none", "term", "terminus", "terminal", "protein", "peptide", "residues")
_ADVICE = "Sites are residues (STY), N-term, C-term, Protein N-term, or a terminus and its residue (N-term Q)"


class Place(NamedTuple):
    """Where a modification may occur: on some residues, on a terminus, or on some residues at a terminus."""

    residues: str
    terminus: Literal["N", "C"] | None = None
    protein_terminal: bool = False


def read_places(text: str, is_known_on: Callable[[str], bool]) -> list[Place]:
    """Read the sites of a modification. Text such as `K, N-term` gives several places. Raises ValueError.

    `CYS` may mean cysteine, or the three residues C, Y and S. It is read as cysteine if `is_known_on("C")` says that
    the modification is known to occur there.
    """
    text = re.sub(r"(?i)(aspart|glutam)ic acid", r"\1ate", text)
    places: list[Place] = []
    for part in _SEPARATOR.split(re.sub(r"[][():]", " ", text)):
        end = _TERMINUS.match(part.strip())
        words = part.strip()[end.end() if end else 0 :]
        if _TERMINUS.search(words) and re.search(r"(?i)\b[nc][ _-]*term|term\w*$", words):
            raise ValueError(f"'{part.strip()}' is not a site. {_ADVICE}. Put a comma between two sites (K, N-term)")
        residues = "".join(_residues(word, is_known_on) for word in words.split())
        if end:
            terminus: Literal["N", "C"] = "N" if end["end"].lower() in ("n", "amino") else "C"
            places.append(Place(residues, terminus, bool(end["protein"] or end["of_protein"])))
        elif residues and places and places[-1].residues:  # as in "S, T" and "N-term Q, E"
            places[-1] = places[-1]._replace(residues=places[-1].residues + residues)
        elif residues:
            places.append(Place(residues))
    if not places:
        raise ValueError(f"it names no site. {_ADVICE}")
    return [place._replace(residues="".join(dict.fromkeys(place.residues))) for place in dict.fromkeys(places)]


def spell_residues(residues: str) -> str:
    """Write residue letters so that `read_places` reads them back unchanged: `C,Y,S`, since `CYS` means cysteine."""
    return ",".join(residues) if _as_codes(residues) or _resembles(residues) else residues


def _residues(word: str, is_known_on: Callable[[str], bool]) -> str:
    lower = word.lower()
    if letter := _BY_NAME.get(lower.removesuffix("s")):
        return letter
    if letters := _as_codes(word):
        if not word.isupper() or len(letters) > 1 or is_known_on(letters):
            return letters
        if not all(map(is_known_on, word)):
            raise ValueError(f"'{word}' is ambiguous: write {letters} for one residue, or {','.join(word)} for three")
    elif name := _resembles(word):
        raise ValueError(
            f"'{word}' is not a site. " + (f"Did you mean {_BY_NAME[name]}?" if name in _BY_NAME else _ADVICE)
        )
    if unknown := set(word.upper()) - set(AMINO_ACIDS + "UO"):
        raise ValueError(f"{', '.join(sorted(unknown))} is not an amino acid. {_ADVICE}")
    if len(word) > 3 and not word.isupper() and len(set(lower)) < len(lower):
        raise ValueError(f"'{word}' is not a site. {_ADVICE}")
    return word.upper()


def _as_codes(word: str) -> str:
    """Return the residue letters for three-letter codes such as `Cys` or `SerThrTyr`, or "" for any other word."""
    codes = [word[at : at + 3].lower() for at in range(0, len(word), 3)]
    return "".join(_BY_CODE[code] for code in codes) if all(code in _BY_CODE for code in codes) else ""


def _resembles(word: str) -> str:
    """Return the known word, such as a residue's name, that `word` spells, misspells or begins; or "" if none."""
    lower = word.lower()
    if lower in _NOT_RESIDUES and (lower != "any" or not word.isupper()):
        return lower
    started = [name for name in _BY_NAME if len(word) > 3 and name.startswith(lower)]
    close = difflib.get_close_matches(lower, [*_BY_NAME, *_NOT_RESIDUES], n=1, cutoff=0.8) if len(word) > 4 else []
    return next(iter(started + close), "")
