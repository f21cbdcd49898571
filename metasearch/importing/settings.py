"""Search settings for results that were searched elsewhere: the user's, or else what the best hits show."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.ions import breakage_of, fragment_ions
from metasearch.chemistry.masses import ISOTOPE_STEP, PROTON, residue_mask
from metasearch.chemistry.modification import Modification
from metasearch.chemistry.peptides import Peptides
from metasearch.chemistry.stacking import summed_fixed
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.hits import Hits
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra
from metasearch.notices import Notify
from metasearch.preparing.runs import Run, load_precursors, load_spectra, parts_with
from metasearch.searching.trial.by_run import likeness_of, notify_of_differences

_BEST_HITS = 200
_MOST_HITS = 20_000
_HITS_TO_STAND_ALONE = 200
_ALWAYS = 0.98
_MOST_VARIABLE = 8
_ACCURATE_PPM = 25


def searches_shown_by(
    hits: Mapping[str, Hits], runs: Sequence[Run], given: Mapping[str, SearchSettings], notify: Notify
) -> dict[str, SearchSettings]:
    """Return the search settings of each run that has spectra, with the open ones inferred from the best hits.

    Runs that are alike are inferred together. Runs differ if their spectra do, or if their hits show another mass
    accuracy or another label. A run with few hits goes with the most common kind.
    """
    filled, precursors = [run for run in runs if run.spectra], load_precursors(runs)
    rows = {name: precursors.rows_by_run(own.table["spectrum"].to_numpy()) for name, own in hits.items()}

    def shown(some: Sequence[Run], load: Callable[[Array], Spectra] | None) -> SearchSettings:
        by_engine = {name: [own[run.name] for run in some if run.name in own] for name, own in rows.items()}
        name = max(by_engine, key=lambda name: sum(map(len, by_engine[name])))
        table = hits[name].table.take(np.sort(np.concatenate([np.zeros(0, np.int64), *by_engine[name]])))
        return settings_shown_by(Hits(table, hits[name].scores), precursors, given[some[0].name], load, notify)

    signs: dict[str, Hashable] = {}
    for run in filled:
        if len(filled) > 1 and max(len(own.get(run.name, ())) for own in rows.values()) >= _HITS_TO_STAND_ALONE:
            search = shown([run], None)
            labels = frozenset(round(mod.mass, 1) for mod in search.fixed_mods if mod.terminus or "K" in mod.residues)
            signs[run.name] = search.precursor_tol.unit, labels
    likeness, usual = (
        likeness_of(filled, given),
        max(signs.values(), key=Counter(signs.values()).__getitem__, default=None),
    )
    kinds: dict[Hashable, list[Run]] = {}
    for run in filled:
        kinds.setdefault((likeness[run.name], signs.get(run.name, usual)), []).append(run)
    searches: dict[str, SearchSettings] = {}
    for alike in kinds.values():
        load = partial(_spectra_at, alike) if any(run.has_peaks for run in alike) else None
        searches |= dict.fromkeys((run.name for run in alike), shown(alike, load))
    notify_of_differences(searches, notify)
    return searches


def _spectra_at(runs: Sequence[Run], rows: Array) -> Spectra:
    distinct, position = np.unique(rows, return_inverse=True)
    return load_spectra(parts_with([part for run in runs for part in run.parts], distinct), ms2_only=True).take(
        position
    )


def settings_shown_by(
    hits: Hits, precursors: Spectra, given: SearchSettings, load: Callable[[Array], Spectra] | None, notify: Notify
) -> SearchSettings:
    """Return the `given` settings, with the open modifications and tolerances inferred from the best hits.

    `load` returns the spectra at some rows, with their peaks. Without it, the fragment tolerance is not inferred.
    """
    if hits.table.empty:
        return given
    order = np.argsort(-hits.scores[0].oriented(hits.table[hits.scores[0].name].to_numpy()), kind="stable")
    table = hits.table.take(order[:_MOST_HITS])
    peptides = Peptides.parse(table["peptidoform"])
    best = np.arange(min(max(len(table) // 10, 10), len(table), _BEST_HITS))
    shown = _modifications(peptides) | _precursor_tolerance(table.take(best), peptides.take(best), precursors)
    if load and "fragment_tol" not in given.model_fields_set:
        spectra = load(table["spectrum"].to_numpy()[best])
        shown["fragment_tol"] = _fragment_tolerance(peptides.take(best), spectra, given.activation)
        notify(
            f"Fragments are matched within {shown['fragment_tol']}, as the best hits suggest; --fragment-tol sets it."
        )
    if given.model_fields_set & {"fixed_mods", "variable_mods"}:
        del shown["fixed_mods"], shown["variable_mods"]
    return given.model_copy(update={key: value for key, value in shown.items() if key not in given.model_fields_set})


def with_fixed_mods(table: pd.DataFrame, spectra: Spectra, search: SearchSettings) -> pd.DataFrame:
    """Return a table of hits with the fixed modifications added, for a format that leaves them out.

    A modification is added only if it brings the peptides' masses closer to their precursors overall.
    """
    peptides = Peptides.parse(table["peptidoform"])
    observed = (spectra.table["precursor_mz"].to_numpy()[table["spectrum"]] - PROTON) * table["charge"].to_numpy()
    for each in sorted(summed_fixed(search.fixed_mods), key=lambda each: each.terminus is None):
        if each.terminus is None:
            bare = residue_mask(each.residues)[peptides.residues] & (peptides.deltas == 0)
            trial = replace(peptides, deltas=np.where(bare, np.float32(each.mass), peptides.deltas))
        elif each.terminus == "N" and not each.residues and not each.protein_terminal:
            trial = replace(peptides, n_term=np.where(peptides.n_term == 0, np.float32(each.mass), peptides.n_term))
        else:
            continue
        if np.nansum(np.abs(observed - trial.masses())) < np.nansum(np.abs(observed - peptides.masses())):
            peptides = trial
    return table.assign(peptidoform=peptides.proforma().array)


def _modifications(peptides: Peptides) -> dict[str, Any]:
    sites = [(chr(code), peptides.deltas[peptides.residues == code]) for code in np.unique(peptides.residues)]
    sites = [(site, shifts) for site, shifts in sites if site not in "BJXZ"]
    fixed, variable = [], []
    for site, shifts in [*sites, ("N-term", peptides.n_term), ("C-term", peptides.c_term)]:
        for mass, count in zip(*np.unique(shifts[shifts != 0], return_counts=True), strict=True):
            modification = Modification.parse(f"{mass:+.4f}@{site}")
            if count >= _ALWAYS * len(shifts):
                fixed.append(modification)
            else:
                variable.append((-count, str(modification), modification))
    return {"fixed_mods": tuple(fixed), "variable_mods": tuple(each[2] for each in sorted(variable)[:_MOST_VARIABLE])}


def _precursor_tolerance(table: pd.DataFrame, peptides: Peptides, spectra: Spectra) -> dict[str, Any]:
    mass = peptides.masses()
    error = (spectra.table["precursor_mz"].to_numpy()[table["spectrum"]] - PROTON) * table["charge"].to_numpy() - mass
    ppm = np.abs(error - np.rint(error / ISOTOPE_STEP) * ISOTOPE_STEP) / mass * 1e6
    if not np.isfinite(ppm).any():
        return {}
    return {"precursor_tol": Tolerance(50, "ppm") if np.nanmedian(ppm) < _ACCURATE_PPM else Tolerance(3, "Da")}


def _fragment_tolerance(peptides: Peptides, spectra: Spectra, activation: str) -> Tolerance:
    """Return the narrowest of the usual fragment tolerances that matches nearly as many y or z ions as the next
    wider."""
    stated = spectra.table["activation"] if activation == "auto" else [activation] * len(spectra)
    ions = fragment_ions(peptides, 1, breakage_of(stated))
    plain = (ions.series % 2 == 1) & (ions.variant == 0)
    errors = [np.zeros(0)]
    for number in range(len(spectra)):
        mz, intensity = spectra.peaks(number)
        if len(mz):
            tallest = mz[np.argsort(-intensity, kind="stable")[:60]]
            errors.append(np.abs(ions.mz[plain & (ions.peptide == number)][:, None] - tallest).min(axis=1))
    within = {width: np.sum(np.concatenate(errors) <= width) for width in (0.02, 0.05, 0.5)}
    if within[0.05] <= 0.55 * within[0.5]:
        return Tolerance(0.5, "Da")
    return Tolerance(0.02 if within[0.02] >= 0.9 * within[0.05] else 0.05, "Da")
