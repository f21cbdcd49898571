from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyteomics.mass import fast_mass

from metasearch.concluding.sites.placing import with_sites
from metasearch.plugin import NotApplicable, Spectra
from metasearch.simulation.run import Recipe, simulate
from metasearch_plugins.writers.report import Report
from metasearch_plugins.writers.sites import Sites
from tests.pipeline import after_stage, identify, quiet_context
from tests.workflows.results.browser import opened


@pytest.fixture(scope="module")
def searched():
    sample = {"spectra": 300, "proteins": 60, "present_proteins": 30, "signal": 1.0, "foreign_share": 0.1}
    run = simulate(Recipe(**sample, unexpected_mods=("Phospho@STY",), unexpected_share=0.6))
    search = {"precursor_tol": "20ppm", "fragment_tol": "0.02Da", "variable_mods": ["Oxidation@M", "Phospho@STY"]}
    context = quiet_context({"engines": ["builtin"], "passes": [], "search": search})
    return run, identify(run.spectra, run.proteins, context)


def changed(results, **fields):
    return after_stage(with_sites, replace(results, **fields))


def test_the_table_places_sites_in_peptides_and_proteins(searched, tmp_path):
    run, results = searched
    Sites().write(results, tmp_path / "sites.tsv")
    sites = pd.read_csv(tmp_path / "sites.tsv", sep="\t")
    proteins = dict(zip(run.proteins.accessions, run.proteins.sequences(), strict=True))
    assert set(sites["modification"]) == {"Phospho", "Oxidation"}
    for site in sites.itertuples():
        assert proteins[site.protein][site.protein_position - 1] == site.residue
        assert pd.Series([site.peptidoform]).str.findall(r"[A-Z]\[?")[0][site.position - 1] == site.residue + "["
    assert (sites["probability"][sites["possible_sites"] == 1] == 1).all()
    sure = sites[(sites["probability"] >= 0.95) & (sites["possible_sites"] > 1)]
    truth = run.truth.set_index("spectrum_id")["peptidoform"][sure["spectrum_id"]]
    assert len(sure) > 30
    assert (sure["peptidoform"].to_numpy() == truth.to_numpy()).mean() > 0.85


def test_the_writer_is_silent_without_modifications_or_peaks(searched, tmp_path):
    _, results = searched
    unmodified = changed(results, psms=results.psms.assign(peptidoform=results.psms["peptide"]))
    without_peaks = changed(results, spectra=Spectra.build(results.spectra.table))
    assert [Sites().applies(each) for each in (results, unmodified, without_peaks)] == [True, False, False]
    assert unmodified.sites.empty
    with pytest.raises(NotApplicable, match="--spectra"):
        Sites().write(without_peaks, tmp_path / "sites.tsv")


def test_the_report_draws_a_chimeric_etd_spectrum_with_its_sites(searched, tmp_path):
    _, results = searched
    first = results.psms.head(1).assign(peptide="ASGLTVEK", peptidoform="AS[+79.9663]GLTVEK", charge=2, is_decoy=False)
    second = first.assign(peptide="FDNHWR", peptidoform="FDNHWR", score=first["score"] - 1, **{"pass": "coisolated"})
    mz = [fast_mass("ASGLTVEK"[:n], ion_type="c", charge=1) + 79.96633 * (n >= 5) for n in range(2, 7)]
    mz += [fast_mass("FDNHWR"[-n:], ion_type="z-dot", charge=1) for n in (2, 3)]
    offsets = np.where(
        np.arange(len(results.spectra) + 1) > results.candidates["spectrum"][first["candidate"][0]], 7, 0
    )
    spectra = Spectra.build(results.spectra.table.assign(activation="ETD"), mz, np.arange(7.0) + 3, offsets)
    Report().write(changed(results, psms=first, coisolated=second, spectra=spectra), tmp_path / "report.html")
    with opened(tmp_path / "report.html") as page:
        page.click("tr.opens:has-text('AS[Phospho]')")
        page.wait_for_selector("dialog .textpoint:has-text('z3')")
        assert page.inner_text("dialog h2") == "AS[Phospho]GLTVEK, 2+"
        assert "which is drawn: ASGLT[Phospho]VEK" in page.inner_text("dialog")
        assert "c2, c3, c4" in page.inner_text("dialog .sites")
        texts = page.locator("dialog .textpoint text")
        colour = dict(texts.evaluate_all("all => all.map((each) => [each.textContent, each.style.fill])"))
        assert set(colour) == {"c2", "c3", "c4", "c5", "c6", "z2", "z3"}
        assert colour["c2"] == colour["c6"] != colour["z2"] == colour["z3"]
