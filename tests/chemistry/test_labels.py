from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from metasearch.host.profiles import engine_search_settings, resolve_settings
from metasearch.host.registry import Registry
from metasearch.plugin import PROTON, RESIDUE_MASS, InputError, Peptides, Proteins, SearchJob, Spectra, peptidoform
from metasearch.rescoring.merging.declared_modifications import as_declared_modifications

REGISTRY = Registry.load()
CAM, N15, LYS8, ARG10, GG = 57.021464, 0.997035, 8.014199, 10.008269, 114.042927


def settings_with(profile=None, **search):
    return resolve_settings(profile, {"search": search}, REGISTRY)


def best_match(form, settings):
    peptide = Peptides.parse([form])
    mass, b = peptide.masses()[0], np.cumsum(RESIDUE_MASS[peptide.residues] + peptide.deltas)[:-1]
    mz = np.concatenate([b, mass - b]) + PROTON
    spectra = Spectra.build(pd.DataFrame({"precursor_mz": [mass / 2 + PROTON]}), mz, np.ones(len(mz)), [0, len(mz)])
    proteins = Proteins.from_strings(["p"], [f"MAK{peptide.sequences()[0]}GGK"])
    search = engine_search_settings(settings, "builtin", "U" in form)
    job = SearchJob(folder=Path(), spectra=spectra, charges=np.array([2]), proteins=proteins, search=search)
    found = Peptides.parse(REGISTRY.create("engine", "builtin", settings).search(job).table["peptidoform"][:1])
    return as_declared_modifications(found, settings.search).proforma().tolist()


@pytest.mark.parametrize(
    ("form", "settings"),
    [
        (peptidoform("EIGPFNKGNAGASTAR", {6: LYS8 + GG, 15: ARG10}), {"variable_mods": "Lys8, Arg10, GG@K"}),
        (peptidoform("EIGPFNKGNAGASTAR", {6: 122.0571}), {"variable_mods": "+8.0142@K, +114.0429@K"}),
        (peptidoform("EIGPFNKGNAGASTAR", {6: LYS8 + GG}), {"fixed_mods": "Lys8", "variable_mods": "GG@K"}),
        (peptidoform("EIKPFNKGNAKASTAR", {2: LYS8, 6: LYS8, 10: LYS8, 15: ARG10}), {"profile": "silac"}),
        (
            peptidoform("ACDEFGLR", dict.fromkeys(range(7), N15) | {1: N15 + CAM, 7: 3.98814}),
            {"fixed_mods": ["15N", "Carbamidomethyl@C"]},
        ),
        (peptidoform("ACDEUGLR", {1: CAM, 4: CAM}), {}),
        (peptidoform("ADDEUGLR", {4: CAM}), {"fixed_mods": [], "variable_mods": "Carbamidomethyl@C"}),
        (peptidoform("EIGPFNKGNAGASTAK", {6: GG, 15: 229.162932}), {"fixed_mods": "TMT6@K", "variable_mods": "GG@K"}),
        ("SLCNTVATL", {"profile": "hla"}),
    ],
)
def test_the_peptide_is_found_with_all_its_shifts(form, settings):
    assert best_match(form, settings_with(**settings)) == [form]


def test_an_engine_is_given_one_fixed_shift_for_each_site():
    search = engine_search_settings(settings_with(fixed_mods="TMT6plex@K,N-term, Lys8, Arg10"), "comet")
    shifts = sorted((each.residues, round(each.mass, 3)) for each in search.fixed_mods)
    assert shifts == [("", 229.163), ("K", 237.177), ("R", 10.008)]


@pytest.mark.parametrize(
    ("variable", "given"),
    [
        ("Acetyl@KS", [("K", -187.152), ("S", 42.011)]),
        ("+42.0106@Protein N-term", [("", -187.152)]),
        ("Gln->pyro-Glu@N-term Q", [("Q", -246.189)]),
        ("-187.1523@K", [("K", -187.152)]),
        ("Lys8, GG@K", [("K", 8.014), ("K", -115.12), ("K", -107.106)]),
    ],
)
def test_a_modification_of_an_amine_takes_the_place_of_its_label(variable, given):
    search = engine_search_settings(settings_with(fixed_mods="TMT6plex@K,N-term", variable_mods=variable), "comet")
    assert [(each.residues, round(each.mass, 3)) for each in search.variable_mods] == given


def test_a_sum_that_was_given_is_not_repeated_and_two_labels_do_not_add():
    settings = settings_with(variable_mods=["Lys4", "Lys8", "GG@K", "Label:13C(6)15N(2)+GG@K"])
    added = engine_search_settings(settings, "builtin").variable_mods[4:]
    assert list(map(str, added)) == ["Label:2H(4)+GG@K"]


def test_what_the_user_says_of_selenocysteine_stands():
    settings = settings_with(fixed_mods="Carbamidomethyl@C, Dioxidation@U")
    assert engine_search_settings(settings, "builtin", selenocysteine=True) == settings.search


@pytest.mark.parametrize("fixed", ["Carbamidomethyl@C, Propionamide@C", "Lys4, Lys8"])
def test_other_fixed_modifications_cannot_share_a_site(fixed):
    with pytest.raises(InputError, match="same site"):
        settings_with(fixed_mods=fixed)
