"""Fit the retention prior again, and overwrite the shipped file: python -m training.retention

Each table has its own time scale and chromatography, so each gets its own output of one shared network.
"""

import numpy as np
import pandas as pd

from metasearch.plugin import Array, Peptides, kernel
from metasearch_plugins.features.retention_prior import (
    FILE,
    LETTER,
    ROWS_PER_RESIDUE,
    TABLE_ROWS,
    RetentionNetwork,
    index_and_terms,
    known_shifts,
    sum_rows,
    trend_basis,
)
from training.retention_tables import read_tables

_SEED = 1
_POOLED_UNITS, _DENSE_UNITS = 160, 96
_EPOCHS, _BATCH, _WARM_UP_STEPS = 36, 256, 300
_LEARNING_RATE, _WEIGHT_DECAY = 0.003, 0.12
_HUBER_WIDTH = 0.03
_HIDDEN_TERMS = 8


@kernel
def _table_gradient(table: Array, letters: Array, shifts: Array, offsets: Array, of_pooled: Array) -> Array:
    gradient = np.zeros_like(table)
    summed, rows = np.empty(table.shape[1], np.float32), np.empty(ROWS_PER_RESIDUE, np.uint32)
    for peptide in range(len(of_pooled)):
        own = letters[offsets[peptide] : offsets[peptide + 1]]
        for at in range(len(own)):
            sum_rows(summed, rows, table, own, shifts[offsets[peptide] + at], at)
            for unit in range(len(summed)):
                summed[unit] = of_pooled[peptide, unit] * (summed[unit] > 0)
            for row in rows:
                for unit in range(len(summed)):
                    gradient[row, unit] += summed[unit]
    return gradient


def _gradients(network: RetentionNetwork, peptides: Peptides, table: Array, times: Array) -> RetentionNetwork:
    """Of Huber's loss, which the tables' wrong identifications do not sway."""
    pooled, first, second, outputs = network.layers(peptides)
    of_outputs, own = np.zeros_like(outputs), (np.arange(len(times)), table)
    of_outputs[own] = np.clip((outputs[own] - times) / _HUBER_WIDTH, -1, 1) / len(times)
    of_second = of_outputs @ network.readout.T * (second > 0)
    of_first = of_second @ network.second.T * (first > 0)
    encoded = LETTER[peptides.residues], known_shifts(peptides), peptides.offsets
    return RetentionNetwork(
        _table_gradient(network.table, *encoded, of_first @ network.first.T),
        pooled.T @ of_first,
        of_first.sum(axis=0),
        first.T @ of_second,
        of_second.sum(axis=0),
        second.T @ of_outputs,
        of_outputs.sum(axis=0),
    )


def _random_network(outputs: int, rng: np.random.Generator) -> RetentionNetwork:
    weights = (
        rng.normal(0, 0.03, (TABLE_ROWS, _POOLED_UNITS)),
        rng.normal(0, 0.5 / _POOLED_UNITS**0.5, (_POOLED_UNITS, _DENSE_UNITS)),
        np.zeros(_DENSE_UNITS),
        rng.normal(0, 1 / _DENSE_UNITS**0.5, (_DENSE_UNITS, _DENSE_UNITS)),
        np.zeros(_DENSE_UNITS),
        rng.normal(0, 1 / _DENSE_UNITS**0.5, (_DENSE_UNITS, 1)).repeat(outputs, axis=1),
        np.zeros(outputs),
    )
    return RetentionNetwork(*(each.astype(np.float32) for each in weights))


def fit(peptides: Peptides, table: Array, times: Array, rng: np.random.Generator) -> RetentionNetwork:
    """By AdamW, with a learning rate that falls linearly to zero."""
    network = _random_network(table.max() + 1, rng)
    means, squares = ([np.zeros_like(weights) for weights in network] for _ in range(2))
    order = np.concatenate([rng.permutation(len(times)) for _ in range(_EPOCHS)])
    steps = len(order) // _BATCH
    for step, rows in enumerate(order[: steps * _BATCH].reshape(steps, _BATCH), 1):
        rate = _LEARNING_RATE * min(step / _WARM_UP_STEPS, 1) * (1 - step / steps)
        gradients = _gradients(network, peptides.take(rows), table[rows], times[rows])
        for weights, gradient, mean, square in zip(network, gradients, means, squares, strict=True):
            # The small constant keeps unused rows from decaying to denormal numbers, which are slow.
            mean += 0.1 * (gradient + 1e-18 - mean)
            square += 0.01 * (gradient**2 + 1e-18 - square)
            weights -= rate * (mean / (np.sqrt(square) + 1e-8) + _WEIGHT_DECAY * weights)
    return network


def with_index_and_terms(network: RetentionNetwork, peptides: Peptides) -> RetentionNetwork:
    """Read out the tables' mean, then how they differ from it, then the last layer's main other directions."""
    hidden = network.layers(peptides)[2].astype(np.float64)
    centre, covariance = hidden.mean(axis=0), np.cov(hidden.T)
    index = network.readout.mean(axis=1, keepdims=True).astype(np.float64)
    index /= np.sqrt(index.T @ covariance @ index)
    without_index = np.eye(len(centre)) - index @ index.T @ covariance
    strength, directions = np.linalg.eigh(without_index.T @ covariance @ without_index)
    main = directions[:, -_HIDDEN_TERMS:] * 0.1 / np.sqrt(strength[-_HIDDEN_TERMS:])
    readout = np.hstack([index, without_index @ network.readout, without_index @ main])
    return network._replace(readout=readout.astype(np.float32), readout_bias=(-centre @ readout).astype(np.float32))


def save(network: RetentionNetwork, peptides: Peptides) -> None:
    index, terms = index_and_terms(network, peptides)
    trend = np.linalg.lstsq(trend_basis(index), terms)[0]
    np.savez_compressed(FILE, **network._asdict(), trend=trend)


def main() -> None:
    rows = read_tables()
    by_table = rows.groupby("table")["time"]
    times = ((rows["time"] - by_table.transform("mean")) / by_table.transform("std")).to_numpy(np.float32)
    peptides, table = Peptides.parse(rows["peptidoform"]), pd.factorize(rows["table"])[0]
    used = np.flatnonzero(rows["part"] == "training")
    network = fit(peptides.take(used), table[used], times[used], np.random.default_rng(_SEED))
    save(with_index_and_terms(network, peptides.take(used)), peptides.take(used))
    errors = np.abs(network.layers(peptides)[-1][np.arange(len(rows)), table] - times) * by_table.transform("std")
    print("Median error, on each table's own scale")
    print(errors.groupby([rows["table"], rows["part"]]).median().unstack().drop(columns="held out").round(3))


if __name__ == "__main__":
    main()
