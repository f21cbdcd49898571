"""The other forms of a match's sequence that fit its precursor, and what speaks for each besides its fragments.

No decoy stands for the right sequence in the wrong form, such as a deamidated peptide that is taken for an isotope peak
of the plain one, or trimethyl that is taken for acetyl.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.ions import ion_mz
from metasearch.chemistry.masses import ISOTOPE_STEP
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.naming import NamedShift
from metasearch.concluding.sites.arrangements import Arranger
from metasearch.host.kinds.quantifier import Identified
from metasearch.model.ms1 import Ms1Traces
from metasearch.model.precursors import fits_precursor, isotope_errors, mass_differences

Masses = tuple[float, ...]
DEAMIDATION = Modification("Deamidated", 0.984016, "NQ")
_MOST_IN_A_FORM, _FARTHEST_ISOTOPE, _LOOK_ALIKE = 3, 3, 0.1
_ACCURATE_PPM, _NEIGHBOURS, _FEWEST_TO_CALIBRATE = 30.0, 101, 10
_LEAST_PPM, _FREEDOM = 0.7, 4.0
_RAREST = 0.01
"""The share of matches that a modification is expected in, at the least."""
_AGAINST_A_LIGHTER_PEAK, _AGAINST_NO_PEAK, _MS1_PPM = 3.0, 3.0, 20.0


def possible_forms(found: Identified, arranger: Arranger, competing: bool) -> pd.DataFrame:
    """A row for each match and set of modifications, the match's own first: match (a position), masses (of its variable
    modifications), is_own, mass, isotope_error, mass_error and log_prior."""
    matches, distinct = found.matches, found.matches.drop_duplicates("peptidoform")
    held = {form: _masses(arranger.moving(form)) for form in distinct["peptidoform"].tolist()}
    own = pd.DataFrame({"match": np.arange(len(matches)), "masses": matches["peptidoform"].map(held).to_numpy(object)})
    rivals = _rivals(own["masses"].unique(), arranger.kinds, found.search.max_variable_mods) if competing else {}
    others = own.assign(other=own["masses"].map(lambda masses: rivals.get(masses, []))).explode("other").dropna()
    table = pd.concat([own.assign(other=own["masses"], is_own=True), others.assign(is_own=False)], ignore_index=True)
    table = table.sort_values("match", kind="stable", ignore_index=True)
    shift = np.array([sum(new) - sum(old) for old, new in zip(table["masses"], table["other"], strict=True)])
    rows = matches.take(table["match"])
    mass, charge, mz = rows["mass"].to_numpy() + shift, rows["charge"].to_numpy(), rows["precursor_mz"].to_numpy()
    is_measured = ~rows["is_coisolated"].to_numpy() & np.isfinite(mz) & (charge > 0)
    difference = np.where(is_measured, mass_differences(mz, charge, mass), np.nan)
    steps = isotope_errors(difference, mass, found.search)
    table = table.assign(
        masses=table.pop("other"), mass=mass, isotope_error=steps, mass_error=difference - steps * ISOTOPE_STEP
    )
    # Nothing measures a co-isolated precursor but its window.
    fits = np.where(is_measured, fits_precursor(mz, charge, mass, found.search), np.abs(shift) < 1 + _LOOK_ALIKE)
    log_prior = _by_precursor(table, rows) + _by_frequency(table)
    table, rows = (
        table.assign(log_prior=log_prior)[fits | table["is_own"]],
        rows[(fits | table["is_own"]).to_numpy()],
    )
    if found.spectra.ms1 is not None and (contested := table["match"].duplicated(keep=False).to_numpy()).any():
        own_mz = ion_mz(table["mass"], rows["charge"].to_numpy().clip(min=1)).to_numpy()
        own_mz = own_mz * (1 + found.search.precursor_offset_ppm * 1e-6)
        table.loc[contested, "log_prior"] += _by_ms1(found.spectra.ms1, rows[contested], own_mz[contested])
    return table.reset_index(drop=True)


def _masses(shifts: Sequence[NamedShift]) -> Masses:
    return tuple(sorted(round(each.mass, 4) for each in shifts))


def _rivals(held: Sequence[Masses], kinds: Sequence[float], most: int) -> dict[Masses, list[Masses]]:
    """The sets of modifications that weigh nearly as much as each, or whole isotope steps more or less."""
    most = max(most, _MOST_IN_A_FORM)
    every = [each for count in range(most + 1) for each in combinations_with_replacement(sorted(kinds), count)]
    totals, rivals = np.array([sum(each) for each in every]), {}
    for masses in held:
        steps = np.rint((totals - sum(masses)) / ISOTOPE_STEP)
        is_near = (np.abs(steps) <= _FARTHEST_ISOTOPE) & (
            np.abs(totals - sum(masses) - steps * ISOTOPE_STEP) < _LOOK_ALIKE
        )
        near = (every[at] for at in np.flatnonzero(is_near))
        rivals[masses] = [each for each in near if 0 < _differences(each, masses) <= _MOST_IN_A_FORM]
    return rivals


def _differences(one: Masses, other: Masses) -> int:
    return sum(abs(one.count(mass) - other.count(mass)) for mass in {*one, *other})


def _by_precursor(table: pd.DataFrame, rows: pd.DataFrame) -> Array:
    """How usual each form's mass error and isotope peak are in its run."""
    ppm, steps = (table["mass_error"] / table["mass"] * 1e6).to_numpy(), table["isotope_error"].to_numpy()
    times, result = rows["retention_time"].fillna(0).to_numpy(), np.zeros(len(table))
    is_own = table["is_own"].to_numpy() & np.isfinite(ppm)
    for own in rows.groupby(rows["run"].to_numpy()).indices.values():
        known = own[is_own[own]]
        counts = np.bincount(steps[known] + 1, minlength=_FARTHEST_ISOTOPE + 2) + 0.5
        result[own] = np.log(counts[steps[own] + 1] / counts.max())
        if len(known := known[steps[known] == 0]) < _FEWEST_TO_CALIBRATE:
            continue
        by_time = pd.Series(ppm[known]).groupby(times[known]).median()
        drift = by_time.rolling(_NEIGHBOURS, center=True, min_periods=1).median()
        off = ppm - np.interp(times, by_time.index, drift)
        spread = max(float(np.quantile(np.abs(off[known]), 0.68)), _LEAST_PPM)
        if spread < _ACCURATE_PPM:
            result[own] -= (_FREEDOM + 1) / 2 * np.log1p((off[own] / spread) ** 2 / _FREEDOM)
    return np.where(np.isfinite(ppm), result, 0)


