"""What the MS1 scans show at a candidate's own m/z and charge."""

import numpy as np

from metasearch.plugin import PROTON, Array, Candidates, Columns, Feature
from metasearch_plugins.envelopes import TOLERANCE_PPM, envelopes

_FEWEST_TO_CENTRE = 20
_PER_STRETCH = 1000
_NARROWING_PPM = (10, 5, 3, 3)


class Ms1Envelope(Feature):
    """The precursor's isotope envelope in MS1: its fit, mass error, share of the isolation window and elution."""

    name = "ms1"
    by_block = True

    def compute(self, candidates: Candidates) -> Columns:
        if candidates.spectra.ms1 is None:
            return {}
        charge = candidates["charge"]
        mz = (candidates["mass"] / charge.clip(min=1) + PROTON) * (1 + candidates.search.precursor_offset_ppm * 1e-6)
        seen = {
            name: column.to_numpy()
            for name, column in envelopes(candidates.spectra, candidates["spectrum"], mz, charge).items()
        }
        error, intensity = seen.pop("error_ppm"), np.log1p(seen.pop("intensity"))
        clear = (seen["isotopes"] >= 2) & (seen["fit"] > 0.9) & (seen["lighter"] < 0.5)
        error = np.abs(error - _usual_error(candidates, error, clear))
        has_ms1 = np.isfinite(seen["fit"])
        return {str(name): column for name, column in seen.items()} | {
            "log_absolute_error": np.where(has_ms1, np.log1p(np.fmin(error, TOLERANCE_PPM)), np.nan),
            "log_intensity": intensity,
            "log_share": np.log(seen["share"] + 0.005),
            "known": has_ms1,
        }


def _usual_error(candidates: Candidates, error: Array, clear: Array) -> Array:
    """By run and stretch of time, where the errors of clear envelopes crowd. Wrong candidates spread evenly."""
    usual, times = np.zeros(len(error)), np.nan_to_num(candidates.per_spectrum("retention_time"))
    for rows in candidates.rows_by_run().values():
        known = rows[clear[rows] & np.isfinite(error[rows])]
        if len(known) >= _FEWEST_TO_CENTRE:
            stretches = np.array_split(known[np.argsort(times[known], kind="stable")], 1 + len(known) // _PER_STRETCH)
            middles = [np.median(times[each]) for each in stretches]
            usual[rows] = np.interp(times[rows], middles, [_densest(error[each]) for each in stretches])
    return usual


def _densest(errors: Array) -> float:
    centre = float(np.median(errors))
    for width in _NARROWING_PPM:
        if len(near := errors[np.abs(errors - centre) <= width]):
            centre = float(np.median(near))
    return centre
