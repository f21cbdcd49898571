"""The MS1 scans of one run, for measuring precursors."""

from dataclasses import dataclass

from metasearch.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Ms1Scans:
    """Of one FAIMS voltage, in rising time. Scan i has the centroids `offsets[i]:offsets[i + 1]`, in rising m/z."""

    times: Array
    """In seconds."""
    offsets: Array
    mz: Array
    """In float32, like `intensity`."""
    intensity: Array
    faims_voltage: float = 0.0
    summed_over_mobility: bool = False
