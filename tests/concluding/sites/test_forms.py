"""The forms of a sequence compete. On clean spectra of known peptidoforms, with the default passes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from metasearch.concluding.classes import class_q_values
from metasearch.model.fdr import q_values
from metasearch.passes.leftovers import first_of_same_scan
from metasearch.plugin import ISOTOPE_STEP, PROTON, Peptides, Spectra
from metasearch.plugin.ions import fragment_ions
from metasearch.simulation.run import Recipe, simulate
from tests.passes.test_passes import searched

DEAMIDATION, ACETYL, TRIMETHYL, GG = 0.984016, 42.010565, 42.04695, 114.042927


@cache
def sample():
    return simulate(Recipe(spectra=500, proteins=120, present_proteins=50, foreign_share=0.1))


def modified(letters, masses):
    """Every tenth peptide gets one of the `masses` on its first such residue, if that is not its last."""
    plain = Peptides.parse(sample().truth["peptidoform"])
    deltas, rows = plain.deltas.copy(), []
    for row in range(0, len(plain), 10 if letters == "NQ" else 1):
        start, end = plain.offsets[row : row + 2]
        if len(sites := np.flatnonzero(np.isin(plain.residues[start : end - 1], list(letters.encode())))):
            deltas[start + sites[0]] += masses[len(rows) % len(masses)]
            rows.append(row)
    return replace(plain, deltas=deltas), np.array(rows)


def search(peptides, isotopes=0, fragment_noise=0.001, lacking=0.0, **settings):
    run, ions, rng = sample(), fragment_ions(peptides), np.random.default_rng(1)
    mass = peptides.masses() * rng.normal(1, 1.5e-6, len(peptides)) + isotopes * ISOTOPE_STEP
    kept = rng.random(len(ions.mz)) >= lacking
    peaks = rng.normal(ions.mz[kept], fragment_noise), rng.uniform(500, 1000, kept.sum())
    table = run.spectra.table.assign(precursor_mz=mass / 2 + PROTON, charges=1 << 2)
    spectra = Spectra.build(table, *peaks, np.searchsorted(ions.peptide[kept], np.arange(len(peptides) + 1)))
    results = searched(replace(run, spectra=spectra), **settings)
    psms = results.psms[results.psms["q_value"] <= 0.01].set_index("spectrum_row")
    return results, psms.assign(true=peptides.proforma().to_numpy()[psms.index]).query("~is_decoy")


def test_a_deamidated_peptide_is_told_from_an_isotope_peak():
    peptides, rows = modified("NQ", [DEAMIDATION])
    results, psms = search(peptides, isotopes=np.arange(len(peptides)) % 10 == 1)
    deamidated, mispicked = psms[psms.index.isin(rows)], psms[psms.index % 10 == 1]
    assert len(deamidated) > 15 and (deamidated["peptidoform"] == deamidated["true"]).mean() > 0.9
    assert (deamidated["isotope_error"] == 0).mean() > 0.9 and deamidated["mass_error_ppm"].abs().median() < 3
    assert len(mispicked) > 30 and (mispicked["peptidoform"] == mispicked["true"]).mean() > 0.95
    assert results.summary["forms"]["revised"] > 5 and "Deamidated@NQ" in map(str, results.modifications)
    sites = results.sites.merge(results.matches, on="candidate", suffixes=("", "_of_psm"))
    assert (sites["psm_peptidoform"] == sites["peptidoform_of_psm"]).all()
    assert (sites["class_q_value"] == sites["class_q_value_of_psm"]).all()


def test_the_precursor_tells_acetyl_from_trimethyl_where_the_fragments_cannot():
    peptides, rows = modified("K", [ACETYL, TRIMETHYL])
    settings = {
        "search.variable_mods": "Acetyl@K, Trimethyl@K, Oxidation@M",
        "search.fragment_tol": "0.5Da",
        "passes": [],
    }
    _, psms = search(peptides, fragment_noise=0.1, **settings | {"search.precursor_tol": "50ppm"})
    own = psms[psms.index.isin(rows)]
    assert len(own) > 25 and (own["peptidoform"] == own["true"]).mean() > 0.9


def test_without_that_evidence_a_site_shares_its_probability_with_the_other_modification():
    peptides, _ = modified("K", [(ACETYL + TRIMETHYL) / 2])
    settings = {
        "search.variable_mods": "Acetyl@K, Trimethyl@K, Oxidation@M",
        "search.fragment_tol": "0.5Da",
        "passes": [],
    }
    results, _ = search(peptides, fragment_noise=0.1, **settings | {"search.precursor_tol": "50ppm"})
    sites = results.sites.query("residue == 'K' and q_value <= 0.01")
    assert len(sites) > 25 and (sites["probability"] < 0.95).mean() > 0.7


def test_gg_is_not_put_on_the_lysine_after_which_trypsin_cut():
    peptides, rows = modified("K", [GG])
    _, psms = search(peptides, lacking=0.55, **{"search.variable_mods": "GG@K, Oxidation@M", "passes": []})
    assert psms.index.isin(rows).sum() > 20
    assert psms["peptidoform"][psms.index.isin(rows)].str.endswith("[+114.0429]").mean() < 0.05


def test_each_class_is_judged_by_its_own_decoys():
    rng = np.random.default_rng(1)
    ranked = pd.DataFrame(
        {"score": -np.arange(400.0), "is_decoy": rng.random(400) < np.linspace(0, 0.5, 400), "q_value": 0.0}
    )
    classes = rng.integers(3, size=400)
    found = class_q_values(classes, ranked)
    for own in (classes == each for each in range(3)):
        assert found[own] == pytest.approx(
            q_values(ranked["score"].to_numpy()[own], ranked["is_decoy"].to_numpy()[own])
        )


def test_a_scan_that_is_listed_for_each_charge_is_searched_again_only_once():
    spectra = sample().spectra.take(np.array([0, 1, 1, 2]))
    spectra.table["charges"] = [4, 4, 8, 4]
    assert first_of_same_scan(spectra).tolist() == [0, 1, 1, 3]
