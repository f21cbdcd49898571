"""A modification to search for: a mass and where it may sit."""

import re
from dataclasses import dataclass
from typing import Literal

from metasearch.chemistry.sites import read_places, spell_residues
from metasearch.chemistry.typed_numbers import plain_minus
from metasearch.chemistry.unimod import UnimodEntry, unimod_entries, unimod_entry
from metasearch.errors import suggestion

_MASS = r"[+-]? ?(?:\d+(?:[.,]\d*)?|\.\d+)"
_SPELLINGS = (
    r"(?P<what>[^@]+)@(?P<where>[^@]+)",
    r"(?P<what>[^@]+)\((?P<where>[^()@\d]+)\)",  # Mascot, MaxQuant
    r"(?P<what>[^@]+?) (?:of|on|at) (?P<where>[^@]+)",  # SearchGUI, MetaMorpheus
    r"(?P<where>[A-Z]+|[^@\[]*term\w*)\[(?P<what>[^@\]]+)\]",
    rf"(?P<where>[A-Z]+|[^@]*term\w*) ?(?=[+-])(?P<what>{_MASS})",
)
_EVERYDAY_NAMES = {
    "acetylation": "Acetyl", "amidation": "Amidated", "cam": "Carbamidomethyl", "carbamylation": "Carbamyl",
    "carbamidomethylation": "Carbamidomethyl", "carboxymethylation": "Carboxymethyl", "cysteinylation": "Cysteinyl",
    "deamidation": "Deamidated", "digly": "GG", "glygly": "GG", "dimethylation": "Dimethyl", "formylation": "Formyl",
    "methylation": "Methyl", "oxidized": "Oxidation", "oxidised": "Oxidation", "phosphorylation": "Phospho",
    "trimethylation": "Trimethyl", "tmt6": "TMT6plex", "tmt10": "TMT6plex", "tmt11": "TMT6plex", "tmt16": "TMTpro",
    "tmt18": "TMTpro", "tmtpro16plex": "TMTpro", "tmtpro18plex": "TMTpro", "itraq4": "iTRAQ4plex",
    "itraq8": "iTRAQ8plex", "lys4": "Label:2H(4)", "lys6": "Label:13C(6)", "lys8": "Label:13C(6)15N(2)",
    "arg6": "Label:13C(6)", "arg10": "Label:13C(6)15N(4)",
}  # fmt: skip
_WITH_THEIR_SITES = {
    "lys4": ["Lys4@K"], "lys6": ["Lys6@K"], "lys8": ["Lys8@K"], "arg6": ["Arg6@R"], "arg10": ["Arg10@R"],
    "gln->pyro-glu": ["Gln->pyro-Glu@N-term Q"], "glu->pyro-glu": ["Glu->pyro-Glu@N-term E"],
    "15n": ["Label:15N(1)@ACDEFGILMPSTUVY", "Label:15N(2)@KNQW", "Label:15N(3)@H", "Label:15N(4)@R"],
}  # fmt: skip


@dataclass(frozen=True)
class Modification:
    """A modification to search for: its mass, and the residues or terminus on which it may occur.

    It is written as `Oxidation@M`, `+79.9663@STY`, `Acetyl@Protein N-term`, or `Gln->pyro-Glu@N-term Q`.
    """

    name: str
    """The Unimod name, or the signed mass when none was given."""
    mass: float
    residues: str
    """The letters of the residues that it modifies. Empty for a terminal modification that may be on any residue."""
    terminus: Literal["N", "C"] | None = None
    protein_terminal: bool = False

    @classmethod
    def parse(cls, text: str) -> "Modification":
        """Read one modification, in our spelling or in another program's, such as `Oxidation (M)` or `C+57.021`."""
        first, *more = read_modifications(text)
        if more:
            raise ValueError(f"'{text}' is several modifications: give {', '.join(map(str, (first, *more)))} singly")
        return first

    def __str__(self) -> str:
        end = f"{'Protein ' if self.protein_terminal else ''}{self.terminus}-term" if self.terminus else ""
        return f"{self.name}@{f'{end} {spell_residues(self.residues)}'.strip()}"


def read_modifications(text: str) -> list[Modification]:
    """Read all the modifications in one string, such as `Oxidation@M, Phospho@S,T,Y` or `TMT6plex@K,N-term`."""
    items: list[str] = []
    for piece in re.split(r"[;,](?![^()]*\))", plain_minus(text)):
        piece = piece.strip().strip("'\"\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}")
        is_site = items and "@" in items[-1] and not _spelling(piece) and not _is_a_name(piece)
        if is_site or (items and re.search(r"(^|[+-])\d+$", items[-1]) and piece[:1].isdigit()):
            items[-1] += f",{piece}"
        elif piece:
            items.append(piece)
    found: list[Modification] = []
    for item in items or [text]:
        try:
            found += [each for whole in _WITH_THEIR_SITES.get(item.lower(), [item]) for each in _read(whole)]
        except ValueError as error:
            raise ValueError(f"'{item}': {error}") from None
    return found


def _read(text: str) -> list[Modification]:
    if not (parts := _spelling(text)):
        if text.count("@") > 1:
            raise ValueError("put a comma between two modifications, or repeat the flag")
        entry = _entry(text)
        example = f"{entry.name}@{min(entry.sites)}" if entry and len(entry.sites) == 1 else "Oxidation@M"
        raise ValueError(f"write a modification as NAME@SITES or MASS@SITES, as in {example} or +42.0106@N-term")
    what, where = parts["what"].strip(), parts["where"].strip()
    if number := re.fullmatch(rf"({_MASS}) ?(?:da)?", what.lower()):
        mass = float(number[1].replace(",", ".").replace(" ", ""))
        name = f"{mass:+}"
    elif entry := _entry(what):
        name, mass = entry.name, entry.mass
    elif _entry(where) or re.fullmatch(_MASS, where):
        raise ValueError(f"the sites come last. Did you mean '{where}@{what}'?")
    else:
        hint = suggestion(what, (known.name for known in unimod_entries()))
        raise ValueError(f"Unimod has no '{what}'. {hint or 'You can give its mass instead.'}")
    if mass == 0:
        raise ValueError("a modification needs a mass other than zero")

    def is_known_on(residue: str) -> bool:
        return any(residue in each.sites and abs(each.mass - mass) < 0.03 for each in unimod_entries())

    return [Modification(name, mass, *place) for place in read_places(where, is_known_on)]


def _spelling(text: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(pattern, text) for pattern in _SPELLINGS)), None)


def _is_a_name(text: str) -> bool:
    """Return whether the text after a comma names a new modification, and not a further site of the previous one.

    Unimod names an added amino acid by its three letters (`Ser`), but after a comma those are read as a site.
    """
    return text.lower() in _WITH_THEIR_SITES or (len(text) > 3 and _entry(text) is not None)


def _entry(name: str) -> UnimodEntry | None:
    plain = re.sub(r"[\s_-]", "", name.lower())
    return unimod_entry(name) or unimod_entry(_EVERYDAY_NAMES.get(plain, plain))
