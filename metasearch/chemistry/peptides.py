"""Many peptidoforms as flat arrays, and their ProForma text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array, bytes_to_strings, offsets_from, ragged_take, strings_to_bytes
from metasearch.chemistry.full_proforma import read_proforma
from metasearch.chemistry.masses import RESIDUE_MASS, WATER
from metasearch.chemistry.proforma import format_all, parse_all

_PLAIN = re.compile(r"(?:[A-Z-]|\[[-+][\d.]+\])*")


@dataclass(frozen=True)
class Peptides:
    """Many peptidoforms, stored as flat arrays.

    Peptide i is `residues[offsets[i]:offsets[i + 1]]`, in ASCII codes. `deltas` has the mass shift of each entry of
    `residues`. `n_term` and `c_term` have the terminal mass shifts of each peptide.
    """

    residues: Array
    offsets: Array
    deltas: Array
    n_term: Array
    c_term: Array

    @classmethod
    def parse(cls, peptidoforms: Iterable[str]) -> "Peptides":
        """Parse ProForma strings, such as `[+42.0106]-PEPM[Oxidation]K`. Raises ValueError if one cannot be read.

        Mass shifts are parsed faster than names.
        """
        text, text_offsets = strings_to_bytes(peptidoforms)
        bad, *arrays = parse_all(text, text_offsets)
        if bad >= 0:
            given = bytes_to_strings(text, text_offsets).tolist()
            plain = {each: _with_mass_shifts(each) for each in dict.fromkeys(given[bad:])}
            bad, *arrays = parse_all(*strings_to_bytes([plain.get(each, each) for each in given]))
            if bad >= 0:
                raise _unreadable(given[bad])
        return cls(*arrays)

    @classmethod
    def concatenate(cls, parts: Sequence["Peptides"]) -> "Peptides":
        fields = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("residues", "deltas", "n_term", "c_term", "lengths")
        }
        return cls(offsets=offsets_from(fields.pop("lengths")), **fields)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def sum_over_residues(self, values: Array) -> Array:
        """Return the sum of `values` over each peptide. `values` has one entry for each entry of `residues`."""
        return np.add.reduceat(values, self.offsets[:-1], dtype=np.float64) if len(self) else np.zeros(0)

    def masses(self) -> Array:
        """Return the neutral monoisotopic mass of each peptide, or NaN for one that contains B, X or Z."""
        residues = self.sum_over_residues(RESIDUE_MASS[self.residues]) + self.sum_over_residues(self.deltas)
        return residues + self.n_term + self.c_term + WATER

    def sequences(self) -> pd.Series:
        return bytes_to_strings(self.residues, self.offsets)

    def proforma(self) -> pd.Series:
        return bytes_to_strings(*format_all(self.residues, self.offsets, self.deltas, self.n_term, self.c_term))

    def take(self, rows: Array) -> "Peptides":
        flat, offsets = ragged_take(self.offsets, rows)
        return Peptides(self.residues[flat], offsets, self.deltas[flat], self.n_term[rows], self.c_term[rows])


def peptidoform(sequence: str, deltas: Mapping[int, float], n_term: float = 0.0, c_term: float = 0.0) -> str:
    """The ProForma text of one peptide. `deltas` maps positions, counted from 0, to mass shifts."""
    parts = list(sequence)
    for position, delta in deltas.items():
        if not 0 <= position < len(parts):
            raise ValueError(f"a modification at position {position + 1} lies outside {sequence}")
        if round(delta, 4):
            parts[position] += f"[{delta:+.4f}]"
    start = f"[{n_term:+.4f}]-" if round(n_term, 4) else ""
    return start + "".join(parts) + (f"-[{c_term:+.4f}]" if round(c_term, 4) else "")


def _with_mass_shifts(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    if not (parts := read_proforma(text)):
        raise _unreadable(text)
    return peptidoform(*parts)


def _unreadable(text: str) -> ValueError:
    return ValueError(
        f"'{text}' is not ProForma with known and placed modifications, such as [+42.0106]-PEPM[Oxidation]K"
    )
