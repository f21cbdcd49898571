from dataclasses import replace

import numpy as np
import pytest

from metasearch.preparing.fasta import read_fasta
from metasearch.searching.coordinator import Searcher
from metasearch.searching.trial.open_settings import infer_search_settings
from metasearch.simulation.run import Recipe, simulate
from tests.pipeline import quiet_context, read_spectra


def inferred(spectra, proteins, **given):
    context = quiet_context({f"search.{key}": value for key, value in given.items()})
    with context.scheduler() as scheduler:
        search = infer_search_settings(spectra, proteins, Searcher(scheduler), context.settings).search
    return search, " ".join(context.notify.messages)


@pytest.mark.parametrize(("high_resolution", "low", "high"), [(True, 0.01, 0.05), (False, 0.25, 0.6)])
def test_tolerances_and_the_offset_follow_the_instrument(high_resolution, low, high):
    run = simulate(Recipe(spectra=800, high_resolution=high_resolution))
    table = run.spectra.table
    drifted = replace(run.spectra, table=table.assign(precursor_mz=table["precursor_mz"] * (1 + 30e-6)))
    search, said = inferred(drifted, run.proteins)
    assert search.precursor_offset_ppm == pytest.approx(32, abs=2)
    assert 20 <= search.precursor_tol.ppm <= 25
    assert search.isotope_errors == (0, 1, 2)
    assert low <= search.fragment_tol.in_daltons(600) <= high
    assert str(search.precursor_tol) in said


def test_a_flat_tail_of_precursor_errors_widens_the_window():
    run = simulate(Recipe(spectra=800))
    table = run.spectra.table
    ppm = np.where(np.arange(len(table)) % 4, 0, np.linspace(35, 65, len(table)))
    scattered = replace(run.spectra, table=table.assign(precursor_mz=table["precursor_mz"] * (1 + ppm * 1e-6)))
    assert 50 <= inferred(scattered, run.proteins)[0].precursor_tol.ppm <= 100


def test_what_the_user_gave_is_kept():
    run = simulate(Recipe(spectra=400))
    search, _ = inferred(run.spectra, run.proteins, precursor_tol="77ppm", fixed_mods=[])
    assert (str(search.precursor_tol), search.fixed_mods) == ("77ppm", ())


def test_too_few_spectra_are_owned_up_to():
    run = simulate(Recipe(spectra=400))
    assert "cannot be inferred" in inferred(run.spectra.take(np.arange(3)), run.proteins)[1]


@pytest.mark.parametrize(("name", "words"), [("human-tmt6", "TMT6plex@N-term"), ("ups2-qtof", "Cysteine is")])
def test_a_label_and_unalkylated_cysteine_are_noticed_in_real_runs(shared_data, name, words):
    spectra = read_spectra([shared_data / "runs" / name / "spectra.mgf.gz"], quiet_context({}))
    assert words in inferred(spectra, read_fasta([shared_data / "proteomes/human.fasta.gz"], print))[1]
