import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest

from metasearch.files.stored_blocks import spectra_as_tables, spectra_from_tables
from metasearch.plugin import PROTON, Candidates, SearchSettings, Spectra
from metasearch.simulation.mzml import write_mzml
from metasearch_plugins.envelopes import envelopes, precursors_seen
from metasearch_plugins.features.ms1 import Ms1Envelope
from metasearch_plugins.readers.spectra.tracing import Ms1Scan, Tracer
from tests.plugins.readers.mzml_text import mzml, precursor, read, read_text, scan, term

TIMES = np.arange(30, 400, 12.0) + 0.5
CHOSEN = 500 + 7.3 * np.arange(len(TIMES))
WINDOW = precursor((500.0, 2), target=500, offsets=(1, 1))


@pytest.fixture(scope="module")
def spectra(tmp_path_factory):
    """Each window holds the chosen ion at its apex, and a weaker 3+ ion that is still rising."""
    table = pd.DataFrame({"precursor_mz": CHOSEN, "retention_time": TIMES, "charges": 4})
    table = table.assign(spectrum_id=table.index, isolation_low=CHOSEN - 1.2, isolation_high=CHOSEN + 1.2)
    count = len(table)
    ions = pd.DataFrame(
        {"mz": [*CHOSEN, *CHOSEN - 0.6], "charge": [2] * count + [3] * count, "apex": [*TIMES, *TIMES + 6]}
    )
    path = tmp_path_factory.mktemp("ms1") / "run.mzML"
    tandem = Spectra.build(table, np.full(count, 200.0), np.ones(count), np.arange(count + 1))
    write_mzml(path, tandem, ions.assign(abundance=1e6), np.random.default_rng(1))
    found, notices = read(path)
    assert not notices
    return found


def measured(spectra, shift, charge):
    mz = spectra.table["precursor_mz"].to_numpy() + shift
    return envelopes(spectra, np.arange(len(mz)), mz, np.full(len(mz), charge))


def test_envelopes_tell_true_ions_from_near_misses(spectra):
    chosen, other = measured(spectra, 0, 2), measured(spectra, -0.6, 3)
    assert min(chosen["fit"].min(), other["fit"].min()) > 0.95
    assert chosen["error_ppm"].abs().max() < 3
    assert chosen["share"].mean() == pytest.approx(0.66, abs=0.05)
    assert (chosen["share"] + other["share"]).mean() == pytest.approx(1, abs=0.02)
    assert chosen["apex"].mean() > 0.75 > 0.55 > other["apex"].mean()
    assert chosen["coelution"].min() > 0.9
    assert chosen["lighter"].max() < 0.1 < 0.7 < measured(spectra, 1.00335 / 2, 2)["lighter"].min()
    assert measured(spectra, 0, 1)["between"].min() > 0.3
    assert measured(spectra, 0, 3)["isotopes"].max() == 1
    assert measured(spectra, 0.2, 2)["share"].mean() < 0.01
    assert measured(spectra, -0.005, 2)["error_ppm"].to_numpy() == pytest.approx(0.005e6 / CHOSEN, abs=3)


def test_the_ions_in_a_window_are_listed_largest_first(spectra):
    seen = precursors_seen(spectra)
    # A peak of noise may lie an isotope step from another peak.
    assert len(seen) < 2.2 * len(spectra)
    first_two = seen.groupby("spectrum").head(2)
    assert np.mean(first_two["charge"].to_numpy() == [2, 3] * len(spectra)) > 0.9
    assert np.mean(np.abs(first_two["mz"] - np.column_stack([CHOSEN, CHOSEN - 0.6]).ravel()) < 0.003) > 0.9


def test_traces_follow_their_spectra(spectra):
    bare = Spectra.build(spectra.table.iloc[:2].assign(run="bare"))
    mixed = Spectra.concatenate([spectra.take(np.array([5, 3])), bare, spectra.take(np.array([3]))])
    assert mixed.ms1.mz is spectra.ms1.mz
    stored = spectra_from_tables(spectra_as_tables(mixed).__getitem__, True)
    expected = measured(spectra, 0, 2).reindex([5, 3, -1, -1, 3]).reset_index(drop=True)
    pd.testing.assert_frame_equal(
        measured(Spectra.concatenate([spectra, stored]), 0, 2).iloc[-5:].reset_index(drop=True), expected
    )
    assert precursors_seen(bare).empty


