"""A gel band from the command line: its tables, its workbook and its pages."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pyteomics import mass, mztab

import metasearch
from metasearch.model.results import amended
from metasearch.plugin import PROTON, InputError, Peptides, Spectra
from metasearch.plugin.ions import fragment_ions
from metasearch.simulation.run import Recipe, simulate
from metasearch_plugins.writers import workbook
from metasearch_plugins.writers.subjects import Subjects
from tests.command_line import metasearch as command
from tests.workflows.results.browser import MARKUP, opened

ACETYL, PHOSPHO = "[+42.0106]-", "[+79.9663]"
PROTEINS = {
    "PIECE": "MKTWDEQSPAGNFHRFVYGSYGEDEEHAQR",
    "PARALOGUE": "MKNEVDIHGSPFIEAKHAGWEDASSAK",
    f"sp|Q1|SEPT2_X Septin {MARKUP} OS=X GN=SEPT2 PE=1": "MKAAGVEDHSPWGFYEKSTVTPSSAGWPKVEDHSPWGFYEKTWDEQSPAGNFHR"
    "NEVDLHGSPFLEAKGDADSVEAYLKASDYFHGEWTPVRGDADSVEAYIKDQDVEEGHNVTFK",
    "=1+1 <r>&</r>": "MASDYFHGEWTPVREEGHVWDAYTKFAESTHAFVTDEFK",
}
CONTAMINANT = ">dust\nMKYDPNDFVWFHPKESVDHGSWDFADNKADHAWTTDYGK\n"
FORMS = [
    f"VEDHS{PHOSPHO}PWGFYEK", f"TWDEQS{PHOSPHO}PAGNFHR", f"NEVDLHGS{PHOSPHO}PFLEAK", f"GDADS{PHOSPHO}VEAYLK",
    "DQDVEEGHNVTFK", "STVTPSSAGWPK", f"{ACETYL}ASDYFHGEWTPVR", "EEGHVWDAYTK", "FAESTHAFVTDEFK", "YDPNDFVWFHPK",
    "ESVDHGSWDFADNK", "ADHAWTTDYGK",
]  # fmt: skip
SEPTIN = "sp|Q1|SEPT2_X"


@pytest.fixture(scope="module")
def band(tmp_path_factory):
    """The folder, and what the command printed."""
    folder, background = tmp_path_factory.mktemp("band"), simulate(Recipe(spectra=5, proteins=300, present_proteins=5))
    peptides = Peptides.parse(FORMS)
    ions, names = fragment_ions(peptides), [f"{MARKUP}{at}" for at in range(len(FORMS))]
    table = pd.DataFrame({"spectrum_id": names, "title": names, "precursor_mz": peptides.masses() / 2 + PROTON})
    table = table.assign(charges=1 << 2, retention_time=60.0 * table.index)
    offsets = np.searchsorted(ions.peptide, np.arange(len(FORMS) + 1))
    spectra = Spectra.build(table, ions.mz, np.random.default_rng(0).uniform(500, 1000, len(ions.mz)), offsets)
    mgf = replace(background, spectra=spectra).write(folder, compress=False)
    (folder / "own.fasta").write_text("".join(f">{header}\n{sequence}\n" for header, sequence in PROTEINS.items()))
    (folder / "dust.fasta").write_text(CONTAMINANT)
    flags = [
        "--fasta",
        folder / "own.fasta",
        "--fasta",
        folder / "proteins.fasta",
        "--contaminants",
        folder / "dust.fasta",
    ]
    flags += ["--variable-mod", "Phospho@STY", "--variable-mod", "Acetyl@Protein N-term", "--write", "mztab,flashlfq"]
    flags += ["--engines", "builtin", "--passes", "none", "--precursor-tol", "20ppm", "--fragment-tol", "0.02Da"]
    return folder / "out", command("run", mgf, *flags, "-o", folder / "out")


@pytest.fixture(scope="module")
def results(band):
    return metasearch.load(band[0])


def test_a_few_proteins_are_accepted_and_named_with_their_real_evidence(band, results):
    assert results.summary["counts"] == {"psms": 12, "peptides": 12, "proteins": 3}
    proteins = results.proteins.set_index("protein_group").loc[[SEPTIN, "=1+1", "dust"]]
    assert proteins["gene"].tolist() == ["SEPT2", "", ""]
    assert proteins["is_contaminant"].tolist() == [False, False, True]
    assert proteins["peptide_count"].tolist() == proteins["psm_count"].tolist() == [6, 3, 3]
    sequence = PROTEINS["=1+1 <r>&</r>"]
    assert proteins.loc["=1+1", ["length", "coverage"]].tolist() == [len(sequence), 1 - 1 / len(sequence)]
    assert proteins.loc["=1+1", "mass"] == pytest.approx(mass.calculate_mass(sequence=sequence, average=True), abs=0.1)
    assert re.search(r"SEPT2 .* 6 ", band[1].stdout) and "dust (contaminant)" in band[1].stdout
    assert "lacks trypsin and the keratins" in band[1].stderr


def test_peptides_sites_and_exports_lie_where_the_enzyme_and_the_inferred_group_put_them(band, results):
    sites = results.sites.set_index("peptidoform")
    assert sites["protein_sites"].to_dict() == {
        FORMS[0]: f"{SEPTIN}:34",
        FORMS[1]: f"{SEPTIN}:47",
        FORMS[2]: f"{SEPTIN}:62",
        FORMS[3]: f"{SEPTIN}:73;{SEPTIN}:97",
        FORMS[6]: "=1+1:2",
    }
    assert sites["sequence_window"][[FORMS[0], FORMS[6]]].tolist() == ["WPKVEDHSPWGFYEK", "______MASDYFHGE"]
    peptides = results.peptides.set_index("peptide")[["protein_group", "start", "end", "before", "after"]]
    assert peptides.loc["VEDHSPWGFYEK"].tolist() == [SEPTIN, 30, 41, "K", "T"]
    assert peptides.loc["FAESTHAFVTDEFK"].tolist() == ["=1+1", 26, 39, "K", "-"]
    rows = mztab.MzTab(str(band[0] / "results.mztab")).spectrum_match_table.drop_duplicates("sequence")
    assert dict(zip(rows["sequence"], rows["start"], strict=True)) == peptides["start"].to_dict()
    assert pd.read_csv(band[0] / "flashlfq.tsv", sep="\t")["Protein Accession"].nunique() == 3


def test_the_workbook_holds_what_is_accepted_and_text_stays_text(band):
    book = openpyxl.load_workbook(band[0] / "results.xlsx")
    assert {sheet.title: sheet.max_row - 1 for sheet in book} == {"Proteins": 3, "Peptides": 12, "Sites": 5}
    assert all(sheet.freeze_panes == "B2" and sheet.auto_filter.ref == sheet.dimensions for sheet in book)
    cells = {cell.value: cell for row in book["Proteins"].iter_rows() for cell in row}
    assert [(cells[text].data_type, cells[text].number_format) for text in ("SEPT2", "=1+1")] == [("s", "@")] * 2
    assert cells[6].data_type == "n" and "<r>&</r>" in cells


def test_a_sheet_past_the_limit_says_so_and_rejected_rows_stay_out(results, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 8)
    doubted = amended(results, proteins=results.proteins.assign(q_value=[0.001, 0.001, 0.02]))
    workbook.Workbook().write(doubted, tmp_path / "cut.xlsx")
    book = openpyxl.load_workbook(tmp_path / "cut.xlsx")
    assert {sheet.title: sheet.max_row for sheet in book} == {"Proteins": 3, "Peptides (cut)": 8, "Sites": 6}
    assert re.search("12 rows.*peptides.tsv", book["Peptides (cut)"]["A8"].value)


def test_the_report_opens_with_the_proteins_and_has_the_checks(band):
    with opened(band[0] / "report.html") as page:
        assert page.inner_text(".headline > div").startswith("3\nprotein groups")
        assert page.inner_text("main > p").startswith("The leading proteins: SEPT2")
        assert page.inner_text("h2") == "Proteins"
        assert page.locator("td .coverage").first.locator("span").count() == 7
        captions = page.locator("figcaption").all_inner_texts()
        assert captions[:4] == ["Identifications over the gradient", "Charges", "Missed cleavages", "Contaminants"]
        assert "25.0%\nof the PSMs are of contaminants" in page.inner_text("main")
        page.click("tr.opens:has-text('=1+1')")
        assert "".join(page.locator("dialog mark").all_inner_texts()) == PROTEINS["=1+1 <r>&</r>"][1:]


def test_show_draws_every_spectrum_and_saves_it_with_its_sequence(band, tmp_path):
    command("show", band[0], "sept2", "K.EEGHVWDAYTK.F", "-o", tmp_path / "page.html")
    with opened(tmp_path / "page.html") as page:
        assert page.locator("h2").all_inner_texts() == [f"SEPT2 ({SEPTIN})", "EEGHVWDAYTK"]
        assert page.locator("main img, main b").count() == 0 and MARKUP.strip() in page.text_content("main")
        assert page.locator(".sequence").first.locator("mark.site").all_inner_texts() == ["S"] * 5
        rows, viewer = page.locator(".table:has(+ .viewer)").first.locator("tr.opens"), page.locator(".viewer").first
        assert rows.count() == 7
        for row in rows.all():
            row.click()
            viewer.locator(".annotation", has_text=row.locator("td").nth(2).inner_text()).wait_for()
        with page.expect_download() as download:
            viewer.get_by_text("Save as SVG").click()
        texts = list(ElementTree.parse(download.value.path()).getroot().itertext())
        assert download.value.suggested_filename.endswith(".svg")
        assert {"y3", "b2", *re.sub(r"\[.*?]|-", "", row.locator("td").nth(2).inner_text())} <= set(texts)
        assert any(MARKUP.strip() in text for text in texts)


def test_names_are_found_in_any_usual_form_and_unknown_ones_get_suggestions(results):
    subjects = Subjects(results)
    for query in "Q1", "sept2_x", SEPTIN, "NEVDIHGS(Phospho (STY))PFIEAK", f"_{FORMS[0]}_":
        assert [each.accession for each in subjects.named([query])] == [SEPTIN]
    assert "no protein group" in subjects.named(["PIECE"])[0].introduction
    for query, meant in ("SEPT3", "SEPT2"), ("septin", SEPTIN), ("EEGHVWDAYSK", "EEGHVWDAYTK"):
        with pytest.raises(InputError, match=f"'{query}' names no .* Did you mean .*{re.escape(meant)}"):
            subjects.named(["dust", query])


@pytest.mark.parametrize("folder", ["workflows/results/format-1", "released/second/results"])
def test_show_opens_the_folders_of_both_releases(folder, tmp_path):
    folder = Path(__file__).parents[2] / folder
    first = pd.read_csv(folder / "proteins.tsv", sep="\t").iloc[0]
    command("show", folder, first["protein_group"], "-o", tmp_path / "page.html")
    with opened(tmp_path / "page.html") as page:
        page.wait_for_selector(".viewer .textpoint:has-text('y')")
        covered = page.locator(".sequence mark").count() / len(re.sub(r"\s", "", page.inner_text(".sequence")))
        assert covered == pytest.approx(first["coverage"], abs=0.001)
    assert (
        "Did you mean" in command("show", folder, first["protein_group"] + "x", "-o", tmp_path / "x", status=2).stderr
    )
    assert not (tmp_path / "x").exists()
