"""Rounding a table's numbers to the digits that mean something."""

import numpy as np
import pandas as pd

from metasearch.arrays import Array

# The decimals, or else the significant digits, that a column keeps, by the last word of its name.
_DECIMALS = {"mz": 5, "mass": 5, "time": 3, "ppm": 2, "coverage": 3, "share": 3}
_DIGITS = {"pep": 4, "probability": 4}
_OTHER_DIGITS, _Q_VALUE_DIGITS, _THRESHOLD_DIGITS = 6, 4, 3
_LARGEST_EXACT_POWER = 22


def rounded(table: pd.DataFrame, fdr: float | None = None) -> pd.DataFrame:
    """Return the table with its floating-point columns rounded for output.

    Masses, times, errors and probabilities are recognised by their column's name; other numbers keep six significant
    digits. Rounding never moves a q-value onto or across `fdr`, or any threshold with up to three significant digits.
    """
    table = table.copy(deep=False)
    for position, (name, dtype) in enumerate(table.dtypes.items()):
        if isinstance(dtype, np.dtype) and dtype.kind == "f":
            table.isetitem(position, _column(str(name), table.iloc[:, position].to_numpy(np.float64), fdr))
    return table


def _column(name: str, values: Array, fdr: float | None) -> Array:
    if name.endswith("q_value"):
        return _q_values(values, fdr)
    ending = name.rpartition("_")[2]
    if ending in _DECIMALS:
        return np.round(values, _DECIMALS[ending]) + 0.0  # the sum turns -0 into 0
    return significant(values, _DIGITS.get(ending, _OTHER_DIGITS))


def _q_values(values: Array, fdr: float | None) -> Array:
    """Round q-values to four significant digits, or to more where the result would reach a likely threshold.

    Rounding cannot jump over a number that has fewer digits than its result, but it may land on one.
    """
    result, open_rows = values.copy(), np.flatnonzero(np.isfinite(values))
    nearest = significant(values, _THRESHOLD_DIGITS)
    for digits in range(_Q_VALUE_DIGITS, 16):
        exact, threshold = values[open_rows], nearest[open_rows]
        short = significant(exact, digits)
        safe = np.sign(short - threshold) == np.sign(exact - threshold)
        if fdr is not None:
            safe &= np.sign(short - fdr) == np.sign(exact - fdr)
        result[open_rows[safe]] = short[safe]
        open_rows = open_rows[~safe]
    return result


def significant(values: Array, digits: int) -> Array:
    """Round to `digits` significant digits. Each result is the double nearest to that decimal, so it prints as such."""
    result = values.copy()
    rows = np.flatnonzero(np.isfinite(values) & (values != 0))
    decimals = digits - 1 - np.floor(np.log10(np.abs(values[rows])))
    exact = decimals <= _LARGEST_EXACT_POWER
    scale = 10.0 ** decimals[exact].clip(min=0)
    result[rows[exact]] = np.rint(values[rows[exact]] * scale) / scale
    result[rows[~exact]] = [float(f"{value:.{digits}g}") for value in values[rows[~exact]].tolist()]
    return result
