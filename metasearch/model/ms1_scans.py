"""The MS1 scans of one run, for measuring precursors."""

from dataclasses import dataclass

from metasearch.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Ms1Scans:
    """The MS1 scans of one run at one FAIMS voltage, sorted by time.

    Scan i has the centroids `offsets[i]:offsets[i + 1]`, sorted by m/z.
    """

    times: Array
    """The retention time of each scan, in seconds."""
    offsets: Array
    mz: Array
    """The m/z of each centroid. It is in float32, like `intensity`."""
    intensity: Array
    faims_voltage: float = 0.0
    summed_over_mobility: bool = False
