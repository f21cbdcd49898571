"""X!Tandem's input file."""

from collections import defaultdict
from dataclasses import replace

from metasearch.plugin import ISOTOPE_STEP, InputError, Modification, SearchSettings
from metasearch_plugins.engines.launching.activation import ion_series
from metasearch_plugins.engines.launching.precursor_window import PrecursorWindow
from metasearch_plugins.engines.launching.program import Parameter

_MOST_ISOTOPE_STEPS = 2
_ITS_ISOTOPE_STEP = 1.008665
LIGHTEST_BY_STEP = (0, 1000, 1500)
"""In Da: it tries each isotope step only for precursors that are heavier."""
_ACETYL = 42.010565
_CYCLISATION = {"Q": -17.026549, "C": -17.026549, "E": -18.010565}
_UNITS = {"ppm": "ppm", "Da": "Daltons"}

_CONSTANT: dict[str, Parameter] = {
    "spectrum, fragment mass type": "monoisotopic",
    "spectrum, use conditioning": True,
    "spectrum, use noise suppression": False,
    "spectrum, dynamic range": 100.0,
    "spectrum, total peaks": 50,
    "spectrum, minimum peaks": 1,
    "spectrum, minimum parent m+h": 200.0,
    "spectrum, minimum fragment mz": 150.0,
    "spectrum, maximum parent charge": 64,
    "spectrum, sequence batch size": 1000,
    "protein, stP bias": False,
    "protein, use annotations": False,
    "protein, use minimal annotations": False,
    "protein, saps": False,
    "residue, NG deamidation": False,
    "scoring, minimum ion count": 2,
    "scoring, cyclic permutation": False,
    "scoring, include reverse": False,
    "refine": False,
    "output, path hashing": False,
    "output, results": "all",
    "output, maximum valid expectation value": 1e9,
    "output, sort results by": "spectrum",
    "output, proteins": True,
    "output, spectra": True,
    "output, sequences": False,
    "output, histograms": False,
    "output, parameters": True,
}


def window_of(search: SearchSettings) -> PrecursorWindow:
    """Steps never start below the right precursor, since light peptides would not reach it."""
    window, errors = PrecursorWindow.of(search, _MOST_ISOTOPE_STEPS), search.isotope_errors
    if not window.steps or window.shift >= 0 or max(errors) < 0:
        return window
    upward = search.model_copy(update={"isotope_errors": tuple(error for error in errors if error >= 0)})
    window = PrecursorWindow.of(upward, _MOST_ISOTOPE_STEPS)
    return replace(window, missed=(*sorted(error for error in errors if error < 0), *window.missed))


def _overshoot(window: PrecursorWindow) -> float:
    """How far its steps, of a neutron's mass, fall from the isotopes, in the tolerance's unit."""
    daltons = window.steps * (_ITS_ISOTOPE_STEP - ISOTOPE_STEP)
    in_ppm = window.steps and window.tolerance.unit == "ppm"
    return round(daltons * 1e6 / LIGHTEST_BY_STEP[window.steps] if in_ppm else daltons, 4)


def search_parameters(search: SearchSettings) -> dict[str, Parameter]:
    window = window_of(search)
    unspecific = search.specificity == "none"
    translated: dict[str, Parameter] = {
        "spectrum, parent monoisotopic mass error plus": window.tolerance.value,
        "spectrum, parent monoisotopic mass error minus": window.tolerance.value + _overshoot(window),
        "spectrum, parent monoisotopic mass error units": _UNITS[window.tolerance.unit],
        "spectrum, parent monoisotopic mass isotope error": window.steps > 0,
        "spectrum, fragment monoisotopic mass error": search.fragment_tol.value,
        "spectrum, fragment monoisotopic mass error units": _UNITS[search.fragment_tol.unit],
        "protein, cleavage site": _cleavage_site(search),
        "protein, cleavage semi": search.specificity == "semi",
        "scoring, maximum missed cleavage sites": search.max_length - 1 if unspecific else search.missed_cleavages,
        **{f"scoring, {letter} ions": letter in ion_series(search) for letter in "bycz"},
    }
    return _CONSTANT | translated | _fixed_mods(search) | variable_mods(search)[0]


def _cleavage_site(search: SearchSettings) -> str:
    enzyme = search.enzyme
    if search.specificity == "none":
        return "[X]|[X]"
    if enzyme.before:
        return f"[X]|[{enzyme.before}]"
    return f"[{enzyme.after}]|" + (f"{{{enzyme.not_before}}}" if enzyme.not_before else "[X]")


def _sites(mod: Modification) -> str:
    return mod.residues if mod.terminus is None else "[]"[mod.terminus == "C"]


def _fixed_mods(search: SearchSettings) -> dict[str, Parameter]:
    for mod in search.fixed_mods:
        if mod.protein_terminal or (mod.terminus and mod.residues):
            raise InputError(f"X!Tandem cannot take {mod} as a fixed modification")
    listed = [f"{mod.mass:.6f}@{site}" for mod in search.fixed_mods for site in _sites(mod)]
    return {"residue, modification mass": ",".join(listed)}


def variable_mods(search: SearchSettings) -> tuple[dict[str, Parameter], list[str]]:
    """The parameters, and the modifications left out: X!Tandem holds one for each residue and each terminus."""
    masses: dict[str, float] = {}
    left_out: dict[Modification, str] = defaultdict(str)
    special = [mod for mod in search.variable_mods if mod.protein_terminal or (mod.terminus and mod.residues)]
    for mod in search.variable_mods:
        for site in "" if mod in special else _sites(mod):
            if masses.setdefault(site, mod.mass) != mod.mass:
                left_out[mod] += site
    # It has a switch for the two common special cases, and both need the N-terminus to be free.
    acetyl = [mod for mod in special if _is_protein_acetyl(mod) and "[" not in masses]
    cyclised = [mod for mod in special if _is_cyclisation(mod) and "[" not in masses]
    values: dict[str, Parameter] = {
        "residue, potential modification mass": ",".join(f"{mass:.6f}@{site}" for site, mass in masses.items()),
        "protein, quick acetyl": bool(acetyl),
        "protein, quick pyrolidone": bool(cyclised),
    }
    missing = [str(mod) if mod.terminus else f"{mod.name}@{sites}" for mod, sites in left_out.items()]
    return values, missing + [str(mod) for mod in special if mod not in acetyl + cyclised]


def _is_protein_acetyl(mod: Modification) -> bool:
    return mod.terminus == "N" and mod.protein_terminal and not mod.residues and abs(mod.mass - _ACETYL) < 0.001


def _is_cyclisation(mod: Modification) -> bool:
    fits = all(abs(mod.mass - _CYCLISATION.get(residue, 0.0)) < 0.001 for residue in mod.residues)
    return mod.terminus == "N" and not mod.protein_terminal and fits
