"""Real TMT spectra with a known amount of interference from co-isolated peptides."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from metasearch.plugin import Array, Spectra
from metasearch.simulation.mzml import write_scans
from metasearch_plugins.readers.spectra.thermo import ThermoReader

_SCANS_AROUND = (-2, -1, 0, 1)


def write_with_interference(path: Path, raw_file: Path, rng: np.random.Generator) -> None:
    """Write a TMT6 run as mzML, with another spectrum's peaks added to each and that one's reporter ions made equal.

    The other spectrum has 3% to 90% of the reporter ions, and its precursor is in the window if any is. The MS1 scans
    around each spectrum get the other's isolation window at the same weight.
    """
    spectra, (ms1,) = ThermoReader().read(raw_file, print), ThermoReader().read_ms1(raw_file)
    table, peaks = spectra.table, []
    surveys = [
        [pair] for pair in zip(*(np.split(own, ms1.offsets[1:-1]) for own in (ms1.mz, ms1.intensity)), strict=True)
    ]
    cycle, centre = (
        np.searchsorted(ms1.times, table["retention_time"]),
        (table["isolation_low"] + table["isolation_high"]) / 2,
    )

    def reporters(mz: Array) -> Array:
        return (mz > 126) & (mz < 132) & (np.abs(mz % 1 - 0.133) < 0.012)

    for row in range(len(spectra)):
        apart = (table["precursor_mz"] - centre[row]).abs().mask((centre - centre[row]).abs() < 0.1)
        other = rng.choice(np.flatnonzero(apart <= max(apart.min(), 1.2)))
        (mz, intensity), (other_mz, added) = spectra.peaks(row), spectra.peaks(other)
        flat = added[reporters(other_mz)].mean() if reporters(other_mz).any() else 1.0
        weight = np.exp(rng.uniform(-3.5, 2.2)) * intensity[reporters(mz)].sum() / (6 * flat)
        rest = ~reporters(other_mz)
        peaks.append(
            (np.append(mz, other_mz[rest]), np.append(intensity + weight * flat * reporters(mz), weight * added[rest]))
        )
        shift = 0 if apart[other] <= 1.2 else centre[row] - centre[other] + rng.uniform(-0.4, 0.4)
        for step in _SCANS_AROUND:
            own, theirs = (np.clip(cycle[each] + step, 0, len(surveys) - 1) for each in (row, other))
            window_mz, heights = surveys[theirs][0]
            inside = (window_mz >= table["isolation_low"][other]) & (window_mz <= table["isolation_high"][other])
            surveys[own].append((window_mz[inside] + shift, weight * heights[inside]))
    mz, intensity = map(np.concatenate, zip(*peaks, strict=True))
    mixed = Spectra.build(table, mz, intensity, np.cumsum([0, *(len(own) for own, _ in peaks)]))
    scans = (np.hstack([np.array(pair) for pair in own]) for own in surveys)
    write_scans(path, replace(mixed, ms1=None), ms1.times, ((*own[:, np.argsort(own[0])],) for own in scans))
