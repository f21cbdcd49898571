"""Detecting SILAC and dimethyl labels and their channels, from how many matches each labelled form gives."""

import numpy as np

from metasearch.chemistry.mass_labels import DIMETHYL_FORMS, SILAC_FORMS
from metasearch.chemistry.peptides import Peptides
from metasearch.chemistry.stacking import Modifications
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra
from metasearch.searching.trial.trial_search import TrialSearch

HEAVY_SILAC = (SILAC_FORMS[2], SILAC_FORMS[4])
_LEAST_SHARE, _FEWEST = 0.08, 5
_MOST_CHANNELS = 3


def fixed_and_variable(
    trial: TrialSearch, spectra: Spectra, plain: SearchSettings, guessed: Modifications
) -> tuple[Modifications, Modifications]:
    """Return the fixed and the variable label modifications to search with.

    The label is fixed if one channel is found, and variable if several are. `plain` is the search settings without any
    label. `guessed` is the label of the best trial search (empty for none), and `trial` searches only the proteins that
    were found with it.
    """

    def matches(**labels: Modifications) -> Peptides:
        search = plain.model_copy(update={key: getattr(plain, key) + own for key, own in labels.items()})
        return trial.run(spectra, search).peptides

    if guessed in DIMETHYL_FORMS:
        counts = {form: len(matches(fixed_mods=form)) for form in DIMETHYL_FORMS}
        commonest = sorted(counts, key=counts.__getitem__)[-_MOST_CHANNELS:]
        seen = [form for form in DIMETHYL_FORMS if form in commonest and _is_common(counts[form], sum(counts.values()))]
        return (guessed, ()) if len(seen) < 2 else ((), tuple(each for form in seen for each in form))
    peptides, heavy, has_light = matches(variable_mods=SILAC_FORMS), [], False
    for residue in "KR":
        shifts = peptides.deltas[peptides.residues == ord(residue)]
        uses = {each: np.sum(np.abs(shifts - each.mass) < 0.01) for each in SILAC_FORMS if each.residues == residue}
        most_used = sorted(uses, key=uses.__getitem__)[1 - _MOST_CHANNELS :]
        own = [each for each in uses if each in most_used and _is_common(uses[each], len(shifts))]
        has_light |= bool(own) and (len(own) > 1 or _is_common(np.sum(shifts == 0), len(shifts)))
        heavy += own
    return ((), tuple(heavy)) if has_light else (tuple(heavy), ())


def _is_common(count: int, total: int) -> bool:
    return bool(count >= max(_LEAST_SHARE * total, _FEWEST))
