"""Cutting spectra into pieces, whose hits are cached separately, and preparing those pieces for an engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.masses import PROTON
from metasearch.errors import InputError
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra, charge_states
from metasearch.scheduling.store import checksum

PIECE_SIZE = 10_000
_TINY_RUN, _MANY_RUNS = 100, 50


@dataclass(frozen=True)
class Piece:
    """Some spectra of one run, or of many tiny runs. It holds what is needed to plan their search, but not their
    peaks."""

    rows: Array
    precursor_mz: Array
    charge_bits: Array
    activations: tuple[str, ...]
    peaks: int
    checksum: str

    def states(self, assumed_charges: Sequence[int]) -> tuple[Array, Array]:
        """Return every pair of a spectrum and a charge that it may have, as arrays of positions in the piece and
        charges."""
        return charge_states(self.charge_bits, assumed_charges)

    def masses(self, assumed_charges: Sequence[int], offset_ppm: float) -> Array:
        """Return the neutral precursor mass of each pair in `states`, corrected for the instrument's offset."""
        positions, charges = self.states(assumed_charges)
        return (self.precursor_mz[positions] - PROTON) * charges / (1 + offset_ppm * 1e-6)


def searchable_rows(spectra: Spectra, notify: Callable[[str], None]) -> Array:
    """Return the rows of the spectra that have both peaks and a precursor m/z. Raise InputError if there are none."""
    has_peaks = np.diff(spectra.offsets) > 0
    precursor_mz = spectra.table["precursor_mz"].to_numpy()
    has_precursor = np.isfinite(precursor_mz) & (precursor_mz > 0)
    for lacking, what in (~has_peaks, "peaks"), (has_peaks & ~has_precursor, "a precursor m/z"):
        if lacking.any():
            first = spectra.table.iloc[int(np.argmax(lacking))]
            notify(
                f"Spectra without {what} are not searched: {lacking.sum():,} of {len(spectra):,}, "
                f"such as '{first['spectrum_id']}' in {first['run']}."
            )
    rows = np.flatnonzero(has_peaks & has_precursor)
    if not len(rows):
        raise InputError("no spectrum has both peaks and a precursor m/z, so there is nothing to search")
    return rows


def cut_into_pieces(spectra: Spectra, rows: Array, for_cache: bool = True) -> list[Piece]:
    """Cut these rows of the spectra into pieces, run by run. `for_cache` gives each piece a checksum of its content.

    A run is cut the same way whichever other runs are searched with it, so that its pieces are found in the cache
    again.
    """
    run = pd.factorize(spectra.table["run"])[0][rows]
    if np.count_nonzero(is_tiny := np.bincount(run) < _TINY_RUN) > _MANY_RUNS:
        # Pool the tiny runs, since caching each separately would cost more than searching it again.
        run = np.where(is_tiny[run], len(is_tiny), run)
    pieces = []
    for members in np.split(rows[np.argsort(run, kind="stable")], np.cumsum(np.bincount(run))[:-1]):
        for part in np.array_split(members, -(-len(members) // PIECE_SIZE)) if len(members) else ():
            table, summary = spectra.table.take(part), ""
            mz, bits = table["precursor_mz"].to_numpy(), table["charges"].to_numpy()
            if for_cache:
                own = spectra.take(part)
                stated = mz, bits, table["retention_time"].to_numpy(), table["activation"].to_numpy("S")
                summary = checksum(*stated, own.mz, own.intensity, own.offsets)
            peaks = int(np.diff(spectra.offsets)[part].sum())
            pieces.append(Piece(part, mz, bits, tuple(table["activation"].unique()), peaks, summary))
    return pieces


def engine_spectra(
    spectra: Spectra, pieces: Sequence[Piece], offsets_ppm: Sequence[float], search: SearchSettings
) -> Spectra:
    """Return the pieces' spectra one after another, with a row for each possible charge and with corrected
    precursors."""
    states = [piece.states(search.assumed_charges) for piece in pieces]
    taken = spectra.take(np.concatenate([piece.rows[at] for piece, (at, _) in zip(pieces, states, strict=True)]))
    offset = np.repeat(offsets_ppm, [len(at) for at, _ in states])
    table = taken.table.assign(
        precursor_mz=taken.table["precursor_mz"] / (1 + offset * 1e-6),
        charges=1 << np.concatenate([charges for _, charges in states]),
        activation=search.activation if search.activation != "auto" else taken.table["activation"],
    )
    return Spectra(table, taken.mz, taken.intensity, taken.offsets)


def joined_for_engine(parts: Sequence[Spectra]) -> tuple[Spectra, Array]:
    """Join the parts into the spectra that an engine is given, and return them with the charge of each.

    Numbers replace the run names, ids and titles, so that an engine sees none of the user's own text.
    """
    whole = Spectra.concatenate(parts)
    charges = whole.charge_states()[1].astype(np.int64)
    mz, times, activation = (whole.table[name].to_numpy() for name in ("precursor_mz", "retention_time", "activation"))
    return Spectra(numbered_table(mz, times, charges, activation), whole.mz, whole.intensity, whole.offsets), charges


def numbered_table(
    precursor_mz: Array, retention_time: Array, charges: Array, activation: Array | str = ""
) -> pd.DataFrame:
    """Make a spectrum table in which row i has the id and the title i, and the scan number i + 1."""
    rows = np.arange(len(charges))
    names = {"run": "spectra", "spectrum_id": rows, "title": rows, "scan": rows + 1, "index": rows}
    measured = {"precursor_mz": precursor_mz, "retention_time": retention_time, "charges": 1 << charges}
    return Spectra.build(pd.DataFrame(names | measured | {"activation": activation})).table
