"""Inferring how cysteine was alkylated, from the modifications that it has in the matches of a trial search."""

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
# Each of these is about one dalton from another form, so only accurate precursor masses tell them apart. Dehydro is
# half of a disulfide bond within the peptide.
_FOR_ACCURATE_PRECURSORS = (Modification("Carboxymethyl", 58.005479, "C"), Modification("Dehydro", -1.007825, "C"))

_ENOUGH = 5
_COMPLETE, _WORTH_SEARCHING = 0.8, 0.1

Tally = Counter[Modification | None]
"""The number of matches with each modification of cysteine. The key None stands for unmodified cysteine."""


def possible_forms(accurate_precursors: bool) -> tuple[Modification, ...]:
    return _REAGENTS + _FOR_ACCURATE_PRECURSORS if accurate_precursors else _REAGENTS


def tally(matches: TrialMatches, forms: Sequence[Modification]) -> Tally:
    """Count the matches that have an unmodified cysteine, and those that have a cysteine with each of the `forms`."""
    peptides = matches.peptides
    sites = np.flatnonzero(peptides.residues == ord("C"))
    owners = np.searchsorted(peptides.offsets, sites, side="right")
    holders = {
        form: set(owners[np.abs(peptides.deltas[sites] - (form.mass if form else 0.0)) < 0.01].tolist())
        for form in (None, *forms)
    }
    # A sample is treated with one reagent. A match with two different ones is not counted: their masses only add up to
    # something else, such as three cysteines with a third reagent.
    reagents = Counter(owner for form in forms if form.mass > 0 for owner in holders[form])
    return Counter({form: sum(reagents[owner] < 2 for owner in own) for form, own in holders.items()})


def is_complete(counts: Tally, form: Modification | None) -> bool:
    """Return whether there are enough matches to judge, and at least 80% of them have this form of cysteine."""
    return counts.total() >= _ENOUGH and counts[form] >= _COMPLETE * counts.total()


def fixed_and_variable(counts: Tally) -> tuple[tuple[Modification, ...], tuple[Modification, ...]]:
    """Return the fixed and the variable modifications of cysteine to search with.

    With too few cysteines to judge, fixed carbamidomethylation is assumed.
    """
    ((commonest, most),) = counts.most_common(1)
    if most < _ENOUGH and not is_complete(counts, commonest):  # wrong matches scatter over the forms
        return (CARBAMIDOMETHYL,), ()
    if commonest and commonest.mass > 0 and is_complete(counts, commonest):
        return (commonest,), ()
    seen = (form for form, count in counts.most_common() if form and count >= max(_WORTH_SEARCHING * counts.total(), 2))
    return (), tuple(seen)
