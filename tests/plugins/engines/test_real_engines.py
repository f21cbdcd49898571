"""Sage, Comet and X!Tandem themselves: each must find what the settings allow, and nothing that they do not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from metasearch.chemistry.enzyme import ENZYMES
from metasearch.chemistry.stacking import in_place_of_labels
from metasearch.plugin import InputError, Proteins, SearchSettings, Spectra, digest
from metasearch_plugins.engines.comet.engine import Comet
from metasearch_plugins.engines.sage.engine import Sage
from metasearch_plugins.engines.tandem.engine import Tandem
from tests.command_line import needs_program
from tests.plugins.engines.jobs import PROTEINS, found, make_job

COMET = pytest.param(Comet, marks=needs_program("comet-ms", "comet"))
TANDEM = pytest.param(Tandem, marks=needs_program("tandem"))
SAGE = pytest.param(Sage, marks=pytest.mark.skipif(not Sage().detect(), reason="Sage has no wheel for this machine"))
every_engine = pytest.mark.parametrize("engine", [SAGE, COMET, TANDEM])

TMT = "[+229.1629]"
PLAIN = "LGEHNIDVLEGNEQFINAAK"
_LABELLED = SearchSettings(fixed_mods="TMT6plex@K,N-term", variable_mods="GG@K, Acetyl@Protein N-term")
# The settings, the peptidoforms that they allow, and some that they do not.
CASES = {
    "defaults": (
        {},
        [PLAIN, "TVM[+15.9949]ENFVAFVDK", "YIC[+57.0215]DNQDTISSK", "MSDNGLTAEFVR", "SDNGLTAEFVR", "DSYVGDEAQSTNGWELA"],
        ["YICDNQDTISSK", "[-17.0265]-QTALVELLK", "[+42.0106]-SDNGLTAEFVR", "HNIDVLEGNEQFINAAK", "SALTIQLIQNHFVDEYD"],
    ),
    "label on K and the N-terminus": (
        {"fixed_mods": ["TMT6plex@K", "TMT6plex@N-term"]},
        [f"{TMT}-{PLAIN}{TMT}", f"{TMT}-K{TMT}DSYVGDEAQSTNGWELA", f"{TMT}-M[+15.9949]SDNGLTAEFVR"],
        [PLAIN],
    ),
    "variable on top of fixed": (
        {"fixed_mods": ["+28.0313@K", "+28.0313@N-term"], "variable_mods": ["+8.0444@K", "+8.0444@N-term"]},
        ["[+28.0313]-QTALVELLK[+28.0313]", "[+36.0757]-QTALVELLK[+36.0757]", "[+28.0313]-QTALVELLK[+36.0757]"],
        ["QTALVELLK[+8.0444]"],
    ),
    "in the place of a label": (
        {
            "fixed_mods": _LABELLED.fixed_mods,
            "variable_mods": in_place_of_labels(_LABELLED.variable_mods, _LABELLED.fixed_mods),
        },
        [f"{TMT}-QTALVELLK{TMT}", f"{TMT}-QTALVELLK[+114.0429]HK{TMT}PK{TMT}", "[+42.0106]-SDNGLTAEFVR"],
        [f"{TMT}-QTALVELLK[+343.2059]", "[+271.1735]-SDNGLTAEFVR"],
    ),
    "protein acetyl and pyro-Glu": (
        {"variable_mods": ["Acetyl@Protein N-term", "Gln->pyro-Glu@N-term Q"]},
        ["[+42.0106]-MSDNGLTAEFVR", "[+42.0106]-SDNGLTAEFVR", "SDNGLTAEFVR", "[-17.0265]-QTALVELLK", "QTALVELLK"],
        [f"[+42.0106]-{PLAIN}", f"[-17.0265]-{PLAIN}", "[+42.0106]-DNGLTAEFVR"],
    ),
    "peptide C-terminus": (
        {"fixed_mods": ["+4.0085@C-term"], "variable_mods": ["Amidated@C-term"]},
        [f"{PLAIN}-[+4.0085]", f"{PLAIN}-[+3.0245]"],
        [PLAIN],
    ),
    "fixed on the protein's ends": (
        {"fixed_mods": ["Acetyl@Protein N-term", "Methyl@Protein C-term"]},
        ["[+42.0106]-MSDNGLTAEFVR", "[+42.0106]-SDNGLTAEFVR", "DSYVGDEAQSTNGWELA-[+14.0157]", PLAIN],
        ["MSDNGLTAEFVR", "DSYVGDEAQSTNGWELA", f"[+42.0106]-{PLAIN}"],
    ),
    "most modifications": (
        {"variable_mods": ["Phospho@STY", "Oxidation@M"], "max_variable_mods": 1},
        ["AVFPS[+79.9663]IVGRPR", "HQGVM[+15.9949]VGMGQK"],
        ["HQGVM[+15.9949]VGM[+15.9949]GQK"],
    ),
    "semi-specific": (
        {"specificity": "semi"},
        [PLAIN, "HNIDVLEGNEQFINAAK", "LGEHNIDVLEGNEQF", "SDNGLTAEF"],
        ["HNIDVLEGNEQF"],
    ),
    "unspecific": ({"specificity": "none", "max_length": 15}, ["HNIDVLEGNEQF", "LLKHKPKATEEQLKT"], [PLAIN]),
    "lengths": ({"min_length": 10, "max_length": 12}, ["AGFAGDDAPR", "MSDNGLTAEFVR"], ["QTALVELLK", PLAIN]),
    "short and long": (
        {"min_length": 5, "max_length": 60, "missed_cleavages": 3},
        ["MTEYK", "LVVVGAGGVGKSALTIQLIQNHFVDEYDPTIEDSYRK", "SDNGLTAEFVRLGEHNIDVLEGNEQFINAAKQTALVELLKHKPK"],
        [],
    ),
    "missed cleavages": ({"missed_cleavages": 1}, ["QTALVELLKHKPK"], ["QTALVELLKHKPKATEEQLK"]),
    "many missed cleavages": (
        {"missed_cleavages": 7, "proteins": ["AEGKDLKSVKTFKNEKGAKYDKLER"]},
        ["AEGKDLKSVKTFKNEKGAKYDKLER"],
        [],
    ),
    "low resolution": ({"precursor_tol": "3Da", "fragment_tol": "0.5Da"}, [PLAIN, "AGFAGDDAPR"], []),
    "fragments in ppm": ({"fragment_tol": "10ppm"}, [PLAIN, "AGFAGDDAPR"], []),
    "alkylated selenocysteine": (
        {"proteins": ["AAKGLDUTEFNVRSEDCLTGAWK"], "fixed_mods": ["Carbamidomethyl@C", "Carbamidomethyl@U"]},
        ["GLDU[+57.0215]TEFNVR", "SEDC[+57.0215]LTGAWK"],
        ["GLDUTEFNVR"],
    ),
    "rare residues": ({"proteins": ["AAKGLDUTEFNVRSEDXLTGAWKGEFOLDTNVR"]}, ["GLDUTEFNVR"], []),
}
# What an engine misses, and how it says so.
REPORTED = {
    (Comet, "fixed on the protein's ends"): ("[+42.0106]-SDNGLTAEFVR", "lost its initial methionine"),
    (Tandem, "in the place of a label"): ("[+42.0106]-SDNGLTAEFVR", "Acetyl@Protein N-term"),
    (Tandem, "short and long"): ("MTEYK", "fewer than 6 residues"),
}


def limitations(engine, search):
    """But for X!Tandem's steps between isotopes, which it always has."""
    return [each for each in engine().limitations(search) if "isotope step" not in each]


