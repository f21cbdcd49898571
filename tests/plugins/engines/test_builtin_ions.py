from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from metasearch.plugin import SearchJob, SearchSettings, SearchSize, Spectra
from metasearch.plugin.ions import breakage_of
from metasearch.simulation.fragmentation import fragment
from metasearch.testing.sample import SEARCH, simulated_sample
from metasearch_plugins.engines.builtin import index_reuse, ranking
from metasearch_plugins.engines.builtin.engine import Builtin


def job_of(folder, activation, high_resolution=True, **search):
    sample = simulated_sample()
    rows = np.flatnonzero(sample.findable)
    peptides, charges, activation = sample.peptides.take(rows), sample.charges[rows], np.resize(activation, len(rows))
    signal, rng = np.full(len(rows), 1.2), np.random.default_rng(0)
    peaks = fragment(peptides, charges, signal, high_resolution, rng, breakage_of(activation))
    spectra = Spectra.build(sample.spectra.table.take(rows).assign(activation=activation), *peaks)
    search = SearchSettings(**SEARCH.model_dump(exclude_unset=True) | {"precursor_tol": "3Da"} | search)
    job = SearchJob(folder=folder, spectra=spectra, charges=charges, proteins=sample.proteins, search=search)
    return job, peptides.proforma().str.replace("I", "L")


def confident_and_right(job, truth):
    best = Builtin().search(job).table.query("rank == 1 and evalue < 0.01").set_index("spectrum")
    return best["peptidoform"].str.replace("I", "L").reindex(truth.index) == truth


@pytest.mark.parametrize("high_resolution", [True, False])
def test_each_spectrum_of_a_mixed_file_is_searched_for_its_own_ions(high_resolution, tmp_path):
    tolerance = "0.02Da" if high_resolution else "0.5Da"
    job, truth = job_of(tmp_path, ["HCD", "ETD", "EThcD", "ECD"], high_resolution, fragment_tol=tolerance)
    activation = job.spectra.table["activation"]
    assert confident_and_right(job, truth).groupby(activation).mean().min() > 0.8
    unmarked = replace(job, spectra=replace(job.spectra, table=job.spectra.table.assign(activation="")))
    assert confident_and_right(unmarked, truth)[activation == "ETD"].mean() < 0.1


def test_the_shortlist_loses_no_best_hit(tmp_path, monkeypatch):
    job, _ = job_of(tmp_path, ["HCD", "ETD"], precursor_tol="40Da")
    short = Builtin().search(job).table.query("rank == 1")
    monkeypatch.setattr(ranking, "SHORTLIST", 1000)
    whole = Builtin().search(job).table.query("rank == 1")
    assert 200 < 10 ** whole["log_candidates"].median() < 1000
    assert np.mean(short["peptidoform"].to_numpy() == whole["peptidoform"].to_numpy()) > 0.98


def test_a_kept_index_changes_nothing_and_is_not_used_for_another_search(tmp_path, monkeypatch):
    job, _ = job_of(tmp_path, ["HCD"])
    jobs = [
        job,
        replace(job, search=job.search.model_copy(update={"isotope_errors": (0,)})),
        replace(job, search=job.search.model_copy(update={"isotope_errors": (0,), "variable_mods": ()})),
        replace(job, proteins=replace(job.proteins, residues=job.proteins.residues[::-1].copy())),
    ]
    with_reuse = [Builtin().search(each).table for each in jobs]
    assert job.cache["builtin"].kept
    job.cache.clear()
    monkeypatch.setattr(index_reuse, "_MOST_KEPT_FORMS", 0)
    for each, table in zip(jobs, with_reuse, strict=True):
        pd.testing.assert_frame_equal(Builtin().search(each).table, table)


def test_memory_is_reckoned_from_the_forms_that_fit_a_precursor():
    size = SearchSize(spectra=150, peptides=2_000_000, peptidoforms=300_000_000, matching=3_000_000)
    assert Builtin().memory_for(size) < 1e9 < Builtin().memory_for(replace(size, matching=100_000_000))
