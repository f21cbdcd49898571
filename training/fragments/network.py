"""Trains the network: each peptide's ions share its height by a softmax, and Adam lowers the cross-entropy."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from metasearch.arrays import offsets_from, ragged_take
from metasearch.plugin import Array
from metasearch_plugins.features.intensities.kinds import NAMES, OUTPUT_OF, PREDICTED
from metasearch_plugins.features.intensities.listing import list_ions
from metasearch_plugins.features.intensities.network import HIDDEN, OUTPUTS, SLOTS, VALUES, Network, describe_bonds
from training.fragments.examples import Examples

_EPOCHS, _PEPTIDES_A_STEP = 24, 64
_MULTIPLY_CHARGED = [PREDICTED.index(name) for name in ("y++", "b++", "y+++")]
_RATE, _DECAY, _DROPOUT = 0.01, 0.02, 0.05


class Targets(NamedTuple):
    slots: Array
    heights: Array
    """By bond and output; NaN where the ion could not have been seen."""
    lengths: Array


def targets_of(sources: Sequence[Examples]) -> Targets:
    def parts() -> Iterator[Targets]:
        for source in sources:
            counts = np.isin(NAMES, source.kept_ions or PREDICTED)
            for batch in source.matches.batches():
                heights = np.full((len(batch.residues), OUTPUTS), np.nan, np.float32)
                ions = list_ions(batch, np.zeros_like(heights))
                heights[:, _MULTIPLY_CHARGED] = 0  # those that are not listed do not form
                heights[batch.offsets[1:] - 1] = np.nan
                own = counts[ions.kind]
                heights[ions.bond[own], OUTPUT_OF[ions.kind[own]]] = ions.height[own]
                in_trap = np.full(len(batch.charge), source.in_trap)
                yield Targets(describe_bonds(batch, in_trap), heights, np.diff(batch.offsets))

    return Targets(*map(np.concatenate, zip(*parts(), strict=True)))


def fit_network(targets: Targets, rng: np.random.Generator) -> Network:
    shapes = (SLOTS * VALUES, HIDDEN), (HIDDEN, OUTPUTS)
    network = Network(*(rng.normal(0, spread, shape).astype(np.float32) for spread, shape in zip((0.02, 0.1), shapes)))  # noqa: B905
    means, squares = ([np.zeros_like(table) for table in network] for _ in range(2))
    offsets, count = offsets_from(targets.lengths), len(targets.lengths)
    orders = (np.array_split(rng.permutation(count), count // _PEPTIDES_A_STEP) for _ in range(_EPOCHS))
    steps = [rows for order in orders for rows in order]
    for step, rows in enumerate(steps, 1):
        bonds, _ = ragged_take(offsets, rows)
        slopes = _slopes(network, Targets(targets.slots[bonds], targets.heights[bonds], targets.lengths[rows]), rng)
        rate = _RATE * min(step / 100, 1 - step / len(steps))
        for table, slope, mean, square in zip(network, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            table -= rate * (mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-2) + _DECAY * table)
    return network


def _slopes(network: Network, targets: Targets, rng: np.random.Generator) -> tuple[Array, Array]:
    kept = (rng.random(targets.slots.size, np.float32) > _DROPOUT) / np.float32(1 - _DROPOUT)
    starts = np.arange(0, targets.slots.size + 1, SLOTS)
    present = csr_array((kept, targets.slots.ravel(), starts), shape=(len(targets.slots), SLOTS * VALUES))
    hidden = np.maximum(present @ network.inputs, 0)

    def shares(values: Array) -> tuple[Array, Array]:
        totals = np.repeat(np.add.reduceat(values.sum(axis=1), offsets_from(targets.lengths)[:-1]), targets.lengths)
        return values / (totals[:, None] + 1e-9), totals[:, None] > 0

    predicted, _ = shares(np.exp(hidden @ network.outputs) * ~np.isnan(targets.heights))
    observed, has_ions = shares(np.nan_to_num(targets.heights))
    error = (predicted - observed) * has_ions
    return present.T @ (error @ network.outputs.T * (hidden > 0)), hidden.T @ error