@every_engine
@pytest.mark.parametrize("case", CASES)
def test_finds_exactly_what_the_settings_allow(engine, case, tmp_path):
    settings, allowed, forbidden = CASES[case]
    job = make_job(tmp_path, allowed + forbidden, **settings)
    if (engine, case) == (Tandem, "fixed on the protein's ends"):
        with pytest.raises(InputError, match="Acetyl@Protein N-term"):
            engine().limitations(job.search)
        return
    missed, sentence = REPORTED.get((engine, case), (None, None))
    assert [sentence in each for each in limitations(engine, job.search)] == [True] * bool(sentence)
    assert found(engine().search(job), allowed + forbidden) == [each for each in allowed if each != missed]


@every_engine
def test_each_spectrum_of_a_mixed_run_is_matched_by_its_own_ions(engine, tmp_path):
    peptides = [PLAIN, "TVM[+15.9949]ENFVAFVDK", "QTALVELLK", "QTALVELLK", "QTALVELLK", "SFEDIHHYR-[-0.9840]"]
    activations = ["EThcD", "ETD", "HCD", "ECD", "EThcD", "ETD"]
    job = make_job(tmp_path, peptides, activations=activations, variable_mods=["Oxidation@M", "Amidated@C-term"])
    hits = engine().search(job)
    assert found(hits, peptides) == peptides
    best = hits.table[hits.table["rank"] == 1].set_index("spectrum")
    columns = {Sage: ["matched_peaks"], Comet: ["matched_ions"], Tandem: ["b_ions", "y_ions"]}[engine]
    collided, electrons, both = best.loc[[2, 3, 4], columns].sum(axis=1)
    assert min(collided, electrons) >= 12  # of 16, so neither series is missed
    assert both >= (20 if engine is Sage else 25)
    said = limitations(engine, SearchSettings(activation="EThcD"))
    assert ["no z ions" in each for each in said] == [True] * (engine is Sage)


