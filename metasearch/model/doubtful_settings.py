"""Settings that are valid but probably not what was meant."""

from collections.abc import Iterator

from metasearch.chemistry.modification import Modification
from metasearch.chemistry.unimod import unimod_entries, unimod_entry
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings

_LOOSEST_USUAL_FDR = 0.25
_ROUNDED_PPM_AT = 1500.0


def doubts_about(settings: Settings) -> Iterator[str]:
    """Yield a notice for each setting that is valid but probably a mistake."""
    if (fdr := settings.fdr) > _LOOSEST_USUAL_FDR:
        effect = "every match is accepted, right or wrong" if fdr == 1 else "that share of what is accepted is wrong"
        yield f"An FDR of {fdr:g} means {fdr:.0%}: {effect}. For {fdr:g}%, write {fdr / 100:g} or {fdr:g}%."
    search = settings.search
    for name, tolerance in ("precursor", search.precursor_tol), ("fragment", search.fragment_tol):
        if 0 < tolerance.ppm < 1:
            yield f"The {name} tolerance {tolerance} is too fine for any instrument. Was {tolerance.value:g}Da meant?"
    if search.fragment_tol.daltons >= 3:
        width = search.fragment_tol.value
        yield f"Within the fragment tolerance of {width:g}Da any peak matches. Was {width:g}ppm meant?"
    if 0 not in search.isotope_errors:
        yield "The isotope errors leave out 0, so no correctly picked precursor can match. For a range, write 0-2."
    if search.model_fields_set & {"fixed_mods", "variable_mods"}:
        for modification in search.fixed_mods + search.variable_mods:
            yield from _doubts_about_modification(modification, search)


def _doubts_about_modification(modification: Modification, search: SearchSettings) -> Iterator[str]:
    sites = set(modification.residues) | ({f"{modification.terminus}-term"} if modification.terminus else set())
    if entry := unimod_entry(modification.name):
        if not sites & entry.sites:
            known = ", ".join(sorted(entry.sites))
            yield f"{modification} is searched as given, but Unimod knows {entry.name} only on {known}."
    elif float(modification.mass).is_integer():
        near = (each for each in unimod_entries() if round(each.mass) == modification.mass and sites & each.sites)
        usual = next(near, None)
        if usual and abs(usual.mass - modification.mass) > search.precursor_tol.in_daltons(_ROUNDED_PPM_AT) / 10:
            yield f"{modification} is searched with exactly that mass. {usual.name} is {usual.mass:+.4f}."
