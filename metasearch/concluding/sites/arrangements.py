"""Listing every way to place a peptidoform's variable modifications on its sequence."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, product

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.mass_labels import MassLabel
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.naming import ModificationNames, NamedShift
from metasearch.chemistry.peptides import Peptides, peptidoform
from metasearch.chemistry.stacking import displaced_label

MOST_ARRANGEMENTS = 10_000
_SAME_MASS = 0.0006
_LIGHTEST_BLOCKING = 20.0
"""A modification of K or R must weigh more than this to block cleavage. Trypsin still cuts after one that adds only a
methyl group or an oxygen."""


@dataclass(frozen=True)
class Arrangements:
    """All the ways to place one set of variable modifications on a sequence.

    A location is 0 for the N-terminus, 1 to n for the residues, and n + 1 for the C-terminus.
    """

    sequence: str
    staying: Array
    """For each location, the mass shift that is the same in every arrangement."""
    moving: tuple[NamedShift, ...]
    locations: Array
    """The location of each modification, with a row for each arrangement and a column for each entry of `moving`. The
    first row is the arrangement of the peptidoform as it was given."""
    possible_sites: tuple[int, ...]
    """For each entry of `moving`, the number of locations that it could have."""
    displaced: Array
    """For each entry of `moving` (rows) and each location (columns), the mass of the fixed label that the modification
    replaces if it is placed there."""
    complete: bool
    """Whether all arrangements are listed. With more than MOST_ARRANGEMENTS, only the given one is."""

    def __len__(self) -> int:
        return len(self.locations)

    def shifts(self, rows: list[int] | slice = slice(None)) -> Array:
        """Return the total mass shifts, with a row for each arrangement and a column for each location."""
        shifts = np.tile(self.staying, (len(self.locations[rows]), 1))
        for shift, displaced, at in zip(self.moving, self.displaced, self.locations[rows].T, strict=True):
            shifts[np.arange(len(at)), at] += shift.mass - displaced[at]
        return shifts

    def blocking_the_cut(self, cut_after: str) -> Array:
        """Return, for each arrangement, whether it would have prevented the cleavage at the peptide's C-terminus.

        That is so if the enzyme cut after the last residue, a K or R, and a modification there removes the charge that
        the enzyme needs.
        """
        is_bulky = [shift.mass > _LIGHTEST_BLOCKING for shift in self.moving]
        if not (any(is_bulky) and self.sequence[-1] in cut_after and self.sequence[-1] in "KR"):
            return np.zeros(len(self), np.bool_)
        return (self.locations[:, is_bulky] == len(self.sequence)).any(axis=1)

    def holding(self, mass: float) -> Array:
        """Return whether a modification of this mass lies at each location (columns) in each arrangement (rows)."""
        alike = [abs(shift.mass - mass) < _SAME_MASS for shift in self.moving]
        held = np.zeros((len(self), len(self.staying)), np.bool_)
        held[np.arange(len(self))[:, None], self.locations[:, alike]] = True
        return held

    def site(self, location: int) -> str:
        return ("N-term", *self.sequence, "C-term")[location]


def as_peptides(many: Sequence[Arrangements]) -> Peptides:
    """Return every arrangement of each entry of `many` as a peptide, in order."""
    shifts = [each.shifts().astype(np.float32) for each in many]
    residues = np.frombuffer("".join(each.sequence * len(each) for each in many).encode(), np.uint8)
    lengths = np.repeat([len(each.sequence) for each in many], [len(each) for each in many])
    parts = (np.concatenate([table[:, part].ravel() for table in shifts]) for part in (slice(1, -1), 0, -1))
    return Peptides(residues, np.concatenate([[0], np.cumsum(lengths)]), *parts)


class Arranger:
    """Lists the arrangements of peptidoforms, given the modifications that were searched for.

    Modifications of one mass, such as Acetyl@K and Acetyl@N-term, share their sites. Isotope labels never move.
    """

    def __init__(self, fixed: Sequence[Modification], searched: Sequence[Modification]) -> None:
        self._names = ModificationNames(searched)
        variable = tuple(each for each in searched if each not in set(fixed))
        label = MassLabel.among(tuple(fixed), variable)
        moving = (each for each in variable if not (label and label.is_part(each)))
        self._variable = dict.fromkeys(sorted(moving, key=str))
        self._displaced = {
            each: [displaced_label(replace(each, terminus=terminus), "K", tuple(fixed)) for terminus in ("N", None)]
            for each in self._variable
        }

    def moving(self, peptidoform: str) -> list[NamedShift]:
        shifts = self._names.shifts(peptidoform)
        return [each for each in shifts if each.searched in self._variable and not each.name.startswith("Label:")]

    @property
    def kinds(self) -> list[float]:
        """The distinct masses of the variable modifications that can move, in ascending order."""
        return sorted({round(each.mass, 4) for each in self._variable if not each.name.startswith("Label:")})

    def recomposed(self, sequence: str, peptidoform: str, masses: Sequence[float], protein_ends: str) -> str | None:
        """Return the peptidoform with its variable modifications replaced by ones of these `masses`, on any sites that
        can take them. Return None if the sequence lacks the sites."""
        options = [
            [
                (at, each)
                for each in self._variable
                if abs(each.mass - mass) < _SAME_MASS
                for at in _places(each, sequence, protein_ends)
            ]
            for mass in masses
        ]
        chosen = next((own for own in product(*options) if len({at for at, _ in own}) == len(own)), None)
        if chosen is None:
            return None
        shifts = self.arrange(sequence, peptidoform, protein_ends).staying
        for at, each in chosen:
            shifts[at] += each.mass - self._labels_in_the_way(each, sequence)[at]
        return as_text(sequence, shifts)

    def arrange(self, sequence: str, peptidoform: str, protein_ends: str = "") -> Arrangements:
        """Return all arrangements of the peptidoform's variable modifications.

        `protein_ends` contains N if the peptide begins a protein, and C if it ends one.
        """
        moving = sorted(self.moving(peptidoform), key=lambda shift: round(shift.mass, 3))
        staying = np.zeros(len(sequence) + 2)
        for shift in self._names.shifts(peptidoform):
            staying[shift.location] += 0 if shift in moving else shift.mass
        displaced = np.zeros((len(moving), len(staying)))
        for column, shift in enumerate(moving):
            assert shift.searched
            displaced[column] = self._labels_in_the_way(shift.searched, sequence)
            if staying[shift.location] < displaced[column, shift.location] - _SAME_MASS:
                staying[shift.location] += displaced[column, shift.location]
            # Other programs' results may have the modification in addition to the label, not in its place.
            else:
                displaced[column] *= not displaced[column, shift.location]
        counts = Counter(round(shift.mass, 3) for shift in moving)
        kinds = [[shift for shift in moving if round(shift.mass, 3) == mass] for mass in counts]
        sites = [self._sites(sequence, kind, protein_ends) for kind in kinds]
        given = tuple(shift.location for shift in moving)
        complete = math.prod(map(math.comb, map(len, sites), counts.values())) <= MOST_ARRANGEMENTS
        every = (
            (tuple(chain(*each)) for each in product(*map(combinations, sites, counts.values()))) if complete else ()
        )
        others = [each for each in every if each != given and len(set(each)) == len(each)]
        possible = tuple(len(own) for own, kind in zip(sites, kinds, strict=True) for _ in kind)
        return Arrangements(
            sequence, staying, tuple(moving), np.array([given, *others], np.int64), possible, displaced, complete
        )

    def _labels_in_the_way(self, modification: Modification, sequence: str) -> Array:
        on_end, on_lysine = self._displaced[modification]
        return np.array([on_end, *(on_lysine * (residue == "K") for residue in sequence), 0.0])

    def _sites(self, sequence: str, present: list[NamedShift], protein_ends: str) -> list[int]:
        sites = {shift.location for shift in present}
        taken_ends = {shift.searched.terminus for shift in present if shift.searched} - {None}
        for each in self._variable:
            if abs(each.mass - present[0].mass) < _SAME_MASS and each.terminus not in taken_ends:
                sites.update(_places(each, sequence, protein_ends))
        return sorted(sites)


def _places(modification: Modification, sequence: str, protein_ends: str) -> list[int]:
    if not modification.terminus:
        return [at for at, residue in enumerate(sequence, 1) if residue in modification.residues]
    location, residue = (0, sequence[0]) if modification.terminus == "N" else (len(sequence) + 1, sequence[-1])
    is_there = modification.terminus in protein_ends or not modification.protein_terminal
    return [location] * (is_there and residue in (modification.residues or residue))


def as_text(sequence: str, shifts: Array) -> str:
    """Return the peptidoform with these mass shifts, of which there is one for each location (see `Arrangements`)."""
    first, *inner, last = shifts.round(6).tolist()
    return peptidoform(sequence, {at: shift for at, shift in enumerate(inner) if shift}, first, last)
