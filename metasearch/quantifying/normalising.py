"""Normalisation for unequal loading, on the assumption that most ions have the same amount in every sample."""

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.quantifying.profiles import Measurements

_ROUNDS, _SHIFTS = 5, 15
_FEWEST_FOR_A_MODE = 30
_IONS_IN_A_BIN, _MOST_BINS = 500, 8
_WIDTH = 1.5
_QUIET, _MOST_OVER_QUIET = 0.4, 4.0


def normalisation_factors(measured: Measurements) -> Array:
    """Return the log2 normalisation factor to subtract from each measurement.

    In a column (a run, channel or sample) with many ions the factor depends on intensity, since weak and strong signals
    do not change by the same ratio. It is 0 in a column that shares no ion with another.
    """
    ion, column, value = measured.ion, measured.column, measured.value
    count, correction = np.bincount(ion)[ion], np.zeros(len(value))
    by_column = [rows for rows in pd.Series(column).groupby(column).indices.values() if (count[rows] > 1).any()]
    for turn in range(_ROUNDS if by_column else 0):
        total = np.bincount(ion, value - correction)
        is_steady = _steady(ion, value - correction - total[ion] / count, count) if turn else count > 1
        for rows in by_column:
            own, level = value[rows] - correction[rows], total[ion[rows]] / count[rows]
            used = is_steady[rows] if is_steady[rows].sum() >= _FEWEST_FOR_A_MODE else count[rows] > 1
            excess = (own - level)[used] * count[rows][used] / (count[rows][used] - 1)
            shift = _trend(level[used], excess, level) if turn >= _ROUNDS - 2 else _commonest(excess)
            correction[rows] += shift
            total[ion[rows]] -= shift
        shifts = [np.median(correction[rows]) for rows in by_column]
        correction[np.concatenate(by_column)] -= np.mean(shifts)
    return correction


def _steady(ion: Array, deviation: Array, count: Array) -> Array:
    """Return whether each measurement is of a stable ion: one that varies little more between columns than the least
    variable ions do, whose variation is taken to be noise."""
    variance = np.bincount(ion, deviation**2)[ion] / (count - 1).clip(min=1)
    return (count > 1) & (variance <= _MOST_OVER_QUIET * np.quantile(variance[count > 1], _QUIET))


def _trend(level: Array, excess: Array, wanted: Array) -> Array:
    bins = np.array_split(np.argsort(level), np.clip(len(level) // _IONS_IN_A_BIN, 1, _MOST_BINS))
    return np.interp(wanted, [np.median(level[rows]) for rows in bins], [_commonest(excess[rows]) for rows in bins])


def _commonest(values: Array) -> float:
    """Return the mode of the values: the centre of the main peak of their distribution.

    A median would be biased if, say, a third of the ions all changed in one direction.
    """
    if len(values) < _FEWEST_FOR_A_MODE:
        return float(np.median(values))
    values, half = np.sort(values), len(values) // 2
    start = int(np.argmin(values[half:] - values[: len(values) - half]))
    centre, width = float(np.median(values[start : start + half + 1])), _WIDTH * (values[start + half] - values[start])
    for _ in range(_SHIFTS if width > 0 else 0):
        centre = float(np.average(values, weights=np.maximum(1 - ((values - centre) / width) ** 2, 0) ** 2))
    return centre
