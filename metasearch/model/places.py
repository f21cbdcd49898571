"""Where a peptide lies in a protein."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings

_FLANK = 7


def begins_protein(position: Any, before: Any) -> Any:
    """Return whether a peptide is at its protein's N-terminus, with or without the initial methionine.

    `position` counts from 0, and `before` is the ASCII code of the residue before it. Both may be numbers or arrays.
    """
    return (position == 0) | ((position == 1) & (before == ord("M")))


class Place(NamedTuple):
    """One occurrence of a peptide in a protein."""

    accession: str
    start: int
    """The position of the peptide's first residue, counted from 1."""
    end: int
    """The position of the peptide's last residue, counted from 1."""
    before: str
    """The residue before the peptide, or "-" at the protein's end."""
    after: str


class Places:
    """Finds where peptides occur in proteins, treating I and L as equal.

    If a peptide occurs several times in a protein, only the occurrences with the most enzymatic termini count.
    """

    def __init__(self, proteins: Proteins | None, searches: Iterable[SearchSettings]) -> None:
        self.sequences: dict[str, str] = (
            dict(zip(proteins.accessions, proteins.sequences().tolist(), strict=True)) if proteins else {}
        )
        self._enzymes = {search.enzyme for search in searches if search.specificity != "none"}

    def find(self, peptide: str, accession: str, ends: str = "") -> list[Place]:
        """Return the occurrences of a peptide in a protein. There are none if the protein's sequence is not known.

        `ends` contains N if the peptide must begin the protein, and C if it must end it.
        """
        sequence = self.sequences.get(accession, "")
        text, wanted, places = sequence.replace("I", "L"), peptide.replace("I", "L"), []
        start = text.find(wanted)
        while start >= 0:
            end = start + len(wanted)
            place = Place(accession, start + 1, end, sequence[start - 1] if start else "-", sequence[end:][:1] or "-")
            if not ends or set(ends) <= set(self.ends_of(place)):
                places.append(place)
            start = text.find(wanted, start + 1)
        if len(places) < 2:
            return places
        termini = [self._enzymatic_termini(peptide, place) for place in places]
        return [place for place, count in zip(places, termini, strict=True) if count == max(termini)]

    def window(self, accession: str, position: int) -> str:
        """The 15 residues around a position, which counts from 1, with "_" beyond the protein's ends."""
        return ("_" * _FLANK + self.sequences[accession] + "_" * _FLANK)[position - 1 : position + 2 * _FLANK]

    @staticmethod
    def ends_of(place: Place) -> str:
        """Return which ends of the protein the peptide lies at: "N", "C", "NC" or "".

        A peptide that follows the initial methionine also lies at the N-terminus.
        """
        return "N" * begins_protein(place.start - 1, ord(place.before)) + "C" * (place.after == "-")

    def _enzymatic_termini(self, peptide: str, place: Place) -> int:
        left, right = (
            np.frombuffer(two.encode(), np.uint8) for two in (place.before + peptide[-1], peptide[0] + place.after)
        )
        at_ends = np.array([end in self.ends_of(place) for end in "NC"])
        return max((int((at_ends | each.cuts_between(left, right)).sum()) for each in self._enzymes), default=0)
