import math
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metasearch.fingerprints.contaminants import excluded_masses
from metasearch.fingerprints.identify import Identifier
from metasearch.fingerprints.peak_lists import read_fingerprints
from metasearch.fingerprints.settings import PmfSettings, for_fingerprints
from metasearch.model.search_settings import SearchSettings
from metasearch.plugin import InputError, Tolerance
from metasearch.plugin.pmf import PeakMatches, PeptideMasses
from metasearch.simulation.fingerprints import simulate_fingerprint
from metasearch.simulation.proteome import random_proteins
from metasearch_plugins.scorers.pbsf import Pbsf
from metasearch_plugins.scorers.profound import ProFound
from tests.command_line import metasearch
from tests.pipeline import quiet_context
from tests.workflows.results.browser import opened

CONTEXT = quiet_context({})
ONE_MATCH = PeakMatches(
    peaks=np.array([1050.0, 2050.0]),
    tolerance=Tolerance(0.2, "Da"),
    proteins=np.array([0]),
    peptide_counts=np.array([5]),
    pair_protein=np.array([0]),
    pair_peak=np.array([0]),
    match_pair=np.array([0]),
    match_error=np.array([0.1]),
)


@cache
def identifier(proteins):
    database = random_proteins(proteins, np.random.default_rng(1))
    return Identifier.index(database, for_fingerprints(SearchSettings()), PmfSettings(), ProFound(), seed=1)


def test_profound_follows_its_formula():
    term = math.sqrt(2 / math.pi) * 1000 / 0.1 * math.exp(-0.5)
    scores = ProFound().score(ONE_MATCH, np.array([[1.0, 1], [2, 0], [0, 2]]))
    assert scores.ravel() == pytest.approx([math.log(term / 5), math.log(term**2 / 20), 0])


def test_pbsf_follows_its_formula():
    scorer = Pbsf()
    scorer.prepare(
        PeptideMasses(np.array([1010.0, 1049.9, 1500, 1600]), np.array([0, 0, 0, 1]), np.array([21e3, 25e3]))
    )
    assert scorer.score(ONE_MATCH, np.ones((1, 2))).item() == pytest.approx(-math.log(1 - (1 - 2 / 4) ** 2))


@pytest.mark.parametrize("settings", [{}, {"bagging": False}, {"replacement": False}])
def test_both_proteins_of_a_mixture_are_found(settings):
    searcher = replace(identifier(2000), settings=PmfSettings(**settings))
    pair = np.flatnonzero(searcher.proteins.lengths > 300)[:2].tolist()
    hits = searcher.identify(simulate_fingerprint(searcher.proteins, pair, 14, 25, np.random.default_rng(1)))
    assert {hit.protein for hit in hits[:2]} == set(pair)
    assert [hit.component for hit in hits[:2]] == [1, 2]


def test_p_values_on_noise_are_not_optimistic():
    searcher, rng = identifier(2000), np.random.default_rng(1)
    lists = (simulate_fingerprint(searcher.proteins, [], 0, 50, rng) for _ in range(200))
    smallest = np.array([min(hit.p_value for hit in searcher.identify(peaks)) for peaks in lists])
    assert np.mean(smallest <= 0.05) <= 0.06
    assert 0.05 < np.mean(smallest <= 0.5) <= 0.5


def test_known_contaminants_can_be_excluded():
    assert excluded_masses(["trypsin", 1234.5])[[0, 2, -1]] == pytest.approx([842.5094, 2211.1040, 1234.5], abs=1e-3)
    searcher, peaks = identifier(2000), np.sort(excluded_masses(["keratin"]))
    assert searcher.identify(peaks)
    assert not replace(searcher, settings=PmfSettings(exclude=("keratin",))).identify(peaks)


@given(
    st.lists(st.integers(5_000_000, 40_000_000), min_size=1, max_size=9),
    st.sampled_from(["{}", "{} 12.5", "{}\t7", "{},12.5", "{};3", '"{}", 4', "{} 5 1"]),
    st.booleans(),
    st.sampled_from(["", "m/z\tIntensity\n", "# comment\n\n"]),
)
def test_peak_lists_as_people_save_them(tmp_path_factory, masses, layout, decimal_commas, heading):
    lines = "\n".join(layout.format(f"{mass / 1e4:.4f}") for mass in masses)
    path = tmp_path_factory.mktemp("list") / "peaks.txt"
    path.write_text(heading + (lines.replace(",", ";").replace(".", ",") if decimal_commas else lines))
    assert read_fingerprints([path], CONTEXT.registry, CONTEXT.notify)[0].mz == pytest.approx(np.unique(masses) / 1e4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("900.1\nabc\n", "line 2"),
        ("", "no peaks"),
        ("1 900.1\n", "come first"),
        ("900.1,7\n,5000\n", "line 2.*missing"),
    ],
)
def test_a_bad_peak_list_is_explained(text, message, tmp_path):
    (tmp_path / "peaks.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_fingerprints([tmp_path / "peaks.txt"], CONTEXT.registry, CONTEXT.notify)


def test_ms1_spectra_are_fingerprints(tmp_path):
    import base64

    peaks = base64.b64encode(np.array([900.5, 10, 1200.25, 20], ">f4").tobytes()).decode()
    scan = f'<scan num="1" msLevel="1" peaksCount="2"><peaks precision="32" byteOrder="network">{peaks}</peaks></scan>'
    (tmp_path / "spot.mzXML").write_text(f"<mzXML><msRun>{scan}</msRun></mzXML>")
    assert read_fingerprints([tmp_path / "spot.mzXML"], CONTEXT.registry, CONTEXT.notify)[0].mz.tolist() == [
        900.5,
        1200.25,
    ]


def test_a_plate_and_its_report(sample_data, tmp_path):
    done = metasearch("pmf", sample_data / "fingerprints", "--fasta", sample_data / "proteins.fasta", "-o", tmp_path)
    assert any("noise.txt" in line and "nothing significant" in line for line in done.stdout.splitlines())
    table = pd.read_csv(tmp_path / "pmf.tsv", sep="\t")
    assert list(table)[:7] == ["spectrum", "rank", "protein", "score", "p_value", "matched_peaks", "coverage"]
    assert table.query("spectrum == 'single.txt' and rank == 1")["protein"].item() == "SIM00010"
    with opened(tmp_path / "report.html") as page:
        page.click("tr.opens")
        assert page.locator("dialog mark").count() > 5


@pytest.mark.parametrize(
    ("name", "tolerance", "protein"),
    [
        ("epoxide_hydrolase.txt", "100ppm", "HYEP_"),
        ("thermus_uvrB.txt", "0.1Da", "UVRB_THE"),
        ("bsa_meuh.pkl", "250ppm", "ALBU_BOVIN"),
    ],
)
def test_real_fingerprints_rank_their_protein_first(shared_data, name, tolerance, protein, tmp_path):
    databases = [*shared_data.glob("proteomes/*.gz"), shared_data / "pmf/true_proteins.fasta"]
    metasearch(
        "pmf",
        shared_data / "pmf" / name,
        *(f"--fasta={path}" for path in databases),
        "--tolerance",
        tolerance,
        "-o",
        tmp_path,
    )
    assert protein in pd.read_csv(tmp_path / "pmf.tsv", sep="\t")["protein"][0]
