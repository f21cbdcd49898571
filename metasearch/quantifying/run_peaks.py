"""Finding one run's elution peaks: those of the ions identified in it, and candidates for match between runs.

Candidates are sought for the ions that other runs identified, and for decoys of those ions with a shifted mass. A
species is an ion in one channel of a label, numbered as in `Precursors.species`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.masses import PROTON
from metasearch.errors import PluginError
from metasearch.host.kinds.quantifier import ELUTION_COLUMNS, PrecursorQuantifier
from metasearch.model.ms1_scans import Ms1Scans
from metasearch.quantifying.claims import are_taken, first_claims

PEAK_COLUMNS = ["wanted", "intensity", "mz", "start", "apex", "end", "misfit"]
_FARTHEST_PSM = 240.0
"""A PSM that is more than this many seconds from its ion's best PSM belongs to another peak, and is ignored."""
_SLACK = 3.0
_ENOUGH_DECOYS = 2500
"""The number of decoys to aim for in a run. Where few ions are sought, each gets several decoys, so that a low error
rate can still be shown."""
_FORMULAS = (6.99458, 9.00033, 11.00475, 12.0, 13.0105)
"""Masses by which one peptide can differ from another, such as that of C2H minus N."""
_DECOY_DALTONS = (
    11, 9, 13, 20, 7, 24, 21, 23, 25, 27, 29, 31, 33, 35, 37, 39, 41, 45, 47, 49, 51, 53, 55, 61, 63, 65, 67,
)  # fmt: skip
"""The nominal mass shifts of the decoys. None is the mass of a common modification, adduct or label."""
_NEAREST_SHIFTS = 16
_PEPTIDE_SPACING = 1.0005
_HEAVY_ATOMS_PER_DALTON, _MEASURED_ISOTOPES = 5.6e-4, 4


@dataclass(frozen=True)
class RunPeaks:
    """The elution peaks that were found in one run."""

    own: pd.DataFrame
    """The peaks of the ions that were identified in this run. The columns are species, q_value, charge, faims_voltage,
    error_ppm, and those that the quantifier gives."""
    others: pd.DataFrame
    """The candidate peaks for match between runs. The columns are the same, with `decoy` (0 for a target) in place of
    q_value. A species may have several candidates."""
    decoys: int
    """The number of decoys that were sought for each target."""


