"""Finding elution peaks with the mass accuracy and the peak width that the run's identified ions show."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from metasearch.plugin import PROTON, Array, Ms1Scans
from metasearch.plugin.quantities import ELUTION_COLUMNS
from metasearch_plugins.envelopes import TOLERANCE_PPM, isotope_shares
from metasearch_plugins.precursors.elution import FIELDS, ISOTOPES, MOST_PEAKS, fill_peaks

_TRIAL_IONS, _FEWEST_TO_CALIBRATE, _BATCH = 1500, 10, 20_000
_NARROWEST_PPM, _WIDEST_PPM, _SPREADS = 8.0, 30.0, 6.0
_LEAST_MARGIN, _WIDTHS_OF_MARGIN = 45.0, 6.0
_SMOOTHING = 0.5
"""Of a peak's width."""


class _Looks(NamedTuple):
    offset_ppm: float
    tolerance_ppm: float
    width: float
    """Seconds: a usual peak's area over its height."""


def find_peaks(scans: Ms1Scans, wanted: pd.DataFrame) -> pd.DataFrame:
    cycle = float(np.median(np.diff(scans.times))) if len(scans.times) > 1 else 1.0
    looks, sure = _Looks(0.0, TOLERANCE_PPM, 5 * cycle), wanted[wanted["is_identified"]]
    sure = sure.iloc[:: len(sure) // _TRIAL_IONS + 1]
    trial = _peaks(scans, sure, looks, cycle).sort_values("intensity").drop_duplicates("wanted", keep="last")
    if len(trial) >= _FEWEST_TO_CALIBRATE:
        errors = (trial["mz"].to_numpy() / sure["mz"].to_numpy()[trial["wanted"]] - 1) * 1e6
        offset = float(np.median(errors))
        tolerance = np.clip(_SPREADS * np.quantile(np.abs(errors - offset), 0.68), _NARROWEST_PPM, _WIDEST_PPM)
        looks = _Looks(offset, float(tolerance), max(float((trial["intensity"] / trial["height"]).median()), cycle))
    return _peaks(scans, wanted, looks, cycle).drop(columns="height")


def _peaks(scans: Ms1Scans, wanted: pd.DataFrame, looks: _Looks, cycle: float) -> pd.DataFrame:
    mz, charge, earliest, latest = (
        wanted[name].to_numpy(np.float64) for name in ("mz", "charge", "earliest", "latest")
    )
    margin, parts = max(_LEAST_MARGIN, _WIDTHS_OF_MARGIN * looks.width), []
    # Neighbours in time read the same scans.
    for rows in np.array_split(np.argsort(earliest), len(wanted) // _BATCH + 1):
        shares = np.ascontiguousarray(isotope_shares((mz[rows] - PROTON) * charge[rows])[:, :ISOTOPES])
        asked = np.column_stack([mz[rows] * (1 + looks.offset_ppm * 1e-6), charge[rows], earliest[rows], latest[rows]])
        values = np.zeros((MOST_PEAKS * len(rows), len(FIELDS)))
        traces = np.zeros((len(values), len(ELUTION_COLUMNS)), np.uint8)
        rules = np.array([looks.tolerance_ppm * 1e-6, max(_SMOOTHING * looks.width, 1.5 * cycle), margin, cycle])
        count = fill_peaks(scans.times, scans.offsets, scans.mz, scans.intensity, asked, shares, rules, values, traces)
        found = pd.DataFrame(values[:count], columns=FIELDS).join(pd.DataFrame(traces[:count], columns=ELUTION_COLUMNS))
        parts.append(found.assign(wanted=rows[found["wanted"].astype(np.int64)]))
    found = pd.concat(parts, ignore_index=True)
    return found.assign(misfit=_misfit(found)).drop(columns=["fit", "coelution", "lighter", "between", "scans"])


def _misfit(found: pd.DataFrame) -> Array:
    shape = 4 * (1 - found["fit"]) + 2 * (1 - found["coelution"])
    return (shape + found["lighter"] + found["between"] + 1 / found["scans"]).to_numpy()
