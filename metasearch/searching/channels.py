"""Searching each channel of a SILAC or dimethyl label separately, with that label as a fixed modification.

As variable modifications, labels would count towards `max_variable_mods`, and multiply the peptidoforms to be tried.
"""

from metasearch.chemistry.mass_labels import MassLabel
from metasearch.chemistry.modification import Modification
from metasearch.model.search_settings import SearchSettings

_ROOM_FOR_LABELS = 4


def by_channel(search: SearchSettings) -> list[SearchSettings]:
    """Return the settings of the searches that together cover every channel. Without a label, that is `search`
    alone."""
    label = MassLabel.among(search.fixed_mods, search.variable_mods)
    if label is None or (label.name == "SILAC" and search.max_variable_mods >= _ROOM_FOR_LABELS):
        return [search]
    fixed, variable = (
        tuple(each for each in own if not label.is_part(each)) for own in (search.fixed_mods, search.variable_mods)
    )
    apart = [
        search.model_copy(update={"fixed_mods": (*fixed, *_one_for_each_site(own)), "variable_mods": variable})
        for _, own in label.channels
    ]
    # A cell can put light and heavy residues into one peptide, which a reagent cannot. So SILAC keeps the search with
    # variable labels.
    return [search, *apart[1:]] if label.name == "SILAC" else apart


def _one_for_each_site(modifications: tuple[Modification, ...]) -> list[Modification]:
    by_site: dict[tuple[object, ...], list[Modification]] = {}
    for each in modifications:
        by_site.setdefault((each.residues, each.terminus), []).append(each)
    sums = ((own[0], round(sum(each.mass for each in own), 6), len(own)) for own in by_site.values())
    return [
        first if count == 1 else Modification(f"{mass:+}", mass, first.residues, first.terminus)
        for first, mass, count in sums
    ]
