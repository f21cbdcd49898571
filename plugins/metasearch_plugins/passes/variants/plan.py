"""Which variants to search for, and among which proteins."""

from typing import Any

import numpy as np
import pandas as pd

from metasearch.plugin import Array, Findings, Modification, Pass, Queries
from metasearch.plugin.isobaric import LABELS
from metasearch_plugins.passes.affordable import affordable_proteins
from metasearch_plugins.passes.variants.naming import ExplainedShift, likely_sites, name_shift
from metasearch_plugins.passes.variants.survey import survey_shifts

_EXPLAINED = 0.95
_MOST_MODIFICATIONS = 8
_FEWEST_PEPTIDES = 2
_WORTH_SEARCHING = 0.0005
_ENRICHED, _ENRICHED_PEPTIDES = 0.03, 8
"""A modification in this share of all the spectra was enriched for, so its proteins may have no other peptide."""
# Variants are rare, so they are seen only of abundant proteins, and a search of the rest would be wasted.
_FORMS_WITH_MODIFICATIONS, _FORMS_WITH_MORE_MISSED, _FORMS_WHEN_SEMI, _FORMS_WHEN_ENRICHED = 1e7, 5e5, 3e6, 4e8
_MANY_UNEXPLAINED, _RAGGED, _FEWEST_SHORTENED = 0.1, 0.02, 5
"""The first two are shares of all the spectra."""
_TRIAL_SPECTRA, _TRIAL_FORMS = 1000, 1e6
_MORE_MISSED = 4
_RANKS = 3


class Variants(Pass):
    """Surveys the unexplained spectra for mass shifts; searches for those, and for irregular cleavage."""

    name = "variants"
    by_block = True
    by_default = True

    def survey(self, found: Findings) -> dict[str, Any]:
        rows = _unexplained(found)
        common, enriched, shortened = _modifications(found, rows) if len(rows) else ([], [], 0.0)
        return {"common": common, "enriched": enriched, "ragged": _has_ragged_ends(found, rows, shortened)}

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
        if semi := _semi_specific(found):
            is_ragged = found.surveyed["ragged"]
            planned.append(queries(_FORMS_WHEN_ENRICHED if is_ragged else _FORMS_WHEN_SEMI, is_ragged, **semi))
        tags = tuple(mod for mod in first.fixed_mods if any(abs(mod.mass - each.mass) < 0.02 for each in LABELS))
        if tags and "variable_mods" in found.widen:
            fixed, variable = tuple(mod for mod in first.fixed_mods if mod not in tags), (*first.variable_mods, *tags)
            planned.append(
                queries(_FORMS_WITH_MORE_MISSED, fixed_mods=fixed, variable_mods=variable, max_variable_mods=3)
            )
        return planned


def _unexplained(found: Findings) -> Array:
    return np.flatnonzero((found.explained < _EXPLAINED) & (np.diff(found.spectra.offsets) > 0))


def _semi_specific(found: Findings) -> dict[str, Any]:
    """The changes, if they are allowed. Short pieces have too few shuffles to be matched by as many decoys."""
    first = found.search
    limits = {"min_length": max(first.min_length, 7), "missed_cleavages": min(first.missed_cleavages, 1)}
    return {"specificity": "semi"} | limits if "specificity" in found.widen and first.specificity == "full" else {}


def _has_ragged_ends(found: Findings, rows: Array, shortened: float) -> bool:
    """Whether so many peptides have an end that the enzyme did not make, that proteins may have no other."""
    if not (semi := _semi_specific(found)) or len(rows) < _MANY_UNEXPLAINED * len(found.spectra):
        return False
    if shortened < _RAGGED:
        sample, search = rows[:: -(-len(rows) // _TRIAL_SPECTRA)], found.search.model_copy(update=semi | {"ranks": 1})
        abundant = affordable_proteins(found, search, _TRIAL_FORMS)
        sure = found.try_out([Queries(spectra=sample, search=search, proteins=abundant)]).query("probability > 0.9")
        known = found.matches[["spectrum", "peptidoform"]].merge(sure)
        if len(sure) - len(known) < max(_RAGGED * len(found.spectra) * len(sample) / len(rows), _ENRICHED_PEPTIDES):
            return False
    found.notify(
        "Many peptides have an end that the enzyme did not make, so the unexplained spectra are searched "
        "semi-specifically in the whole FASTA, which takes longer. To keep the enzyme's rule, give --enzyme."
    )
    return True


def _modifications(found: Findings, rows: Array) -> tuple[list[Modification], list[Modification], float]:
    """Those to search for in the found proteins, those to search for in all, and the share of the spectra whose peptide
    lacks a residue. Writes the survey's table."""
    survey = survey_shifts(found, rows)
    named = [name_shift(shift, found.search) for shift in survey.shifts]
    common: list[Modification] = []
    enriched: list[Modification] = []
    chosen: list[ExplainedShift] = []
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
    lacking = sum(each.shift.spectra for each in named if each.name.startswith("(one less"))
    shortened = lacking / survey.share_surveyed / len(found.spectra) * (lacking >= _FEWEST_SHORTENED)
    return (common, enriched, shortened) if may_add else ([], [], shortened)


def _covered(modification: Modification, searched: tuple[Modification, ...]) -> bool:
    return any(
        abs(each.mass - modification.mass) < 0.01
        and each.terminus == modification.terminus
        and (not each.residues or set(modification.residues) & set(each.residues))
        for each in searched
    )