def _by_frequency(table: pd.DataFrame) -> Array:
    own = table["masses"][table["is_own"]]
    shares = own.map(set).explode().value_counts() / len(own)
    logs = {each: np.log([max(shares.get(mass, 0), _RAREST) for mass in each]).sum() for each in set(table["masses"])}
    return np.array([logs[each] for each in table["masses"].tolist()])


def _by_ms1(ms1: Ms1Traces, rows: pd.DataFrame, mz: Array) -> Array:
    """A form's first peak must be there, with no peak of a like size an isotope below it."""
    traces, offsets = ms1.traces_of(rows["spectrum"].to_numpy())
    owner, heights = np.repeat(np.arange(len(rows)), np.diff(offsets)), ms1.intensities(traces).sum(axis=1)

    def height_at(wanted: Array) -> Array:
        return np.bincount(owner, heights * (np.abs(ms1.mz[traces] / wanted[owner] - 1) < _MS1_PPM * 1e-6), len(rows))

    first, lighter = height_at(mz), height_at(mz - ISOTOPE_STEP / rows["charge"].to_numpy().clip(min=1))
    against = np.where(
        first > 0, _AGAINST_A_LIGHTER_PEAK * np.minimum(2 * lighter / (first + 1e-9), 1), _AGAINST_NO_PEAK
    )
    return -against * ms1.present[rows["spectrum"].to_numpy()]
