"""Two ions never have one peak."""

import numpy as np
import pandas as pd

from metasearch.arrays import Array, ragged_ranges
from metasearch.chemistry.masses import ISOTOPE_STEP

_SAME_PPM = 5.0
_ISOTOPES_ABOVE = (1, 2)


def are_taken(peaks: pd.DataFrame, by: pd.DataFrame) -> Array:
    """Whether each of `peaks` is one of `by`, or an isotope of one."""
    taken = np.zeros(len(peaks), np.bool_)
    for isotopes in (0, *_ISOTOPES_ABOVE):
        taken[_pairs(peaks, by, isotopes)[0]] = True
    return taken


def first_claims(peaks: pd.DataFrame) -> pd.DataFrame:
    """Of `peaks`, which come best first, those that are no better one's peak and no larger one's isotope."""
    lost = np.zeros(len(peaks), np.bool_)
    for isotopes in (0, *_ISOTOPES_ABOVE):
        own, other = _pairs(peaks, peaks, isotopes)
        lost[own[(other < own) | (isotopes > 0)]] = True
    return peaks[~lost]


def _pairs(peaks: pd.DataFrame, others: pd.DataFrame, isotopes: int) -> tuple[Array, Array]:
    """Positions in both, where a peak elutes with another and lies so many isotopes above it."""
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
