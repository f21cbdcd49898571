"""A modification to search for: a mass and where it may sit."""

import re
from dataclasses import dataclass
from typing import Literal

from metasearch.chemistry.masses import AMINO_ACIDS
from metasearch.chemistry.unimod import unimod_entries, unimod_entry
from metasearch.errors import suggestion

_SITES = re.compile(r"(?:(?P<protein>protein[ _-]?)?(?P<end>[nc])-?term)?[ :]*(?P<residues>[a-z]*)", re.IGNORECASE)


@dataclass(frozen=True)
class Modification:
    """`Oxidation@M`, `+79.9663@STY`, `Acetyl@Protein N-term`, or `Gln->pyro-Glu@N-term Q`."""

    name: str
    """The Unimod name, or the signed mass when none was given."""
    mass: float
    residues: str
    """Empty for a terminal modification that sits on any residue."""
    terminus: Literal["N", "C"] | None = None
    protein_terminal: bool = False

    @classmethod
    def parse(cls, text: str) -> "Modification":
        what, at, where = (part.strip() for part in text.rpartition("@"))
        sites = _SITES.fullmatch(where)
        if not (at and what and where and sites):
            raise ValueError(
                f"'{text}' is not a modification: write NAME@SITES or MASS@SITES, where sites are residues (STY), "
                "N-term, C-term or Protein N-term. Give a residue and a terminus as two modifications"
            )
        residues = "".join(dict.fromkeys(sites["residues"].upper()))
        if unknown := set(residues) - set(AMINO_ACIDS + "UO"):
            raise ValueError(f"'{text}': {', '.join(sorted(unknown))} is not an amino acid")
        if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)", what):
            mass = float(what)
            name = f"{mass:+}"
        elif entry := unimod_entry(what):
            name, mass = entry.name, entry.mass
        else:
            hint = suggestion(what, (known.name for known in unimod_entries()))
            raise ValueError(f"'{text}': Unimod has no '{what}'. {hint or 'You can give its mass instead.'}")
        if mass == 0:
            raise ValueError(f"'{text}': a modification needs a mass other than zero")
        terminus: Literal["N", "C"] | None = None if not sites["end"] else "N" if sites["end"] in "nN" else "C"
        return cls(name, mass, residues, terminus, bool(sites["protein"]))

    def __str__(self) -> str:
        end = f"{'Protein ' if self.protein_terminal else ''}{self.terminus}-term" if self.terminus else ""
        return f"{self.name}@{f'{end} {self.residues}'.strip()}"