def test_each_faims_voltage_has_its_own_scans(tmp_path):
    low, high = term(1001581, -45), term(1001581, -65)
    scans = (
        scan(1, 1, [(500, 8)], more=low),
        scan(2, 1, [(500.3, 8)], more=high),
        scan(3, 2, precursors=WINDOW, more=low),
    )
    assert read_text(tmp_path, mzml(*scans))[0].ms1.mz.tolist() == [500]


def test_only_ions_of_the_precursors_mobility_count(tmp_path):
    frame = scan(1, 1, [(500, 30), (500.3, 8), (500.001, 70)], mobility=[0.9, 1.2, 0.905])
    ms1 = read_text(tmp_path, mzml(frame, scan(2, 2, precursors=WINDOW, more=term(1002815, 0.9))))[0].ms1
    assert ms1.mz.tolist() == pytest.approx([500.0007], abs=1e-4)
    assert ms1.intensities(np.array([0])).sum() == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(
    "survey", [{"time": 5}, {"time": -60}, {"more": term(1000512, "ITMS + c ESI Full ms [400-900]")}]
)
def test_scans_that_are_out_of_order_far_away_or_coarse_are_passed_over(survey, tmp_path):
    spectra, notices = read_text(tmp_path, mzml(scan(1, 1, [(500, 8)], **survey), scan(2, 2, precursors=WINDOW)))
    assert spectra.ms1 is None
    assert "passed over 1 MS1" in notices


def test_memory_does_not_grow_with_the_scans():
    def peak_memory(scans):
        tracer, peaks = Tracer(), partial(np.linspace, 300, 1500, 1000)
        tracemalloc.start()
        for time in range(scans):
            tracer.add_ms1(Ms1Scan(time, peaks(), peaks()))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_memory(1000) < 1.2 * peak_memory(100)


def test_real_precursors_have_envelopes_and_shifted_ones_do_not(shared_data):
    spectra, _ = read(shared_data / "extra/low-input/MbrTest_J3.mzML.gz")
    rows, charges = spectra.charge_states()
    mz = spectra.table["precursor_mz"].to_numpy()[rows]
    true, shifted = ((envelopes(spectra, rows, mz + shift, charges)["isotopes"] >= 2).mean() for shift in (0, 0.137))
    assert true > 0.9
    assert shifted < 0.05


def candidates_at(spectra, rows, mz, charge):
    table = pd.DataFrame({"spectrum": rows, "charge": charge, "mass": (mz - PROTON) * charge})
    unused = dict.fromkeys(("peptides", "engine_scores", "features", "families", "proteins", "engines"))
    return Candidates(table=table, spectra=spectra, search=SearchSettings(), twins_known=True, **unused)


def test_the_feature_goes_by_each_candidates_own_mz_and_takes_out_the_runs_error(spectra):
    count = len(spectra)
    bare = Spectra.build(spectra.table.assign(run="bare"))
    rows = np.concatenate([np.tile(np.arange(count), 3), count + np.arange(count)])
    mz = np.concatenate([CHOSEN, CHOSEN - 0.6, CHOSEN + 0.2, CHOSEN]) * (1 + 8e-6)
    mixed = candidates_at(Spectra.concatenate([spectra, bare]), rows, mz, np.repeat([2, 3, 2, 2], count))
    columns = pd.DataFrame(Ms1Envelope().compute(mixed)).groupby(np.arange(len(rows)) // count).median()
    np.testing.assert_allclose(columns["fit"], [1, 1, 0, np.nan], atol=0.02)
    assert columns["log_absolute_error"][:2].max() < 0.7 < 3 < columns["log_absolute_error"][2]
    assert columns["known"].tolist() == [1, 1, 1, 0]
    assert Ms1Envelope().compute(candidates_at(bare, np.arange(count), CHOSEN, 2)) == {}
