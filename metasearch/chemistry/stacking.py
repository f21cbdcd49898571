"""Rewriting modifications that share a site into a form that any engine can search.

An isotope label changes a residue's atoms, not its chemistry, so it adds to any other modification there. Engines allow
only one fixed and one variable shift on a site, and are therefore given the sums.
"""

import re
from dataclasses import replace
from functools import cache

from metasearch.chemistry.modification import Modification
from metasearch.chemistry.unimod import unimod_entries

Modifications = tuple[Modification, ...]

_LABEL_NAME = re.compile(r"Label:(\d+[A-Z][a-z]?\(\d+\))+")
_RING_CLOSURES = (-17.026549, -18.010565)  # the losses of ammonia and water that form pyroglutamate
_ROUNDING = 0.006  # a mass may be typed with two decimals


def is_isotope_label(modification: Modification) -> bool:
    """Return whether the modification only exchanges atoms for heavier isotopes.

    A modification that is given as a mass is compared with the masses of Unimod's isotope labels.
    """
    if modification.name[:1] not in "+-":
        return bool(_LABEL_NAME.fullmatch(modification.name))
    return any(abs(modification.mass - mass) < _ROUNDING for mass in _label_masses())


def can_share_a_site(one: Modification, other: Modification) -> bool:
    """Return whether the two can add up on one site: exactly one is an isotope label, and their termini agree."""
    same_place = (one.terminus, one.protein_terminal) == (other.terminus, other.protein_terminal)
    label, rest = (one, other) if is_isotope_label(one) else (other, one)
    return same_place and is_isotope_label(label) and not (is_isotope_label(rest) or rest.name.startswith("Label:"))


def summed_fixed(fixed: Modifications) -> Modifications:
    """Return the fixed modifications with at most one on each site: two that share a site are replaced by their sum."""
    sums = _sums(fixed)

    def rest(modification: Modification) -> list[Modification]:
        taken = [each.residues for each in sums if each.terminus == modification.terminus]
        residues = "".join(residue for residue in modification.residues if residue not in "".join(taken))
        is_left = residues if modification.residues else "" not in taken
        return [replace(modification, residues=residues)] if is_left else []

    return (*(part for modification in fixed for part in rest(modification)), *sums)


def with_labelled_forms(variable: Modifications) -> Modifications:
    """Return the variable modifications, plus the sum of each isotope label and each other modification of its site.

    A sum that is already listed is not added again. In a search, a sum counts as one modification.
    """

    def is_listed(wanted: Modification) -> bool:
        alike = (each for each in variable if each.terminus == wanted.terminus)
        return any(abs(each.mass - wanted.mass) < 1e-3 and set(wanted.residues) <= set(each.residues) for each in alike)

    sums = [each.mass for each in _sums(variable)]
    parts = tuple(each for each in variable if not any(abs(each.mass - mass) < 1e-3 for mass in sums))
    return (*variable, *(each for each in _sums(parts) if not is_listed(each)))


def displaced_label(variable: Modification, residue: str, fixed: Modifications) -> float:
    """Return the mass of the fixed label (such as TMT) that `variable` displaces on this residue, or 0 if none.

    A label is displaced when both need the same amine: the N-terminus, or the side chain of lysine. An isotope label
    displaces nothing. Nor does a loss that is given as a mass, which is taken to be the difference from the label
    already, unless it is the loss that forms pyroglutamate.
    """
    is_difference = variable.name[0] == "-" and not any(
        abs(variable.mass - mass) < _ROUNDING for mass in _RING_CLOSURES
    )
    labels = [each for each in fixed if each.mass > 0 and not is_isotope_label(each)]
    if variable.terminus == "N":
        labels = [each for each in labels if each.terminus == "N" and not (each.residues or each.protein_terminal)]
    else:
        labels = [
            each
            for each in labels
            if residue == "K" and "K" in each.residues and not (each.terminus or variable.terminus)
        ]
    return 0.0 if is_isotope_label(variable) or is_difference else sum(each.mass for each in labels)


def in_place_of_labels(variable: Modifications, fixed: Modifications) -> Modifications:
    """Return the variable modifications, with the mass of any fixed label that one displaces subtracted from it.

    Engines add a variable shift to the fixed one, so they must be given the difference.
    """
    given = []
    for each in variable:
        by_label: dict[float, str] = {}
        for residue in each.residues or [""]:
            label = displaced_label(each, residue, fixed)
            by_label[label] = by_label.get(label, "") + residue
        given += [
            replace(each, mass=round(each.mass - label, 6), residues=own) if label else replace(each, residues=own)
            for label, own in by_label.items()
        ]
    return tuple(each for each in given if abs(each.mass) > _ROUNDING / 100)


def with_selenocysteine(fixed: Modifications, variable: Modifications) -> tuple[Modifications, Modifications]:
    """Return the fixed and the variable modifications, with those that alkylate cysteine extended to selenocysteine.

    What the user has specified for selenocysteine (U) takes precedence.
    """

    named = [each for each in fixed + variable if "U" in each.residues and not is_isotope_label(each)]
    if any(each in fixed for each in named):
        return fixed, variable

    def reacts(each: Modification) -> bool:
        alkylates = "C" in each.residues and not each.terminus and each.mass > 0 and not is_isotope_label(each)
        return alkylates and not any(abs(each.mass - other.mass) < _ROUNDING for other in named)

    return (
        (*fixed, *(replace(each, residues="U") for each in fixed if reacts(each))),
        tuple(replace(each, residues=each.residues + "U") if reacts(each) else each for each in variable),
    )


def _sums(modifications: Modifications) -> list[Modification]:
    sums = []
    for label in filter(is_isotope_label, modifications):
        for other in modifications:
            residues = "".join(residue for residue in label.residues if residue in other.residues)
            if can_share_a_site(label, other) and (residues or not (label.residues or other.residues)):
                mass = round(label.mass + other.mass, 6)
                name = f"{mass:+}" if {label.name[0], other.name[0]} & set("+-") else f"{label.name}+{other.name}"
                sums.append(replace(label, name=name, mass=mass, residues=residues))
    return sums


@cache
def _label_masses() -> list[float]:
    return [entry.mass for entry in unimod_entries() if _LABEL_NAME.fullmatch(entry.name)]
