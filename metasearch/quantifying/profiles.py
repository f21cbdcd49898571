"""Estimating one amount for each protein and sample from the intensities of the protein's ions.

On a log scale, an intensity is its ion's response plus the protein's amount in the sample. Both are fitted by
iteratively reweighted least squares, so the time grows only with the number of measurements. Weak signals, erratic ions
and single outliers get less weight, and a sample in which no ion was measured gets no value.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array

_ROUNDS, _STEPS = 6, 8
_FREEDOM = 3.0
"""The degrees of freedom of the Student's t distribution from which the weights are derived."""
_PRIOR_VALUES = 4.0
"""An ion's own variance is shrunk towards the usual variance at its intensity, which has the weight of this many
measurements."""
_LEAST_VARIANCE = 1e-4
_FEWEST_IN_A_BIN, _MOST_BINS = 200, 20
_USUAL_SPREAD, _WORST_SQUARE = 0.3, 25.0


@dataclass(frozen=True)
class Measurements:
    """Intensities in long format: three parallel arrays with the ion, the column (such as a sample) and the log2
    intensity of each measurement."""

    ion: Array
    column: Array
    value: Array

    def take(self, rows: Array) -> "Measurements":
        return Measurements(self.ion[rows], self.column[rows], self.value[rows])


def profiles(measured: Measurements, owner_of_ion: Array, shape: tuple[int, int]) -> Array:
    """Return the amounts in linear scale, with a row for each owner (such as a protein) and a column for each column.

    An amount is the sum of the fitted intensities of the owner's ions in that column, or NaN if none was measured
    there.
    """
    result = np.full(shape, np.nan)
    if not len(measured.ion):
        return result
    ions, ion = np.unique(measured.ion, return_inverse=True)
    cells, cell = np.unique(owner_of_ion[measured.ion] * shape[1] + measured.column, return_inverse=True)
    response, amount = _fitted(ion, cell, measured.value)
    # Columns that share no ion, even through other columns, cannot be put on one scale. Each connected set of columns
    # therefore sums only the ions that were measured in it.
    part_of_ion, part_of_cell = _connected(ion, cell, len(ions), len(cells))
    result.flat[cells] = np.exp2(amount) * np.bincount(part_of_ion, np.exp2(response))[part_of_cell]
    return result


def _fitted(ion: Array, cell: Array, value: Array) -> tuple[Array, Array]:
    response = _medians(ion, value)
    for _ in range(3):
        amount = _medians(cell, value - response[ion])
        response = _medians(ion, value - amount[cell])
    # A cell is one owner in one column. The only value of an ion or of a cell is fitted exactly, and so says nothing
    # about the variance.
    freedom = (1 - 1 / np.bincount(ion))[ion] * (1 - 1 / np.bincount(cell))[cell]
    for _ in range(_ROUNDS):
        residual = value - response[ion] - amount[cell]
        usual = _variance_by_intensity(response[ion] + amount[cell], residual, freedom)
        capped = np.minimum(residual**2 / usual, _WORST_SQUARE)
        own = (np.bincount(ion, capped) + _PRIOR_VALUES) / (np.bincount(ion, freedom) + _PRIOR_VALUES)
        variance = usual * np.maximum(own, 1)[ion]
        weight = 1 / (variance * (_FREEDOM + residual**2 / variance))
        by_ion, by_cell = np.bincount(ion, weight), np.bincount(cell, weight)
        for _ in range(_STEPS):
            amount = np.bincount(cell, weight * (value - response[ion])) / by_cell
            response = np.bincount(ion, weight * (value - amount[cell])) / by_ion
    return response, amount


def _variance_by_intensity(level: Array, residual: Array, freedom: Array) -> Array:
    telling = np.flatnonzero(freedom >= 0.5)
    if len(telling) < _FEWEST_IN_A_BIN:
        return np.full(len(level), _USUAL_SPREAD**2)
    telling = telling[np.argsort(level[telling])]
    bins = np.array_split(telling, min(len(telling) // _FEWEST_IN_A_BIN, _MOST_BINS))
    centres = [np.median(level[rows]) for rows in bins]
    spreads = [np.quantile(np.abs(residual[rows]) / np.sqrt(freedom[rows]), 0.68) for rows in bins]
    return np.maximum(np.interp(level, centres, spreads) ** 2, _LEAST_VARIANCE)


def _medians(groups: Array, values: Array) -> Array:
    return pd.Series(values).groupby(groups).median().to_numpy()


def _connected(ion: Array, cell: Array, ions: int, cells: int) -> tuple[Array, Array]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(ion), np.bool_), (ion, ions + cell)), shape=(ions + cells,) * 2)
    part = connected_components(links, directed=False)[1]
    return part[:ions], part[ions:]
