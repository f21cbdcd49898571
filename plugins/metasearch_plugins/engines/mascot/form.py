"""Search settings in the words of Mascot's search form. Its enzymes and modifications go by name, not by rule."""

from collections.abc import Mapping

from metasearch.plugin import InputError, Modification, SearchSettings
from metasearch.plugin.writing import ModificationNames

MOST_RANKS = 10
_MOST_ISOTOPE_ERROR = 2
_ENZYMES = {
    "trypsin": "Trypsin", "trypsin/p": "Trypsin/P", "lys-c": "Lys-C", "lys-c/p": "Lys-C/P", "lys-n": "Lys-N",
    "arg-c": "Arg-C", "asp-n": "Asp-N", "glu-c": "V8-DE", "glu-c/e": "V8-E", "chymotrypsin": "Chymotrypsin",
    "pepsin": "PepsinA", "cnbr": "CNBr",
}  # fmt: skip
_GROUPED_SITES = {"Phospho": "ST", "Deamidated": "NQ", "Methyl": "DE", "Oxidation": "HW", "Cation:Na": "DE"}
"""Residues that a standard server lists only together."""


def search_form(search: SearchSettings, names: Mapping[str, str], enzyme: str | None) -> dict[str, str]:
    """`names` and `enzyme` are the server's own names, where the user gives them."""
    return {
        "FORMVER": "1.01",
        "SEARCH": "MIS",
        "CLE": enzyme or _enzyme(search),
        "PFA": str(search.missed_cleavages),
        "MODS": _names(search.fixed_mods, names),
        "IT_MODS": _names(search.variable_mods, names),
        "TOL": f"{search.precursor_tol.value:g}",
        "TOLU": search.precursor_tol.unit,
        "PEP_ISOTOPE_ERROR": str(min(max(0, *search.isotope_errors), _MOST_ISOTOPE_ERROR)),
        # Older servers take no parts per million for fragments.
        "ITOL": f"{search.fragment_tol.in_daltons(1000.0):g}",
        "ITOLU": "Da",
        "MASS": "Monoisotopic",
        "CHARGE": "2+",
        "FORMAT": "Mascot generic",
        "REPORT": "AUTO",
        "INTERMEDIATE": "",
        "DECOY": "1",
    }


def form_limitations(search: SearchSettings) -> list[str]:
    sentences = ["Mascot's own configuration, not max_variable_mods, limits the modifications of a peptide."]
    tried = range(min(max(0, *search.isotope_errors), _MOST_ISOTOPE_ERROR) + 1)
    if set(tried) != set(search.isotope_errors):
        sentences.append(f"Mascot tries the isotope errors {', '.join(map(str, tried))}, not those given.")
    if search.fragment_tol.unit == "ppm":
        sentences.append(f"Mascot is given {search.fragment_tol.in_daltons(1000.0):g} Da for {search.fragment_tol}.")
    if search.ranks > MOST_RANKS:
        sentences.append(f"Mascot keeps only {MOST_RANKS} ranks.")
    for mod in search.fixed_mods + search.variable_mods:
        group = _GROUPED_SITES.get(mod.name, "")
        if not mod.terminus and 0 < len(set(group) & set(mod.residues)) < len(group):
            sentences.append(f"Mascot has {mod.name} only for {group} together, so it widens {mod}.")
    fixed = {(mod.terminus, site) for mod in search.fixed_mods for site in mod.residues or "*"}
    for mod in search.variable_mods:
        if any((mod.terminus, site) in fixed for site in mod.residues or "*") and _adds(mod):
            sentences.append(f"In Mascot {mod} takes the place of the fixed modification instead of adding to it.")
    return sentences


def _adds(mod: Modification) -> bool:
    """False if it is meant to displace the fixed one: its mass is then no longer that of its name."""
    entry = ModificationNames.unimod(mod)
    return entry is None or abs(entry.mass - mod.mass) < 0.01


def _enzyme(search: SearchSettings) -> str:
    if search.specificity == "none":
        return "None"
    if search.specificity == "semi" and search.enzyme.name == "trypsin":
        return "semiTrypsin"
    if search.specificity == "full" and search.enzyme.name in _ENZYMES:
        return _ENZYMES[search.enzyme.name]
    wanted = f"{'semi-' * (search.specificity == 'semi')}{search.enzyme}"
    raise InputError(f"a standard Mascot server has no {wanted}: give your server's name for it as `enzyme`")


def _names(mods: tuple[Modification, ...], own: Mapping[str, str]) -> str:
    return ",".join(own.get(str(mod)) or _standard_names(mod) for mod in mods)


def _standard_names(mod: Modification) -> str:
    if mod.name[0] in "+-":
        raise InputError(f"Mascot takes modifications by name: give your server's for '{mod}' under `modifications`")
    if mod.terminus:
        end = f"{'Protein ' * mod.protein_terminal}{mod.terminus}-term"
        sites = [f"{end} {residue}" for residue in mod.residues] or [end]
    else:
        group = _GROUPED_SITES.get(mod.name, "")
        sites = list(dict.fromkeys(group if residue in group else residue for residue in mod.residues))
    return ",".join(f"{mod.name} ({site})" for site in sites)
