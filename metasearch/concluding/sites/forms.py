"""Finding the other sets of modifications (forms) with which a match's sequence fits its precursor, and their priors.

A prior is the evidence for a form other than its fragments. Forms need this check because no decoy models the right
sequence with the wrong modifications, such as a deamidated peptide that is taken for an isotope peak of the unmodified
one, or trimethyl that is taken for acetyl.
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
"""The lowest share of the matches in which any modification is expected, however rarely it was found."""
_AGAINST_A_LIGHTER_PEAK, _AGAINST_NO_PEAK, _MS1_PPM = 3.0, 3.0, 20.0


def possible_forms(found: Identified, arranger: Arranger, competing: bool) -> pd.DataFrame:
    """Return a table with a row for each match and each set of modifications that it could have.

    The set that the search reported comes first, and is the only one unless `competing` is true. The columns are match
    (a position in `found.matches`), masses (of the variable modifications), is_own (true for the reported set), mass,
    isotope_error, mass_error and log_prior.
    """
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
    # A co-isolated precursor has no measured m/z. All that is known is that it lies in the isolation window.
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
    """Map each set of modification masses in `held` to the other sets that could be mistaken for it.

    Those have nearly the same total mass, or differ from it by a whole number of isotope steps.
    """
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
    """Return a log prior for each form, from how usual its precursor mass error and isotope error are in its run."""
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
    """Return a log prior for each form, from the MS1 scans.

    A form is penalised if its monoisotopic peak is missing, or if a peak of similar height lies one isotope step below.
    """
    traces, offsets = ms1.traces_of(rows["spectrum"].to_numpy())
    owner, heights = np.repeat(np.arange(len(rows)), np.diff(offsets)), ms1.intensities(traces).sum(axis=1)

    def height_at(wanted: Array) -> Array:
        return np.bincount(owner, heights * (np.abs(ms1.mz[traces] / wanted[owner] - 1) < _MS1_PPM * 1e-6), len(rows))

    first, lighter = height_at(mz), height_at(mz - ISOTOPE_STEP / rows["charge"].to_numpy().clip(min=1))
    against = np.where(
        first > 0, _AGAINST_A_LIGHTER_PEAK * np.minimum(2 * lighter / (first + 1e-9), 1), _AGAINST_NO_PEAK
    )
    return -against * ms1.present[rows["spectrum"].to_numpy()]