@every_engine
@pytest.mark.parametrize("enzyme", [each for each in ENZYMES if each.name != "trypsin"], ids=str)
def test_every_enzyme(engine, enzyme, tmp_path):
    search = SearchSettings(enzyme=enzyme)
    starts, lengths = digest(Proteins.from_strings(["one"], PROTEINS[:1]), search)
    peptides = [PROTEINS[0][start : start + length] for start, length in zip(starts, lengths, strict=True)]
    job = make_job(tmp_path, peptides, enzyme=enzyme, fixed_mods=[])
    assert peptides and found(engine().search(job), peptides) == peptides


@every_engine
@pytest.mark.parametrize("allowed", [(0,), (0, 1), (1,), (0, 2), (-1, 0, 1), (-1, 0, 1, 2, 3)], ids=str)
def test_isotope_errors_are_searched_or_reported(engine, allowed, tmp_path):
    errors = [-1, 0, 1, 2, 3]
    job = make_job(tmp_path, [PLAIN] * 5, isotopes=errors, isotope_errors=allowed)
    table = engine().search(job).table
    searched = [errors[row] for row in table.loc[table["peptidoform"] == PLAIN, "spectrum"]]
    missed = [error for error in allowed if error not in searched]
    assert set(searched) <= set(allowed)
    assert not missed or len(allowed) == 5 or (engine.name, missed) == ("tandem", [-1])
    said = [sentence.partition("isotope error ")[2] for sentence in engine().limitations(job.search)]
    assert list(filter(None, said)) == [f"{', '.join(map(str, missed))}."] * bool(missed)


@every_engine
def test_isotope_errors_are_found_in_a_narrow_window(engine, tmp_path):
    job = make_job(tmp_path, [PLAIN] * 3, isotopes=[0, 1, 2], isotope_errors=(0, 1, 2), precursor_tol="2ppm")
    table = engine().search(job).table
    assert list(table.loc[table["peptidoform"] == PLAIN, "spectrum"]) == [0, 1, 2]
    assert any("above 1,500 Da" in each for each in engine().limitations(job.search)) == (engine.name == "tandem")


@every_engine
@pytest.mark.parametrize(
    ("tolerance", "daltons"), [("1.5Da", [-1.6, -1.4, 2.4, 2.6]), ("10ppm", [-0.03, -0.02, 0.02, 0.03])]
)
def test_the_precursor_tolerance_is_on_the_neutral_mass(engine, tolerance, daltons, tmp_path):
    job = make_job(
        tmp_path, [PLAIN] * 4, charges=3, daltons=np.array(daltons), precursor_tol=tolerance, isotope_errors=(0, 1)
    )
    table = engine().search(job).table
    assert list(table.loc[table["peptidoform"] == PLAIN, "spectrum"]) == [1, 2]


