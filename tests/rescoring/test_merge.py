import numpy as np
import pandas as pd
import pytest

from metasearch.model.evidence import Evidence
from metasearch.plugin import ISOTOPE_STEP, PROTON, Hits, Peptides, Proteins, Score, Spectra
from metasearch.preparing.database.decoys import build_database
from metasearch.preparing.database.own_decoys import database_as_given
from tests.pipeline import merge, quiet_context, rescore

PROTEINS = Proteins.from_strings(["A", "B", "C"], ["MSAMPIEDGERKVTESTMASSK", "GGRSAMPLEDGERWWHHYYFFK", "WSAMPLEDGERK"])


def merged_from(answers, true_forms, settings=None, database=None, shift=0.0, **columns):
    """`answers` gives each engine's (spectrum, peptidoform) pairs; the precursors are those of `true_forms`."""
    context = quiet_context(settings or {})
    precursors = (Peptides.parse(true_forms).masses() + shift) / 2 + PROTON
    hits = {
        name: Hits(
            pd.DataFrame(pairs, columns=["spectrum", "peptidoform"]).assign(charge=2, rank=1, score=1.0, **columns),
            (Score("score"),),
        )
        for name, pairs in answers.items()
    }
    evidence = Evidence(
        spectra=Spectra.build(pd.DataFrame({"precursor_mz": precursors})),
        hits=hits,
        database=database or build_database(PROTEINS, context.settings, context.notify),
        search=context.settings.search,
    )
    return merge(evidence, context), evidence, context


def test_spellings_of_one_peptidoform_land_on_one_row():
    answers = {"one": [(0, "SAM[+15.9949]PLEDGER")], "two": [(0, "SAM[+15.99]PIEDGER")]}
    merged, _, _ = merged_from(answers, ["SAM[+15.9949]PLEDGER"])
    assert merged.candidates["peptidoform"].tolist() == ["SAM[+15.9949]PIEDGER"]
    assert merged.candidates.engine_scores.notna().all(axis=None)


def test_a_peptide_maps_to_the_proteins_that_could_yield_it():
    merged, _, _ = merged_from({"one": [(0, "SAMPLEDGER")]}, ["SAMPLEDGER"])
    assert merged.origins.accessions().tolist() == ["A;B"]  # after A's methionine; C has no site before it
    assert merged.candidates["enzymatic_termini"].tolist() == [2]


def test_labels_lumped_on_the_first_residue_are_parted():
    form = "[+229.1629]-K[+229.1629]VTESTMASSK[+229.1629]"
    settings = {"search.fixed_mods": ["TMT6plex@K", "TMT6plex@N-term"]}
    merged, _, _ = merged_from({"one": [(0, "K[+458.326]VTESTMASSK[+229.163]")]}, [form], settings)
    assert merged.candidates["peptidoform"].tolist() == [form]


def test_hits_that_miss_the_precursor_or_the_database_are_left_out_with_a_notice():
    answers = {"one": [(0, "VTESTMASSK"), (0, "SAMPLEDGER"), (1, "NQTHEREK")]}
    merged, _, context = merged_from(answers, ["VTESTMASSK", "NQTHEREK"], shift=ISOTOPE_STEP)
    assert merged.candidates["peptide"].tolist() == ["VTESTMASSK"]
    assert merged.candidates["isotope_error"].tolist() == [1]
    assert merged.candidates["mass_error"] == pytest.approx([0], abs=1e-6)
    assert "1 of one's 3 hits miss" in context.notify.messages[0]
    assert "NQTHEREK" in context.notify.messages[1]


def test_twins_share_a_group_and_a_family():
    context = quiet_context({})
    decoy = build_database(PROTEINS, context.settings, context.notify).proteins.sequences()[3][12:]
    forms = ["VTESTMASSK", "VTESTM[+15.9949]ASSK", decoy, "WWHHYYFFK"]
    candidates = merged_from({"one": list(enumerate(forms))}, forms)[0].candidates
    assert candidates["is_decoy"].tolist() == [False, False, True, False]
    assert (candidates["twin_group"] == candidates["twin_group"][0]).tolist() == [True, True, True, False]
    assert candidates.families.toarray().argmax(axis=1).tolist() == [0, 0, 0, 1]
    assert "is_decoy" not in candidates.without_labels().table


def test_a_fasta_that_lacks_the_files_decoys_tells_the_features_nothing():
    forms = ["TESTMASSK", "SSAMTSETK"]
    claims = {"is_decoy": [False, True], "proteins": ["A", "rev_A"]}
    merged, _, _ = merged_from({"one": list(enumerate(forms))}, forms, database=database_as_given(PROTEINS), **claims)
    blind = merged.candidates.without_labels()
    assert blind.families is None
    assert np.ptp(blind["enzymatic_termini"]) == 0
    assert merged.origins.accessions().take(merged.sequence).tolist() == ["A", "rev_A"]


def test_a_sequence_that_is_in_the_targets_is_never_a_decoy():
    claims = {"is_decoy": [False, True], "proteins": ["A", "rev_B"]}
    merged, _, _ = merged_from({"one": [(0, "VTESTMASSK"), (1, "VTESTMASSK")]}, ["VTESTMASSK"] * 2, **claims)
    assert merged.candidates["is_decoy"].tolist() == [False]


@pytest.mark.parametrize("forms", [[], ["VTESTMASSK"]])
def test_too_little_to_learn_from_falls_back_and_says_so(forms):
    _, evidence, context = merged_from({"one": list(enumerate(forms))}, ["VTESTMASSK"])
    results = rescore(evidence, context)
    assert results.psms["peptide"].tolist() == forms
    assert results.proteins["coverage"].tolist() == [10 / 22] * len(forms)
    assert results.summary["counts"] == {"psms": 0, "peptides": 0, "proteins": 0}
    notices = " ".join(results.summary["notices"])
    assert ("could not learn" if forms else "No engine matched") in notices
    assert "fewer than 100 identifications" in notices
