"""Which variants to search for, and among which proteins."""

import numpy as np
import pandas as pd

from metasearch.plugin import Array, Findings, Modification, Pass, Queries
from metasearch.plugin.isobaric import LABELS
from metasearch_plugins.passes.affordable import affordable_proteins
from metasearch_plugins.passes.variants.naming import NamedShift, likely_sites, name_shift
from metasearch_plugins.passes.variants.survey import survey_shifts

_EXPLAINED = 0.95
_MOST_MODIFICATIONS = 8
_FEWEST_PEPTIDES = 2
_WORTH_SEARCHING = 0.0005
_ENRICHED, _ENRICHED_PEPTIDES = 0.03, 8
"""A modification in this share of all the spectra was enriched for, so its proteins may have no other peptide."""
# Variants are rare, so they are seen only of abundant proteins, and a search of the rest would be wasted.
_FORMS_WITH_MODIFICATIONS, _FORMS_WITH_MORE_MISSED, _FORMS_WHEN_SEMI, _FORMS_WHEN_ENRICHED = 1e7, 5e5, 3e6, 4e8
_MORE_MISSED = 4
_RANKS = 3


class Variants(Pass):
    """Surveys the unexplained spectra for mass shifts; searches for those, and for irregular cleavage."""

    name = "variants"
    by_block = True
    by_default = True

    def survey(self, found: Findings) -> dict[str, list[Modification]]:
        rows = _unexplained(found)
        common, enriched = _modifications(found, rows) if len(rows) else ([], [])
        return {"common": common, "enriched": enriched}

    def plan(self, found: Findings) -> list[Queries]:
        rows = _unexplained(found)
        if not len(rows):
            return []
        common, enriched = found.surveyed["common"], found.surveyed["enriched"]
        first = found.search

        def queries(forms: float, or_all: bool = False, **changes: object) -> Queries:
            search = first.model_copy(update={"ranks": _RANKS, **changes})
            return Queries(spectra=rows, search=search, proteins=affordable_proteins(found, search, forms, or_all))

        planned = []
        if enriched:
            planned.append(queries(_FORMS_WHEN_ENRICHED, True, variable_mods=(*first.variable_mods, *enriched)))
        if common:
            planned.append(queries(_FORMS_WITH_MODIFICATIONS, variable_mods=(*first.variable_mods, *common)))
        if "missed_cleavages" in found.widen and first.specificity != "none" and first.missed_cleavages < _MORE_MISSED:
            planned.append(queries(_FORMS_WITH_MORE_MISSED, missed_cleavages=_MORE_MISSED))
        if "specificity" in found.widen and first.specificity == "full":
            # Shorter pieces have too few shuffles to be matched by as many decoys.
            limits = {"min_length": max(first.min_length, 7), "missed_cleavages": min(first.missed_cleavages, 1)}
            planned.append(queries(_FORMS_WHEN_SEMI, False, specificity="semi", **limits))
        tags = tuple(mod for mod in first.fixed_mods if any(abs(mod.mass - each.mass) < 0.02 for each in LABELS))
        if tags and "variable_mods" in found.widen:
            fixed, variable = tuple(mod for mod in first.fixed_mods if mod not in tags), (*first.variable_mods, *tags)
            planned.append(
                queries(_FORMS_WITH_MORE_MISSED, fixed_mods=fixed, variable_mods=variable, max_variable_mods=3)
            )
        return planned


def _unexplained(found: Findings) -> Array:
    return np.flatnonzero((found.explained < _EXPLAINED) & (np.diff(found.spectra.offsets) > 0))


def _modifications(found: Findings, rows: Array) -> tuple[list[Modification], list[Modification]]:
    """Those to search for in the found proteins, and those to search for in all. Writes the survey's table."""
    survey = survey_shifts(found, rows)
    named = [name_shift(shift, found.search) for shift in survey.shifts]
    common: list[Modification] = []
    enriched: list[Modification] = []
    chosen: list[NamedShift] = []
    for each in named:
        share = each.shift.spectra / survey.share_surveyed / len(found.spectra)
        new = [
            mod for mod in each.modifications if not _covered(mod, (*found.search.variable_mods, *common, *enriched))
        ]
        room = len(found.search.variable_mods) + len(common) + len(enriched) + len(new) <= _MOST_MODIFICATIONS
        if new and room and each.shift.peptides >= _FEWEST_PEPTIDES and share >= _WORTH_SEARCHING:
            (enriched if share >= _ENRICHED and each.shift.peptides >= _ENRICHED_PEPTIDES else common).extend(new)
            chosen.append(each)
    may_add = "variable_mods" in found.widen
    columns = {
        "shift": [round(each.shift.mass, 4) for each in named],
        "spectra": [each.shift.spectra for each in named],
        "likely_sites": [";".join(likely_sites(each.shift)) for each in named],
        "unimod": [each.name for each in named],
        "searched": [may_add and each in chosen for each in named],
    }
    found.attach("mass_shifts.tsv", pd.DataFrame(columns))
    listed = ", ".join(map(str, enriched + common))
    if listed and may_add:
        found.notify(f"The unexplained spectra show {listed} (see mass_shifts.tsv), so these are searched for too.")
    elif listed:
        found.notify(
            f"The unexplained spectra show {listed} (see mass_shifts.tsv). The variable modifications were given, so "
            "they are kept; consider adding these."
        )
    return (common, enriched) if may_add else ([], [])


def _covered(modification: Modification, searched: tuple[Modification, ...]) -> bool:
    return any(
        abs(each.mass - modification.mass) < 0.01
        and each.terminus == modification.terminus
        and (not each.residues or set(modification.residues) & set(each.residues))
        for each in searched
    )
