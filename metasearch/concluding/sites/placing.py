"""Placing the modifications of a result's matches on their sites."""

from functools import partial

import numpy as np
import pandas as pd

from metasearch.concluding.sites.forms import DEAMIDATION
from metasearch.concluding.sites.table import COLUMNS, REVISED, site_table
from metasearch.host.kinds.quantifier import Identified
from metasearch.host.registry import Registry
from metasearch.model.proteins import Proteins
from metasearch.model.results import Results, amended, listed_rows
from metasearch.scheduling.code_version import CodeVersion
from metasearch.scheduling.over_matches import measure_matches
from metasearch.scheduling.packing import Stored
from metasearch.scheduling.scheduler import Scheduler


def with_sites(results: Results, scheduler: Scheduler, revise_forms: bool = False) -> Results:
    """Add the table of sites, best match first. It is empty for results without peaks.

    With `revise_forms`, each listed match is also changed to the modified form that fits its spectrum best.
    Deamidation then competes even if no pass has searched for it, unless the user has said which modifications there
    are.
    """
    is_open = revise_forms and "variable_mods" in (results.settings.widen or ()) and bool(results.settings.passes)
    is_searched = any(abs(each.mass - DEAMIDATION.mass) < 0.002 for each in results.modifications)
    added = [str(DEAMIDATION)] if is_open and not is_searched else []
    competing = amended(results, summary=results.summary | {"forms": {"modifications": added}}) if added else results
    with scheduler.timed("sites"):
        table = _sites_and_revisions(competing, revise_forms, scheduler)
    revised, sites = table[table["modification"].isna()].set_index("candidate"), table.dropna(subset="modification")
    sites = sites[COLUMNS].astype(dict.fromkeys(("position", "possible_sites"), np.int64)).reset_index(drop=True)
    if revised.empty:
        return amended(results, sites=sites)
    tables = {"psms": results.psms.copy(deep=False), "coisolated": results.coisolated.copy(deep=False)}
    for own in tables.values():
        is_revised = own["candidate"].isin(revised.index)
        for name in REVISED:
            own.loc[is_revised, name] = revised.loc[own["candidate"][is_revised], name].astype(own[name].dtype).array
    record = {"modifications": added * bool((sites["modification"] == DEAMIDATION.name).any()), "revised": len(revised)}
    return amended(results, **tables, sites=sites, summary=results.summary | {"forms": record})


def _sites_and_revisions(results: Results, revise_forms: bool, scheduler: Scheduler) -> pd.DataFrame:
    found = []
    if results.has_peaks:
        measure = partial(_in_block, scheduler.workspace.share(results.sequences), revise_forms)
        rows, code = listed_rows(results.matches, results.settings.fdr), CodeVersion.of([], scheduler.registry)
        found = [
            own for own in measure_matches("Placing sites", measure, code, results, rows, scheduler).tables if len(own)
        ]
    return pd.concat(found).sort_index(kind="stable", ignore_index=True) if found else pd.DataFrame(columns=COLUMNS)


def _in_block(proteins: Stored[Proteins | None], revise: bool, found: Identified, registry: Registry) -> pd.DataFrame:
    return site_table(found, proteins.load(), revise)
