"""Making sure that no elution peak is assigned to two ions."""

import numpy as np
import pandas as pd

from metasearch.arrays import Array, ragged_ranges
from metasearch.chemistry.masses import ISOTOPE_STEP

_SAME_PPM = 5.0
_ISOTOPES_ABOVE = (1, 2)


def are_taken(peaks: pd.DataFrame, by: pd.DataFrame) -> Array:
    """Return whether each row of `peaks` is the same elution peak as a row of `by`, or an isotope peak of one."""
    taken = np.zeros(len(peaks), np.bool_)
    for isotopes in (0, *_ISOTOPES_ABOVE):
        taken[_pairs(peaks, by, isotopes)[0]] = True
    return taken


def first_claims(peaks: pd.DataFrame) -> pd.DataFrame:
    """Return `peaks` without the rows that repeat an earlier row's peak, or are an isotope peak of a more intense row.

    `peaks` must be sorted best first, so that the best ion gets a contested peak.
    """
    lost = np.zeros(len(peaks), np.bool_)
    for isotopes in (0, *_ISOTOPES_ABOVE):
        own, other = _pairs(peaks, peaks, isotopes)
        lost[own[(other < own) | (isotopes > 0)]] = True
    return peaks[~lost]


def _pairs(peaks: pd.DataFrame, others: pd.DataFrame, isotopes: int) -> tuple[Array, Array]:
    """Return the pairs of positions in `peaks` and in `others` where the first peak co-elutes with the second and lies
    `isotopes` isotope steps above it in m/z."""
    order = np.argsort(others["mz"].to_numpy())
    wanted = peaks["mz"].to_numpy() - isotopes * ISOTOPE_STEP / peaks["charge"].to_numpy()
    low, high = (
        np.searchsorted(others["mz"].to_numpy()[order], wanted * (1 + side * _SAME_PPM * 1e-6)) for side in (-1, 1)
    )
    own, other = np.repeat(np.arange(len(peaks)), high - low), order[ragged_ranges(low, high - low)[0]]

    def mine(name: str) -> Array:
        return peaks[name].to_numpy()[own]

    def theirs(name: str) -> Array:
        return others[name].to_numpy()[other]

    together = (theirs("start") <= mine("apex")) & (mine("apex") <= theirs("end"))
    together &= (mine("start") <= theirs("apex")) & (theirs("apex") <= mine("end"))
    together &= mine("faims_voltage") == theirs("faims_voltage")
    if isotopes:
        together &= (mine("charge") == theirs("charge")) & (theirs("intensity") >= mine("intensity"))
    return own[together], other[together]
