"""Proteases, as cleavage rules."""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.masses import AMINO_ACIDS, residue_mask
from metasearch.errors import suggestion


@dataclass(frozen=True)
class Enzyme:
    """A protease, described by its cleavage rule.

    It cuts after the residues in `after` unless one of `not_before` follows, and before the residues in `before`.
    """

    name: str
    after: str = ""
    not_before: str = ""
    before: str = ""

    @classmethod
    def parse(cls, text: str) -> "Enzyme":
        """Read an enzyme's name (ours or pyteomics'), a mixture such as `trypsin+glu-c`, or a rule such as `[KR]|{P}`
        or `[X]|[D]`."""
        if enzyme := _named(text) or _from_rule(text):
            return enzyme
        for mark in "+,;&", "/":
            parts = [_named(part) for part in re.split(f"[{mark}]", text)]
            if len(parts) > 1 and all(parts):
                return _mixture([part for part in parts if part])
        hint = suggestion(text, [*(enzyme.name for enzyme in ENZYMES), *_pyteomics_rules()])
        raise ValueError(f"unknown enzyme '{text}'. {hint or 'Choose from: ' + ', '.join(map(str, ENZYMES)) + '.'}")

    def cuts_between(self, left: Array, right: Array) -> Array:
        """Return whether the enzyme cuts between `left[i]` and `right[i]`, which are residues as ASCII codes."""
        follows = residue_mask(self.after)[left] & ~residue_mask(self.not_before)[right]
        return follows | residue_mask(self.before)[right]

    def boundaries(self, residues: Array, offsets: Array) -> Array:
        """Mark the places where a peptide can begin or end, in sequences that are concatenated in `residues`.

        The mask is one longer than `residues`. Entry i is true if a sequence begins or ends there, or if the enzyme
        cuts before residue i.
        """
        boundary = np.zeros(len(residues) + 1, np.bool_)
        text = np.asarray(residues, np.uint8).tobytes()

        def among(letters: str) -> Array:  # on a whole database, several times faster than indexing
            return np.frombuffer(text.translate(residue_mask(letters).tobytes()), np.bool_)

        boundary[1:-1] = among(self.after)[:-1] & ~among(self.not_before)[1:]
        if self.before:
            boundary[1:-1] |= among(self.before)[1:]
        boundary[offsets] = True
        return boundary

    def __str__(self) -> str:
        return self.name


def _plain(name: str) -> str:
    return "".join(character for character in name.lower() if character not in " -_")


ENZYMES = (
    Enzyme("trypsin", "KR", "P"),
    Enzyme("trypsin/p", "KR"),
    Enzyme("lys-c", "K", "P"),
    Enzyme("lys-c/p", "K"),
    Enzyme("lys-n", before="K"),
    Enzyme("arg-c", "R", "P"),
    Enzyme("asp-n", before="D"),
    Enzyme("glu-c", "DE", "P"),
    Enzyme("glu-c/e", "E", "P"),
    Enzyme("chymotrypsin", "FWYL", "P"),
    Enzyme("pepsin", "FL"),
    Enzyme("elastase", "ALIV", "P"),
    Enzyme("cnbr", "M"),
    Enzyme("lysarginase", before="KR"),
    Enzyme("arg-n", before="R"),
    Enzyme("arg-c/p", "R"),
    Enzyme("chymotrypsin/p", "FWYL"),
)
"""The built-in enzymes. They take precedence over pyteomics' rules of the same name, which differ: its Lys-C, for one,
cuts before proline."""
_OTHER_NAMES = {"tryptic": "trypsin", "stricttrypsin": "trypsin/p", "chymotryptic": "chymotrypsin"}


def _named(text: str) -> Enzyme | None:
    plain = _plain(text)
    if own := next((each for each in ENZYMES if _plain(each.name) == _OTHER_NAMES.get(plain, plain)), None):
        return own
    return next((_from_pattern(name, rule) for name, rule in _pyteomics_rules().items() if _plain(name) == plain), None)


def _pyteomics_rules() -> dict[str, str]:
    from pyteomics import parser

    rules = {name.lower(): rule for name, rule in (parser.psims_rules | parser.expasy_rules).items()}
    return {name: rule for name, rule in rules.items() if "exception" not in name}


def _from_pattern(name: str, pattern: str) -> Enzyme:
    """Convert one of pyteomics' regular expressions, which cut at the end of each match, to an `Enzyme`.

    The pattern is tried on every pair of residues, with four different neighbours. Raises ValueError if the neighbours
    matter, or if the rule is otherwise too complex for the engines.
    """
    rule = re.compile(pattern)
    pairs = list(product(AMINO_ACIDS, AMINO_ACIDS))
    cuts, *among_others = (
        {pair for pair in pairs if any(found.end() == 5 for found in _matches(rule, pad * 4 + "".join(pair) + pad * 4))}
        for pad in "GEHP"
    )
    if cuts and all(cuts == other for other in among_others) and (enzyme := _with_cuts(name, cuts)):
        return enzyme
    raise ValueError(
        f"the engines cannot follow the rule of {name}. Search with the enzyme `none`, or give a simpler rule"
    )


def _matches(rule: re.Pattern[str], sequence: str) -> list[re.Match[str]]:
    return [found for start in (4, 5) if (found := rule.match(sequence, start))]


def _from_rule(text: str) -> Enzyme | None:
    rule = text.replace(" ", "").upper()
    if found := re.fullmatch(rf"\[([{AMINO_ACIDS}]+)\]\|(?:\[X\]|\{{([{AMINO_ACIDS}])\}})", rule):
        return Enzyme(rule, found[1], found[2] or "")
    found = re.fullmatch(rf"\[X\]\|\[([{AMINO_ACIDS}]+)\]", rule)
    return Enzyme(rule, before=found[1]) if found else None


def _mixture(enzymes: list[Enzyme]) -> Enzyme:
    cuts = set().union(*map(_cuts, enzymes))
    name = "+".join(map(str, enzymes))
    if mixed := next((each for each in enzymes if _cuts(each) == cuts), None) or _with_cuts(name, cuts):
        return mixed
    raise ValueError(f"the engines cannot follow the rules of {name} at once. Try `semi-{enzymes[0]}`, or `none`")


def _cuts(enzyme: Enzyme) -> set[tuple[str, str]]:
    pairs = product(AMINO_ACIDS, repeat=2)
    return {(a, b) for a, b in pairs if (a in enzyme.after and b not in enzyme.not_before) or b in enzyme.before}


def _with_cuts(name: str, cuts: set[tuple[str, str]]) -> Enzyme | None:
    """Return an enzyme that cuts between exactly these pairs of residues, or None if engines cannot take the rule.

    Engines accept only a rule that cuts on one side of its residues, with at most one blocking residue.
    """
    left, right = ("".join(sorted({pair[side] for pair in cuts})) for side in (0, 1))
    blocking = "".join(sorted(set(AMINO_ACIDS) - set(right)))
    forms = [Enzyme(name, left, blocking)] * (len(blocking) < 2) + [Enzyme(name, before=right)]
    return next((form for form in forms if _cuts(form) == cuts), None)
