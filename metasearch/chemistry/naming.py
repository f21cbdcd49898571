"""Working out which modifications the mass shifts of a peptidoform represent."""

import re
from collections.abc import Iterable
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from metasearch.chemistry.modification import Modification
from metasearch.chemistry.unimod import UnimodEntry, unimod_entries, unimod_entry, unimod_places

_SAME_MASS = 0.0006  # peptidoforms have four decimals, and some engines print three
_MOST_ON_A_SITE = 3
_NOT_ON_A_LONE_PEPTIDE = re.compile("^Xlink|-type-ion$")
_PART = re.compile(r"([A-Z]|-(?=\[)|^)((?:\[[^\]]*\])+)")
_SHIFT = re.compile(r"\[([^\]]*)\]")


class NamedShift(NamedTuple):
    """One modification on one site."""

    location: int
    """The position: 0 for the N-terminus, 1 to n for the residues, and n + 1 for the C-terminus."""
    site: str
    """The residue's letter, "N-term" or "C-term"."""
    mass: float
    name: str
    """Unimod's name, or the signed mass of an unknown modification."""
    unimod: UnimodEntry | None
    searched: Modification | None
    """The search modification that explains the shift, or None if none does."""


_Part = tuple[float, UnimodEntry | None, Modification | None]


class ModificationNames:
    """Gives names to the mass shifts of peptidoforms.

    A shift is named after the modifications in `searched` that are allowed on its site and add up to its mass. Failing
    that, it gets the name of the oldest Unimod entry with that mass on that site, or else stays unknown.
    """

    def __init__(self, searched: Iterable[Modification]) -> None:
        self._searched = tuple(searched)
        self._explained: dict[tuple[str, str, bool, float], tuple[_Part, ...]] = {}

    def shifts(self, peptidoform: str) -> list[NamedShift]:
        """Return the peptidoform's modifications, from the N-terminus to the C-terminus.

        A label and another modification on the same site are two entries.
        """
        if "[" not in peptidoform:
            return []
        sequence = _SHIFT.sub("", peptidoform).replace("-", "")
        found = []
        for part in _PART.finditer(peptidoform):
            location = len(_SHIFT.sub("", peptidoform[: part.end(1)]).lstrip("-"))
            site = {"": "N-term", "-": "C-term"}.get(part[1], part[1])
            residue = sequence[min(max(location, 1), len(sequence)) - 1]
            end = "N" if location <= 1 else "C" if location >= len(sequence) else ""
            key = (residue, end, site != residue, round(sum(map(float, _SHIFT.findall(part[2]))), 4))
            if key not in self._explained:
                self._explained[key] = self._explain(*key)
            for mass, unimod, searched in self._explained[key]:
                name = unimod.name if unimod else f"{mass:+.4f}"
                found.append(NamedShift(location, site, mass, name, unimod, searched))
        return found

    def protein_ends(self, peptidoform: str) -> str:
        """Return the ends of a protein at which the peptidoform must lie: "N", "C", "NC" or "".

        It must lie at an end if only a modification that was restricted to that protein terminus explains a shift.
        """
        if not (terminal := [each for each in self._searched if each.protein_terminal]):
            return ""
        ends = {
            each.searched.terminus for each in self.shifts(peptidoform) if each.searched in terminal and each.searched
        }
        if not ends or all(each.searched for each in self._anywhere.shifts(peptidoform)):
            return ""
        return "".join(end for end in "NC" if end in ends)

    @cached_property
    def _anywhere(self) -> "ModificationNames":
        return ModificationNames(each for each in self._searched if not each.protein_terminal)

    def spelled(self, peptidoform: str) -> str:
        """Return the peptidoform with names in place of mass shifts, such as `[Acetyl]-PEPC[Carbamidomethyl]K`."""
        if not (shifts := self.shifts(peptidoform)):
            return peptidoform
        parts = ["", *_SHIFT.sub("", peptidoform).replace("-", ""), ""]
        for shift in shifts:
            parts[shift.location] += f"[{shift.name}]"
        return f"{parts[0]}-{''.join(parts[1:-1])}-{parts[-1]}".strip("-")

    @staticmethod
    def unimod(modification: Modification, residue: str = "") -> UnimodEntry | None:
        """Return the Unimod entry that the user named, or else the one that fits the mass on this residue, or None."""
        return unimod_entry(modification.name) or _by_mass(
            modification.mass, residue, modification.terminus or "", modification.terminus is not None
        )

    def _explain(self, residue: str, end: str, terminal: bool, mass: float) -> tuple[_Part, ...]:
        possible = [m for m in self._searched if residue in (m.residues or residue) and m.terminus in (None, end)]
        # Engines differ in whether a terminal shift sits on the terminus or on its residue, so either may explain it.
        possible.sort(key=lambda each: (each.terminus is not None) != terminal)
        for count in range(1, _MOST_ON_A_SITE + 1):
            for chosen in combinations(possible, count):
                if abs(sum(each.mass for each in chosen) - mass) < _SAME_MASS:
                    return tuple((each.mass, self.unimod(each, residue), each) for each in chosen)
        return ((mass, _by_mass(mass, residue, end, terminal), None),)


def _by_mass(mass: float, residue: str, end: str, terminal: bool) -> UnimodEntry | None:
    """Return the oldest Unimod entry with this mass that is allowed on this site, or None.

    Entries for the residue are preferred to those for a terminus, unless the shift is on the terminus (`terminal`).
    """
    at_end = {(residue, end), (f"{end}-term", end)} if end else set()
    alike = [each for each in unimod_entries() if abs(each.mass - mass) < _SAME_MASS]
    alike = [each for each in alike if not _NOT_ON_A_LONE_PEPTIDE.search(each.name)]
    tiers = (at_end, {(residue, "")}) if terminal else ({(residue, ""), (residue, end)}, at_end)
    return next((each for places in tiers for each in alike if places & unimod_places(each)), None)
