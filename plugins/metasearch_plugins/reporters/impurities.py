"""Correcting reporter intensities for the isotope impurities of their kit."""

from collections.abc import Sequence

import numpy as np

from metasearch.plugin import Array, InputError
from metasearch.plugin.isobaric import Channel
from metasearch_plugins.reporters.certificates import Certificate
from metasearch_plugins.reporters.kits import Kit, shift_by_daltons

_SAME_NOMINAL_MASS = 0.05


def mixing_matrix(certificate: Certificate, kit: Kit, channels: Sequence[Channel], parted: float) -> Array:
    """Column j says where the ions of `channels[j]` are seen, if ions that lie `parted` apart are resolved."""
    rows = {kit.channel(name): parts for name, parts in certificate.parts.items()}
    mz, reach = np.array([channel.mz for channel in channels]), min(parted * 0.6, _SAME_NOMINAL_MASS)
    matrix = np.zeros((len(mz), len(mz)))
    for source, channel in enumerate(channels):
        if channel not in rows:
            cause = f"the table of impurities has no row for the channel {channel.name} of {kit.name}"
            raise InputError(cause, certificate.path)
        for shift, part in rows[channel].items():
            exact = shift_by_daltons(channel, shift) if isinstance(shift, int) else shift
            if exact is not None and (off := np.abs(mz - channel.mz - exact)).min() < reach:
                matrix[np.argmin(off), source] += part
    return matrix


def corrected(seen: Array, matrix: Array) -> Array:
    """The intensities, none below 0, that best explain what was seen."""
    from scipy.optimize import nnls

    true = np.linalg.solve(matrix, seen.T.astype(np.float64)).T
    for row in np.flatnonzero((true < 0).any(axis=1)):
        true[row] = nnls(matrix, seen[row].astype(np.float64))[0]
    # What rounding leaves in an empty channel is no signal.
    return np.where(true > 1e-6 * true.max(axis=1, keepdims=True, initial=0), true, 0)
