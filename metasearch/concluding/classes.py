"""Class-specific FDR: a separate error rate for each subset of the matches that users may look at on its own.

A class is the matches of one search pass that have the same kinds of variable modification.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.naming import ModificationNames
from metasearch.model.fdr import monotone_rates


def match_classes(matches: pd.DataFrame, names: ModificationNames, fixed: Collection[Modification]) -> pd.Series:
    """Return the class of each match: its pass, followed by the names of its variable modifications.

    Examples are "first" and "variants Oxidation Phospho". Isotope labels are ignored.
    """

    def kinds(form: str) -> str:
        own = {each.name for each in names.shifts(form) if each.searched not in fixed}
        return "".join(f" {name}" for name in sorted(own) if not name.startswith("Label:"))

    forms = matches["peptidoform"]
    return (matches["pass"] + forms.map({form: kinds(form) for form in forms.unique()}).astype("str")).astype("str")


def class_q_values(classes: Array, ranked: pd.DataFrame) -> Array:
    """Return each match's q-value within its class, estimated from the decoys of that class alone.

    `ranked` has the columns is_decoy, score and q_value, best first, and `classes` has one entry for each of its rows.
    """
    result, is_decoy, scores = np.full(len(ranked), np.nan), ranked["is_decoy"].to_numpy(), ranked["score"].to_numpy()
    for rows in pd.Series(classes).groupby(classes).indices.values():
        result[rows] = monotone_rates(is_decoy[rows], np.append(np.diff(scores[rows]) != 0, True))
    return np.where(ranked["q_value"].notna(), result, np.nan)
