"""Statistics of the spectrum's peak intensities."""

import numpy as np

from metasearch.plugin import Array, Candidates, Columns, Feature, Need, kernel

_NAMES = ("log_peaks", "log_sum", "log_mean", "log_deviation", *(f"bin_{low}_{low + 20}" for low in range(0, 100, 20)))


class SpectrumIntensity(Feature):
    """Peak count; sum, mean and standard deviation of intensity; the share of peaks in five 20% intensity bins."""

    name = "spectrum-intensity"
    by_block = True
    needs = frozenset({Need.PEAKS})
    by_default = False

    def compute(self, candidates: Candidates) -> Columns:
        statistics = _statistics(candidates.spectra.intensity, candidates.spectra.offsets)
        return {name: column[candidates["spectrum"]] for name, column in zip(_NAMES, statistics, strict=True)}


@kernel
def _statistics(intensity: Array, offsets: Array) -> Array:
    result = np.zeros((9, len(offsets) - 1), np.float32)
    for row in range(len(offsets) - 1):
        count = offsets[row + 1] - offsets[row]
        total = squares = highest = 0.0
        for value in intensity[offsets[row] : offsets[row + 1]]:
            total, squares, highest = total + value, squares + np.float64(value) ** 2, max(highest, value)
        if highest <= 0:
            continue
        result[0, row], result[1, row], result[2, row] = np.log(count), np.log(total), np.log(total / count)
        result[3, row] = np.log1p(np.sqrt(max(squares / count - (total / count) ** 2, 0.0)))
        for value in intensity[offsets[row] : offsets[row + 1]]:
            result[4 + min(max(int(5 * value / highest), 0), 4), row] += 1 / count
    return result
