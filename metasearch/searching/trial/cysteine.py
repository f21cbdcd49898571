"""What was done to cysteine, from the forms in which it is found."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from metasearch.chemistry.modification import Modification
from metasearch.searching.trial.trial_search import TrialMatches

CARBAMIDOMETHYL = Modification("Carbamidomethyl", 57.021464, "C")
_REAGENTS = (
    CARBAMIDOMETHYL,
    Modification("Methylthio", 45.987721, "C"),
    Modification("Propionamide", 71.037114, "C"),
    Modification("Nethylmaleimide", 125.047679, "C"),
)
# Each lies within a dalton of another form. Dehydro is half of a disulfide bond within the peptide.
_FOR_ACCURATE_PRECURSORS = (Modification("Carboxymethyl", 58.005479, "C"), Modification("Dehydro", -1.007825, "C"))

_ENOUGH = 5
_COMPLETE, _WORTH_SEARCHING = 0.8, 0.1

Tally = Counter[Modification | None]
"""Matches by the form of their cysteines. None is unmodified."""


def possible_forms(accurate_precursors: bool) -> tuple[Modification, ...]:
    return _REAGENTS + _FOR_ACCURATE_PRECURSORS if accurate_precursors else _REAGENTS


def tally(matches: TrialMatches, forms: Sequence[Modification]) -> Tally:
    peptides = matches.peptides
    sites = np.flatnonzero(peptides.residues == ord("C"))
    owners = np.searchsorted(peptides.offsets, sites, side="right")
    holders = {
        form: set(owners[np.abs(peptides.deltas[sites] - (form.mass if form else 0.0)) < 0.01].tolist())
        for form in (None, *forms)
    }
    # A sample meets one reagent. Two on a peptide stand in for something else, such as three of a third.
    reagents = Counter(owner for form in forms if form.mass > 0 for owner in holders[form])
    return Counter({form: sum(reagents[owner] < 2 for owner in own) for form, own in holders.items()})


def is_complete(counts: Tally, form: Modification | None) -> bool:
    return counts.total() >= _ENOUGH and counts[form] >= _COMPLETE * counts.total()


def fixed_and_variable(counts: Tally) -> tuple[tuple[Modification, ...], tuple[Modification, ...]]:
    """With too few cysteines to judge, the usual reagent is assumed."""
    ((commonest, most),) = counts.most_common(1)
    if most < _ENOUGH and not is_complete(counts, commonest):  # wrong matches scatter over the forms
        return (CARBAMIDOMETHYL,), ()
    if commonest and commonest.mass > 0 and is_complete(counts, commonest):
        return (commonest,), ()
    seen = (form for form, count in counts.most_common() if form and count >= max(_WORTH_SEARCHING * counts.total(), 2))
    return (), tuple(seen)
