"""What a mass shift is, by its mass and its sites."""

from dataclasses import dataclass
from functools import cache

from metasearch.plugin import AMINO_ACIDS, ISOTOPE_STEP, RESIDUE_MASS, Modification, SearchSettings, unimod_entries
from metasearch_plugins.passes.variants.survey import Shift

# Of the Unimod entries that share a mass, these are the ones that samples usually have, with their usual sites.
_USUAL = (
    "Phospho@STY", "GG@K", "Acetyl@K", "Acetyl@Protein N-term", "Deamidated@NQ", "Oxidation@M", "Oxidation@P",
    "Oxidation@W", "Dioxidation@W", "Dioxidation@M", "Gln->pyro-Glu@N-term Q", "Glu->pyro-Glu@N-term E",
    "Ammonia-loss@N-term C", "Ammonia-loss@N", "Dehydrated@DST", "Carbamyl@N-term", "Carbamyl@K",
    "Carbamidomethyl@N-term", "Carbamidomethyl@K", "Carbamidomethyl@M", "Carbamidomethyl@C", "Formyl@N-term",
    "Formyl@KST", "Methyl@KR", "Methyl@DE", "Dimethyl@KR", "Dimethyl@N-term", "Cation:Na@DE", "Cation:K@DE",
    "Cation:Fe[III]@DE", "Cation:Ca[II]@DE", "Succinyl@K", "HexNAc@ST", "Hex@K", "Delta:H(2)C(2)@N-term",
    "Thiazolidine@N-term", "Trioxidation@C", "TMT6plex@STY", "TMTpro@STY", "iTRAQ4plex@Y", "Label:13C(6)15N(2)@K",
    "Label:13C(6)15N(4)@R", "Label:13C(6)@KR",
)  # fmt: skip
_MISCALIBRATION = 0.012
_WITHIN_A_WINDOW = 3.5
_LIKELY_SHARE, _ENRICHMENT = 0.2, 1.5
_SUPPORTED_SHARE = 0.25
_CERTAIN_SHARE, _CERTAIN_PEPTIDES = 0.6, 8


@dataclass(frozen=True)
class ExplainedShift:
    shift: Shift
    name: str
    """Unimod's; or else what else explains it; or empty."""
    modifications: tuple[Modification, ...] = ()
    """What to search for, if the sites bear it out."""


def likely_sites(shift: Shift) -> list[str]:
    enriched = (
        site
        for site, count in shift.sites.items()
        if count >= max(_LIKELY_SHARE * shift.spectra, _ENRICHMENT * shift.chance[site], 2)
    )
    return sorted(enriched, key=lambda site: shift.chance[site] - shift.sites[site])[:3]


def name_shift(shift: Shift, search: SearchSettings) -> ExplainedShift:
    def fits(mass: float) -> bool:
        return abs(mass - shift.mass) <= shift.spread

    if fits(0.0):
        return ExplainedShift(shift, "(unmodified)")
    # A usual modification with a poorly calibrated mass is likelier than a rare one that fits: phosphate, not sulfate.
    usual = [each for each in _usual() if abs(each.mass - shift.mass) <= max(shift.spread, _MISCALIBRATION)]
    # A site that a fixed modification takes is left to it, but for one that is made by reacting further.
    taken = {(each.terminus, letter) for each in search.fixed_mods for letter in each.residues or "*"}
    free = [each for each in usual if each.mass < 0 or not taken & {(each.terminus, r) for r in each.residues or "*"}]
    supported = [each for each in free if _support(each, shift) >= _SUPPORTED_SHARE * shift.spectra]
    isotope = round(shift.mass / ISOTOPE_STEP)
    is_isotope = -2 <= isotope <= 4 and fits(isotope * ISOTOPE_STEP)
    if supported and not (is_isotope and _support(supported[0], shift) < _CERTAIN_SHARE * shift.spectra):
        best = max(supported, key=lambda each: _support(each, shift))
        return ExplainedShift(shift, best.name, tuple(each for each in supported if each.name == best.name))
    if is_isotope:
        return ExplainedShift(shift, "(isotope peak)")
    if abs(shift.mass) < _WITHIN_A_WINDOW:
        return ExplainedShift(shift, "(another precursor)")
    for letter in AMINO_ACIDS:
        if fits(RESIDUE_MASS[ord(letter)]) or fits(-RESIDUE_MASS[ord(letter)]):
            return ExplainedShift(shift, f"({'one more' if shift.mass > 0 else 'one less'} {letter})")
    return _from_unimod(shift, usual)


def _from_unimod(shift: Shift, usual: list[Modification]) -> ExplainedShift:
    sites = likely_sites(shift)
    near = [entry for entry in unimod_entries() if abs(entry.mass - shift.mass) <= shift.spread]
    for site in sites:
        for entry in (entry for entry in near if site in entry.sites):
            certain = shift.sites[site] >= _CERTAIN_SHARE * shift.spectra and shift.peptides >= _CERTAIN_PEPTIDES
            searched = (Modification.parse(f"UNIMOD:{entry.accession}@{site}"),) if certain else ()
            return ExplainedShift(shift, entry.name, searched)
    # By mass alone, nearly any shift is some substitution or isotope label.
    names = [each.name for each in usual] + [
        each.name for each in near if "->" not in each.name and ":2H" not in each.name
    ]
    return ExplainedShift(shift, next(iter(names), ""))


def _support(modification: Modification, shift: Shift) -> float:
    """About how many of the spectra allow it."""
    if modification.terminus == "N" and modification.residues:
        return shift.first_residues.get(modification.residues, 0)
    sites = [f"{modification.terminus}-term"] if modification.terminus else modification.residues
    seen, expected = (sum(counts.get(site, 0) for site in sites) for counts in (shift.sites, shift.chance))
    return seen if seen > expected else 0.0


@cache
def _usual() -> tuple[Modification, ...]:
    return tuple(map(Modification.parse, _USUAL))