def measure_run(
    quantifier: PrecursorQuantifier,
    every_scan: Iterable[Ms1Scans],
    species: pd.DataFrame,
    channels: int,
    psm_times: pd.DataFrame,
    expected: pd.DataFrame,
    offset_ppm: float,
) -> RunPeaks:
    """Find the peaks of the ions identified in a run, and the candidate peaks for match between runs.

    `species` and `psm_times` (the run's accepted PSMs) come from `Precursors`. `expected` has a row for each ion that
    may be transferred to this run, with the `earliest` and `latest` retention time at which to look for it.
    """
    ion = psm_times["species"] // channels
    times = psm_times["retention_time"]
    psm_times = psm_times[(times - times.groupby(ion).transform("first")).abs() <= _FARTHEST_PSM]
    identified = psm_times["retention_time"].groupby(ion).agg(earliest="min", latest="max")
    expected = expected[~expected.index.isin(identified.index)]
    shifts = _decoy_shifts()
    decoys = int(np.clip(_ENOUGH_DECOYS // max(len(expected) * channels, 1), 1, len(shifts)))
    wanted = pd.concat([_wanted(identified, channels, 0), _wanted(expected, channels, decoys)], ignore_index=True)
    wanted = wanted.join(species[["mz", "charge", "faims_voltage"]], on="species")
    turn = (wanted["species"] + wanted["decoy"]) % max(decoys, _NEAREST_SHIFTS)
    shift = shifts[turn] * (wanted["decoy"] > 0)
    wanted["mz"] = (wanted["mz"] + shift / wanted["charge"]) * (1 + offset_ppm * 1e-6)
    wanted["is_identified"] = wanted["species"].isin(psm_times["species"])
    peaks = _found(quantifier, every_scan, wanted)
    is_own = (peaks["species"] // channels).isin(identified.index)
    own = _chosen(peaks[is_own], psm_times, channels)
    others = peaks[~is_own]
    return RunPeaks(own.drop(columns="decoy"), others[~are_taken(others, own)].reset_index(drop=True), decoys)


def checked_peaks(quantifier: PrecursorQuantifier, scans: Ms1Scans, wanted: pd.DataFrame) -> pd.DataFrame:
    """Return the peaks that the quantifier finds for the `wanted` ions. Raise PluginError if its table is invalid."""
    peaks = quantifier.find_peaks(scans, wanted)
    if not isinstance(peaks, pd.DataFrame) or not set(PEAK_COLUMNS) <= set(peaks):
        raise PluginError(f"the quantifier '{quantifier.name}' must return a table with {', '.join(PEAK_COLUMNS)}")
    values = peaks[PEAK_COLUMNS].astype(np.float64)
    is_sound = (
        np.isfinite(values).all(axis=1) & (values["intensity"] > 0) & values["wanted"].between(0, len(wanted) - 1)
    )
    if not (is_sound & (values["start"] <= values["apex"] + 1e-6) & (values["apex"] <= values["end"] + 1e-6)).all():
        raise PluginError(
            f"the quantifier '{quantifier.name}' must give finite numbers, with `wanted` a row of its table, "
            "`intensity` above 0, and `apex` from `start` to `end`"
        )
    elution = peaks.reindex(columns=ELUTION_COLUMNS, fill_value=0).astype(np.uint8)
    return pd.concat([values.astype({"wanted": np.int64}), elution], axis=1).reset_index(drop=True)


@cache
def _decoy_shifts() -> Array:
    """Return the mass shifts of the decoys, both positive and negative.

    Each is a sum of `_FORMULAS`, so that a decoy has a mass that a real peptide could have.
    """
    sums = np.array([sum(each) for count in range(1, 7) for each in combinations_with_replacement(_FORMULAS, count)])
    nearest = [sums[np.argmin(np.abs(sums - daltons * _PEPTIDE_SPACING))] for daltons in _DECOY_DALTONS]
    return np.outer(nearest, [1, -1]).ravel()


def _wanted(ions: pd.DataFrame, channels: int, decoys: int) -> pd.DataFrame:
    row, channel, decoy = np.indices((len(ions), channels, decoys + 1)).reshape(3, -1)
    return ions.take(row).assign(species=ions.index.to_numpy(np.int64)[row] * channels + channel, decoy=decoy)


def _found(quantifier: PrecursorQuantifier, every_scan: Iterable[Ms1Scans], wanted: pd.DataFrame) -> pd.DataFrame:
    """Return the peaks that the quantifier finds for the `wanted` ions, each with its species and mass error.

    The quantifier gets the ions sorted by m/z and without the column `decoy`, so it cannot tell which are decoys.
    """
    columns = dict.fromkeys(PEAK_COLUMNS, np.float64) | {"wanted": np.int64} | dict.fromkeys(ELUTION_COLUMNS, np.uint8)
    parts = [pd.DataFrame(columns=list(columns)).astype(columns)]
    for scans in every_scan:
        own = wanted[wanted["faims_voltage"] == scans.faims_voltage].sort_values("mz", kind="stable")
        if len(own):
            shown = own[["mz", "charge", "earliest", "latest", "is_identified"]].reset_index(drop=True)
            found = checked_peaks(quantifier, scans, shown)
            parts.append(found.assign(wanted=own.index[found["wanted"]]))
    peaks = pd.concat(parts, ignore_index=True)
    asked = wanted.loc[peaks.pop("wanted")].reset_index(drop=True)
    return peaks.join(asked[["species", "decoy", "charge", "faims_voltage"]]).assign(
        error_ppm=(peaks["mz"] / asked["mz"] - 1) * 1e6
    )


def _chosen(peaks: pd.DataFrame, psm_times: pd.DataFrame, channels: int) -> pd.DataFrame:
    """Choose one peak for each identified species: the most intense of those in which it has a PSM.

    With a label, the other channels of an ion get the peak that co-elutes with that of its best-scoring channel.
    """
    pairs = peaks[["species", "start", "end", "intensity"]].reset_index(names="peak").merge(psm_times)
    pairs = pairs[pairs["retention_time"].between(pairs["start"] - _SLACK, pairs["end"] + _SLACK)]
    best = pairs.sort_values(["intensity", "score"], ascending=False, kind="stable").drop_duplicates("species")
    best = best.sort_values("score", ascending=False, kind="stable")
    own = first_claims(peaks.loc[best["peak"]].assign(q_value=best["q_value"].to_numpy()))
    if channels == 1:
        return own.reset_index(drop=True)
    anchors = own.assign(ion=own["species"] // channels).drop_duplicates("ion").set_index("ion")
    # A channel that was identified in another peak is also measured at the time of the best-scoring channel, since a
    # ratio between peaks that elute at different times would be meaningless.
    beside = anchors.reindex(peaks["species"] // channels).set_axis(peaks.index)
    elutes_with = peaks["apex"].between(beside["start"], beside["end"]) & beside["apex"].between(
        peaks["start"], peaks["end"]
    )
    partners = peaks.assign(q_value=beside["q_value"], distance=(peaks["apex"] - beside["apex"]).abs())[elutes_with]
    partners = partners.sort_values("distance", kind="stable").drop_duplicates("species").drop(columns="distance")
    is_known = partners.index.isin(own.index)
    together = first_claims(pd.concat([partners[is_known], partners[~is_known]]))
    return _without_lighter_channels(together.sort_values("species", ignore_index=True), channels)


def _without_lighter_channels(own: pd.DataFrame, channels: int) -> pd.DataFrame:
    """Subtract from each channel's intensity the part that comes from the next lighter channel of its ion.

    If two channels are only a few daltons apart, the last isotope peaks of the lighter overlap the first of the
    heavier. A peak that is mostly such overlap is dropped.
    """
    from scipy.special import pdtr

    lighter = own.shift(1)
    steps, atoms = (
        np.rint((own["mz"] - lighter["mz"]) * own["charge"]),
        (own["mz"] - PROTON) * own["charge"] * _HEAVY_ATOMS_PER_DALTON,
    )
    under = pdtr(steps + _MEASURED_ISOTOPES - 1, atoms) - pdtr(steps - 1, atoms)
    stray = (lighter["intensity"] * under / pdtr(_MEASURED_ISOTOPES - 1, atoms)).where(
        lighter["species"] // channels == own["species"] // channels, 0
    )
    return own.assign(intensity=own["intensity"] - stray)[own["intensity"] > 1.5 * stray].reset_index(drop=True)