@every_engine
def test_charges_from_one_to_nine(engine, tmp_path):
    hits = engine().search(make_job(tmp_path, [PLAIN] * 9, charges=np.arange(1, 10)))
    assert list(hits.table.loc[hits.table["peptidoform"] == PLAIN, "charge"]) == list(range(1, 10))


@every_engine
def test_neither_threads_nor_the_order_of_proteins_changes_the_hits(engine, tmp_path):
    # The twins give the same fragments, so the engine must break a tie.
    twins = ["AAKAGFQGDDAPRAA", "AAKAGFKGDDAPRAA", *PROTEINS]
    peptides = ["AGFQGDDAPR", PLAIN, "QTALVELLK", "TVMENFVAFVDK"]
    settings = {"precursor_tol": "50Da", "fragment_tol": "0.5Da", "ranks": 3}
    one = engine().search(make_job(tmp_path / "one", peptides, proteins=twins, **settings))
    other = engine().search(make_job(tmp_path / "other", peptides, proteins=twins[::-1], threads=2, **settings))
    pd.testing.assert_frame_equal(one.table, other.table)
    assert one.table["rank"].max() == (2 if engine is Tandem else 3)
    assert one.table[[score.name for score in one.scores]].notna().all(axis=None)


@every_engine
def test_nothing_to_find_gives_the_same_columns(engine, tmp_path):
    usual = engine().search(make_job(tmp_path / "usual", [PLAIN]))
    no_match = engine().search(make_job(tmp_path / "no match é", [PLAIN], daltons=0.5, precursor_tol="1ppm"))
    no_peptide = replace(make_job(tmp_path / "no peptide", [PLAIN]), proteins=Proteins.from_strings(["P0"], ["AKAK"]))
    for hits in no_match, engine().search(no_peptide):
        assert hits.table.empty
        assert hits.scores == usual.scores and hits.table.dtypes.equals(usual.table.dtypes)


@every_engine
@pytest.mark.parametrize(("offsets", "rows"), [([0, 0, 1, 39], [2]), ([0, 0, 0, 0], [])])
def test_spectra_without_peaks_do_not_stop_the_search(engine, offsets, rows, tmp_path):
    job = make_job(tmp_path, [PLAIN] * 3)
    kept = slice(len(job.spectra.mz) - offsets[-1], None)
    spectra = Spectra.build(job.spectra.table, job.spectra.mz[kept], job.spectra.intensity[kept], offsets)
    table = engine().search(replace(job, spectra=spectra)).table
    assert list(table.loc[(table["peptidoform"] == PLAIN) & (table["spectrum"] != 1), "spectrum"]) == rows


@pytest.mark.parametrize("engine", [SAGE, COMET])
def test_modifications_that_tandem_cannot_take(engine, tmp_path):
    allowed = ["[-17.0265]-QTALVELLK[+42.0106]", "[-17.0265]-QTALVELLK[+14.0157]", "DSYVGDEAQSTNGWELA-[-0.9840]"]
    forbidden = ["QTALVELLK", f"{PLAIN}-[-0.9840]"]
    variable = ["Acetyl@K", "Methyl@K", "Amidated@Protein C-term"]
    job = make_job(tmp_path, allowed + forbidden, fixed_mods=["Gln->pyro-Glu@N-term Q"], variable_mods=variable)
    assert found(engine().search(job), allowed + forbidden) == allowed
    with pytest.raises(InputError, match="pyro-Glu@N-term Q"):
        Tandem().limitations(job.search)
    (sentence,) = limitations(Tandem, SearchSettings(variable_mods=variable))
    assert "Methyl@K, Amidated@Protein C-term" in sentence


@pytest.mark.parametrize(
    ("engine", "parameters"),
    [
        pytest.param(Sage, {"min_matched_peaks": 30}, marks=SAGE.marks),
        pytest.param(Comet, {"minimum_peaks": 30}, marks=COMET.marks),
        pytest.param(Tandem, {"scoring, minimum ion count": 25}, marks=TANDEM.marks),
    ],
)
def test_own_parameters_reach_the_engine(engine, parameters, tmp_path):
    peptides = [PLAIN, "QTALVELLK"]
    assert found(engine(engine.Settings(parameters=parameters)).search(make_job(tmp_path, peptides)), peptides) == [
        PLAIN
    ]
