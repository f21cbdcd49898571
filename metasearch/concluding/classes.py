"""An error rate for each part of the list that users take alone: one pass, with one kind of modification."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.naming import ModificationNames
from metasearch.model.fdr import monotone_rates


def match_classes(matches: pd.DataFrame, names: ModificationNames, fixed: Collection[Modification]) -> pd.Series:
    """Such as "first" and "variants Oxidation Phospho". Isotope labels make no class."""

    def kinds(form: str) -> str:
        own = {each.name for each in names.shifts(form) if each.searched not in fixed}
        return "".join(f" {name}" for name in sorted(own) if not name.startswith("Label:"))

    forms = matches["peptidoform"]
    return (matches["pass"] + forms.map({form: kinds(form) for form in forms.unique()}).astype("str")).astype("str")


def class_q_values(classes: Array, ranked: pd.DataFrame) -> Array:
    """`ranked` has is_decoy, score and q_value, best first. Each class is judged by its own decoys alone."""
    result, is_decoy, scores = np.full(len(ranked), np.nan), ranked["is_decoy"].to_numpy(), ranked["score"].to_numpy()
    for rows in pd.Series(classes).groupby(classes).indices.values():
        result[rows] = monotone_rates(is_decoy[rows], np.append(np.diff(scores[rows]) != 0, True))
    return np.where(ranked["q_value"].notna(), result, np.nan)
