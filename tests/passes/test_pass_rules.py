import numpy as np
import pandas as pd
import pytest

from metasearch.chemistry.ions import fragment_ions
from metasearch.model.evidence import Evidence
from metasearch.model.settings import Settings
from metasearch.passes.calibration import Calibration, finds_anything
from metasearch.passes.leftovers import first_of_same_scan, leftover_peaks, near_copies
from metasearch.passes.relatives import outdone_by_relatives
from metasearch.plugin import Hits, Peptides, Proteins, Score, Spectra, Tolerance
from metasearch.preparing.database.decoys import build_database
from metasearch.rescoring.merging.merge import merge


def test_only_the_peaks_of_the_peptide_are_taken_out():
    # PEPTIDEK: y1, the internal ion PT, b2, y2 with its isotope, and the precursor at 2+.
    own = [147.1128, 199.1077, 227.1026, 276.1554, 277.1588, 464.7348]
    # The last is where y3 less water would be, but y3 is not there.
    foreign = [175.1190, 300.5, 373.1718]
    mz = np.sort(own + foreign)
    table = pd.DataFrame({"precursor_mz": [464.7348] * 2})
    spectra = Spectra.build(table, np.tile(mz, 2), np.ones(2 * len(mz)), np.arange(3) * len(mz))
    left = leftover_peaks(spectra, np.array([1]), Peptides.parse(["PEPTIDEK"]), np.array([2]), Tolerance(0.02, "Da"))
    assert left.peaks(0)[0].tolist() == mz.tolist()
    assert left.peaks(1)[0].tolist() == foreign


def test_near_copies_are_those_of_the_same_spectrum():
    later = {
        "LVN[+0.9840]ELTEFAK": True, "IVNEITEFAK": True, "LVNEVTEFAK": True, "LVNELTEFAKTCVADESHAGCEK": True,
        "EFVANTLELK": True, "YLYEIARK": False, "AEFVEVTK": False,
    }  # fmt: skip
    peptides, earlier = Peptides.parse(later), Peptides.parse(["LVNELTEFAK"])
    assert near_copies(np.full(len(later), 3), peptides, np.array([3]), earlier).tolist() == list(later.values())
    assert not near_copies(np.full(len(later), 4), peptides, np.array([3]), earlier).any()


def test_rows_of_one_scan_are_one_window():
    table = pd.DataFrame({"run": list("aaabcc"), "scan": [0, 1, 1, 1, 5, 5]})
    spectra = Spectra.build(table, np.array([200.0] * 5 + [300.0]), np.ones(6), np.arange(7))
    assert first_of_same_scan(spectra).tolist() == [0, 1, 1, 3, 4, 5]


def test_calibration_recovers_the_true_log_odds():
    # Equal numbers of wrong targets at N(0, 1) and right ones at N(3, 1) have the log odds 3s - 4.5.
    rng = np.random.default_rng(0)
    scores = rng.normal(np.repeat([0, 0, 3], 20_000))
    line = Calibration.fit(scores, np.arange(len(scores)) < 20_000)
    assert line(np.array([1.0, 1.5, 2.5])) == pytest.approx([-1.5, 0, 3], abs=0.3)


def test_chance_is_rarely_taken_for_a_find():
    rng = np.random.default_rng(0)
    assert sum(finds_anything(rng.normal(size=500), rng.random(500) < 0.5) for _ in range(1000)) < 25
    assert finds_anything(-np.arange(100.0), np.arange(100) % 20 == 19)


def test_a_relative_that_explains_the_spectrum_better_unseats_a_peptide():
    true, unrelated = "AFVDFNEGM[+15.9949]IK", "LQQTAGGHSWYR"
    proposed = {"TQGKAFVDFNEGM[+15.9949]IK": True, "AFVDFNEGMIK": True, true: False, unrelated: False}
    mz = np.sort(fragment_ions(Peptides.parse([true])).mz)
    spectra = Spectra.build(pd.DataFrame({"precursor_mz": [700.0]}), mz, np.ones(len(mz)), np.array([0, len(mz)]))
    settings = Settings.model_validate({"search": {"precursor_tol": "500Da"}})
    proteins = Proteins.from_strings(["one"], [f"MSSRTQGKAFVDFNEGMIKGGSAKTTEPRVVDNK{unrelated}"])
    table = pd.DataFrame({"spectrum": 0, "charge": 2, "rank": 1, "peptidoform": list(proposed), "score": 1.0})
    hits, database = {"engine": Hits(table, (Score("score"),))}, build_database(proteins, settings, print)
    merged = merge(Evidence(spectra=spectra, hits=hits, database=database, search=settings.search), settings, print)
    outdone = outdone_by_relatives(merged, np.arange(len(proposed)))
    assert dict(zip(merged.candidates["peptidoform"], outdone, strict=True)) == proposed
