"""Detecting data-independent acquisition (DIA), whose spectra cannot be searched one by one."""

from collections.abc import Iterator

import numpy as np

from metasearch.arrays import Array
from metasearch.model.spectra import Spectra

_WIDEST_FOR_ONE_PRECURSOR = 6.0
_FEWEST_CYCLES = 3
_FEWEST_SPECTRA = 24
_MOST_RUNS_NAMED = 3


def dia_notices(spectra: Spectra) -> Iterator[str]:
    """Yield warnings for the runs that look like DIA, by their wide isolation windows or their cycling precursors."""
    table = spectra.table
    mz, widths = table["precursor_mz"].to_numpy(), (table["isolation_high"] - table["isolation_low"]).to_numpy()
    signs: dict[str, str] = {}
    for run, rows in spectra.rows_by_run().items():
        wide = widths[rows][widths[rows] > _WIDEST_FOR_ONE_PRECURSOR]
        if len(wide) > len(rows) / 2:
            signs[run] = f"isolation windows {np.median(wide):.3g} m/z wide"
        elif windows := _cycled_windows(mz[rows]):
            signs[run] = f"the same {windows:,} precursor m/z in every cycle"
    runs = list(signs)
    for run in runs[:1] if len(runs) > _MOST_RUNS_NAMED else runs:
        others = f" So do {len(runs) - 1:,} other runs." if len(runs) > _MOST_RUNS_NAMED else ""
        yield (
            f"{run} has {signs[run]}, which looks like data-independent acquisition (DIA).{others} DIA is not "
            "supported: each spectrum is searched as if its stated precursor were a peptide's, so most peptides "
            "will be missed. Use a DIA program, or make pseudo-spectra first (with DIA-Umpire, for example)."
        )


def _cycled_windows(mz: Array) -> int:
    """Return the number of evenly spaced precursor m/z values that the run cycles through, or 0 if it does not.

    A targeted run also repeats its precursors, but they are not evenly spaced.
    """
    if len(mz) < _FEWEST_SPECTRA:
        return 0
    values, counts = np.unique(mz.round(3), return_counts=True)
    usual = np.median(counts)
    if len(values) < 4 or usual < _FEWEST_CYCLES or np.mean(np.abs(counts - usual) <= 1 + 0.1 * usual) < 0.9:
        return 0
    steps = np.diff(values)
    return len(values) if np.mean(np.abs(np.diff(steps)) < 0.25 * steps[1:]) > 0.6 else 0
