"""Searching the queries of a later pass."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array, batches
from metasearch.chemistry.tolerance import Tolerance
from metasearch.host.kinds.later_pass import Queries
from metasearch.model.database import Database
from metasearch.model.evidence import Evidence
from metasearch.model.hits import Hits
from metasearch.model.search_settings import SearchSettings
from metasearch.model.settings import Settings
from metasearch.model.spectra import Spectra
from metasearch.preparing.database.digestion import REQUIRED_TERMINI
from metasearch.searching.coordinator import Searcher

_MOST_AT_ONCE = 120_000
_HEAVIEST, _HIGHEST_CHARGE = 10_000.0, 9


def search_queries(
    searcher: Searcher, settings: Settings, spectra: Spectra, database: Database, queries: Sequence[Queries]
) -> list[Evidence]:
    """Run the searches that a pass asked for, and return the hits of each batch that was searched.

    The hits' `spectrum` is a row of `spectra`. The queries' `proteins` are rows of `database`.
    """
    answers = []
    for each in queries:
        searched = database if each.proteins is None else _with_twins(database, each.proteins)
        usable = np.flatnonzero(np.diff(spectra.offsets)[each.spectra] > 0)
        if not len(usable) or not len(searched.proteins):
            continue
        for part in batches(usable, _MOST_AT_ONCE):
            rows, moved = each.spectra[part], spectra.take(each.spectra[part])
            if each.precursor_mz is not None:
                moved.table["precursor_mz"] = each.precursor_mz[part]
            if each.charge is not None:
                moved.table["charges"] = 1 << each.charge
            answer = searcher.search(moved, searched, settings.changed(search=each.search))
            hits = {name: renumbered(own, rows) for name, own in answer.hits.items()}
            answers.append(replace(answer, spectra=spectra, database=database, hits=hits))
    return answers


def renumbered(hits: Hits, new_rows: Array) -> Hits:
    """Return the hits with each spectrum number i replaced by `new_rows[i]`."""
    return Hits(hits.table.assign(spectrum=new_rows[hits.table["spectrum"].to_numpy()]), hits.scores)


def joined_evidence(answers: Sequence[Evidence], spectra: Spectra, search: SearchSettings) -> Evidence:
    """Join the hits of several searches of `spectra`, as if one search with the settings `search` had found them."""
    hits = {}
    for name in dict.fromkeys(name for answer in answers for name in answer.hits):
        parts = [answer.hits[name] for answer in answers if name in answer.hits]
        parts = [part for part in parts if len(part.table)] or parts[:1]
        hits[name] = Hits(pd.concat([part.table for part in parts], ignore_index=True), parts[0].scores)
    return replace(answers[0], spectra=spectra, hits=hits, search=search)


def covering_settings(queries: Sequence[Queries], spectra: Spectra) -> SearchSettings:
    """Return search settings that are wide enough to allow every hit of the queries.

    A query may move a precursor, so the precursor tolerance is measured from the m/z that the file states.
    """
    searches = [each.search for each in queries]
    covering: dict[str, object] = {
        "specificity": min((each.specificity for each in searches), key=REQUIRED_TERMINI.__getitem__),
        "missed_cleavages": max(each.missed_cleavages for each in searches),
        "variable_mods": tuple(dict.fromkeys(mod for each in searches for mod in each.variable_mods)),
        "isotope_errors": tuple(sorted({error for each in searches for error in each.isotope_errors})),
    }
    stated = spectra.table["precursor_mz"].to_numpy()
    moves = [
        np.abs(each.precursor_mz - stated[each.spectra]).max(initial=0) * (each.charge or _HIGHEST_CHARGE)
        for each in queries
        if each.precursor_mz is not None
    ]
    if moves or len({each.precursor_tol for each in searches}) > 1:
        widest = max(each.precursor_tol.in_daltons(_HEAVIEST) for each in searches)
        covering["precursor_tol"] = Tolerance(widest + max(moves, default=0.0), "Da")
    return searches[0].model_copy(update=covering)


def _with_twins(database: Database, proteins: Array) -> Database:
    rows = np.flatnonzero(np.isin(database.twin, database.twin[proteins]))
    twin = np.searchsorted(rows, database.twin[rows])
    return replace(database, proteins=database.proteins.take(rows), kind=database.kind[rows], twin=twin)
