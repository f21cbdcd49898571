from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from metasearch.files.pages.page import Page
from metasearch.model.settings import Settings
from metasearch.plugin import InputError, Peptides, Results, Spectra
from metasearch.plugin.ions import fragment_ions
from metasearch.plugin.reading import PeakLists
from metasearch.quantifying.stage import with_quantities
from metasearch_plugins.reporters.certificates import read_certificate
from metasearch_plugins.reporters.extraction import Reporters
from metasearch_plugins.reporters.impurities import corrected, mixing_matrix
from metasearch_plugins.reporters.kits import KITS
from metasearch_plugins.reporters.options import ReporterSettings
from metasearch_plugins.reporters.section import add_reporters
from metasearch_plugins.reporters.writers import ProteinReporterTable, ReporterTable
from tests.pipeline import after_stage
from tests.plugins.readers.mzml_text import read

KIT = {kit.name: kit for kit in reversed(KITS)}
TMT = "[+229.1629]"
ITRAQ_SHEET = "channel,-2,-1,+1,+2\n114,0,1.0,5.9,0.2\n115,0,2.0,5.6,0.1\n116,0,3.0,4.5,0.1\n117,0.1,4.0,3.5,0.1\n"


def peaks_of(kit, true, shift=0.0, spread=0.0002, impurity=0.0):
    """Each channel with a 13C satellite, and two immonium ions."""
    mz = np.array([channel.mz for channel in kit.channels])
    heights = np.column_stack([true, impurity * true, np.full((len(true), 2), 50)])
    mz = np.concatenate([mz, mz + 1.00335, [126.0913, 115.0866]]) + shift
    mz = mz + np.random.default_rng(1).normal(0, spread, heights.shape)
    spectra = Spectra.build(
        pd.DataFrame(index=range(len(mz))), mz.ravel(), heights.ravel(), np.arange(len(mz) + 1) * mz.shape[1]
    )
    return PeakLists(spectra.mz, spectra.intensity, spectra.offsets)


def kits_like(kit):
    return [each for each in KITS if each.label == kit.label]


def read_as(reporters, kit):
    return reporters.intensities(kit.channels, kit.has_both_forms)


def matrix_of(path, name, parted=0.0028):
    return mixing_matrix(read_certificate(path), KIT[name], KIT[name].channels, parted)


def amounts(kit):
    return np.random.default_rng(2).uniform(1000, 2000, (40, len(kit.channels))).astype(np.float32)


@pytest.mark.parametrize("kit", KITS, ids=lambda kit: kit.name)
@pytest.mark.parametrize("shift", [0, 0.004])
def test_the_kit_and_its_intensities_are_found(kit, shift):
    reporters = Reporters(peaks_of(kit, amounts(kit), shift, impurity=0.08), kits_like(kit))
    assert reporters.kit() == kit
    np.testing.assert_array_equal(read_as(reporters, kit), amounts(kit))


def test_an_unused_first_channel_changes_nothing():
    kit = KIT["TMT10"]
    true = amounts(kit) * (np.arange(10) > 0)
    reporters = Reporters(peaks_of(kit, true), kits_like(kit))
    np.testing.assert_array_equal(read_as(reporters, reporters.kit()), true)


@pytest.mark.parametrize("spread", [0.004, 0.06])
def test_coarse_spectra_get_a_wider_tolerance_and_no_second_forms(spread):
    six, pro = KIT["TMT6"], KIT["TMTpro16"]
    reporters = Reporters(peaks_of(six, amounts(six), 0.005, spread), kits_like(six))
    assert np.mean(read_as(reporters, reporters.kit()) == amounts(six)) > 0.97
    assert Reporters(peaks_of(pro, amounts(pro), 0, spread), kits_like(pro)).sight.parted == np.inf


@pytest.mark.parametrize(
    "text",
    [
        ITRAQ_SHEET,
        "Lot 12, iTRAQ 4-plex\n\n" + ITRAQ_SHEET,
        ITRAQ_SHEET.replace(",", ";").replace(".", ",").replace("-", "\u2212"),
        ITRAQ_SHEET.replace(",", "\t").replace("channel", "").replace("\t0\t", "\tN/A\t").replace("5.9", "5.9% (115)"),
        ITRAQ_SHEET.replace(",", "  ").replace("\n11", "\niTRAQ4-11"),
    ],
)
def test_impurities_are_undone(text, tmp_path):
    (path := tmp_path / "sheet").write_text(text, encoding="utf-8")
    matrix = mixing_matrix(read_certificate(path), KIT["iTRAQ4"], KIT["iTRAQ4"].channels, np.inf)
    seen = np.array([[929, 59, 2, 0], [20, 923, 56, 1], [929, 0, 0, 0]])
    np.testing.assert_allclose(corrected(seen, matrix), [[1000, 0, 0, 0], [0, 1000, 0, 0], [996, 0, 0, 0]], atol=0.1)


def percent_sheet(heading, row):
    return "\n".join([heading, *(row.format(channel.name, channel.mz) for channel in KIT["TMT10"].channels)])


@pytest.mark.parametrize(
    "text",
    [
        percent_sheet("Mass Tag Reporter Ion -2 -1 Monoisotopic +1 +2", "TMT10-{} {} 0.0% N/A 100% 7.5% (127C) 0.5 %"),
        percent_sheet(",channel,-2,-1,+1,+2", ",{},0,0,6.944,0.463") + "\n\n**Lot 12 may be used as a correction",
        percent_sheet("channel,-2,-1,+1,+2", "{},0,0,0.06944,0.00463").replace("126,", "126C,"),
        percent_sheet("Tag,Mass,-1,,Monoisotopic,+1,+2\n,,-13C,-15N,,+13C,+2x13C", "{},{},N/A,,100,7.5,0.5"),
        percent_sheet("Tag;Mass;Monoisotopic;+1 (+13C);+2 (+2x13C)", "{};{};1;0,075;0,005"),
        percent_sheet(
            "Internal label\tCorrection factor +1 [%]\tCorrection factor +2 [%]\tTMT like",
            "TMT10plex-Lys{}\t6.944\t0.463\tTrue",
        ),
    ],
)
def test_certificates_are_read_as_they_are_pasted_or_saved(text, tmp_path):
    (path := tmp_path / "lot.txt").write_text(text)
    np.testing.assert_allclose(matrix_of(path, "TMT10")[:6, 1] * 108, [0, 100, 0, 7.5, 0, 0.5], atol=0.01)


def test_a_workbook_holds_percentages_as_fractions(tmp_path):
    book = openpyxl.Workbook()
    for row in ["channel", -1, 1], *([name, 0.01, 0.06] for name in range(114, 118)):
        book.active.append(row)
    book.save(path := tmp_path / "lot.xlsx")
    assert read_certificate(path).in_fractions
    np.testing.assert_allclose(matrix_of(path, "iTRAQ4", np.inf)[:, 1], [0.01, 0.93, 0.06, 0])


@pytest.mark.parametrize(
    ("name", "channel", "targets"),
    [
        ("TMT10", "127N", [None, "126", "128N", "129N"]),
        ("TMT10", "128N", ["126", "127N", "129N", "130N"]),
        ("TMT11", "129C", ["127C", "128C", "130C", "131C"]),
        ("TMT6", "128C", ["126", None, None, "130C"]),
        ("TMTpro18", "133C", ["131C", "132C", "134C", "135N"]),
        ("TMTpro18", "134C", ["132C", "133C", "135N", None]),
        ("TMTpro35", "127D", [None, "126", "128CD", "129CD"]),
        ("TMTpro35", "128ND", ["126", "127D", "129ND", "130ND"]),
        ("iTRAQ8", "115", ["113", None, "116", "117"]),
    ],
)
def test_each_impurity_lands_where_its_isotopes_put_it(name, channel, targets, tmp_path):
    names = [each.name for each in KIT[name].channels]
    (path := tmp_path / "lot").write_text("\n".join(["channel,-2,-1,+1,+2", *(f"{each},1,2,3,4" for each in names)]))
    seen = dict(zip(names, (100 * matrix_of(path, name)[:, names.index(channel)]).round(), strict=True))
    expected = {target: percent for percent, target in enumerate(targets, 1) if target} | {channel: 90}
    assert {target: percent for target, percent in seen.items() if percent} == expected


def test_a_certificate_tells_13c_from_15n(tmp_path):
    rows = "".join(f"TMT10-{name},127.1,0,2,100,3,20\n" for name in KIT["TMT10"].columns).replace("131N", "131")
    (path := tmp_path / "sheet").write_text("Mass tag,Reporter ion,-13C-15N,-15N,Monoisotopic,+15N+13C,+13C\n" + rows)
    of_127n = matrix_of(path, "TMT10")[:, 1]
    np.testing.assert_allclose(of_127n[:5] * 125, [2, 100, 0, 20, 0])
    with pytest.raises(InputError, match="no row for the channel 131C of TMT11"):
        matrix_of(path, "TMT11")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("channel,-2,-1,+1,+2\n", "", "no heading with the shifts"),
        ("+2", "+2x14C", "line 1: '.*' is not a shift"),
        ("5.9", "some", "line 2: 'some' is not a percentage"),
        ("5.9", "5,9", "line 2: this row has 6 cells"),
        ("5.9", "59", "line 2: the impurities of 114 outweigh"),
        ("+2", "Others", "line 1: 'Others' is not a shift"),
        ("-2,-1,+1,+2", "#NAME?,#NAME?,#NAME?,#NAME?", "line 1: a spreadsheet has taken headings"),
        ("115", "114", "line 3: the channel 114 is listed twice"),
    ],
)
def test_a_bad_table_is_refused_with_the_settings(old, new, message, tmp_path):
    (tmp_path / "sheet").write_text(ITRAQ_SHEET.replace(old, new))
    with pytest.raises(InputError, match=message):
        ReporterSettings(impurities=str(tmp_path / "sheet"))


@pytest.fixture
def results():
    rows = [
        (f"{TMT}-AAK{TMT}", "A", 0.001, False),
        (f"{TMT}-CCK", "A;subsumed", 0.001, False),
        (f"DDK{TMT}", "A;B", 0.001, False),
        (f"{TMT}-EEK{TMT}", "B", 0.001, False),
        (f"[+42.0106]-FFK{TMT}", "B", 0.001, False),
        (f"{TMT}-GGK{TMT}", "B", 0.2, False),
        (f"{TMT}-HHK{TMT}", "DECOY_B", 0.001, True),
    ]
    psms = pd.DataFrame(rows, columns=["peptidoform", "proteins", "q_value", "is_decoy"])
    psms = psms.assign(run="r", spectrum_id=list("abcdefg"), peptide=list("ACDEFGH"), candidate=psms.index)
    psms = psms.assign(
        charge=2, mass=900.0, score=1.0, protein_group=psms["proteins"].str.replace(";.*", "", regex=True)
    )
    peaks = peaks_of(KIT["TMT6"], np.outer(2 ** np.arange(7), np.arange(1, 7) * 100))
    groups = {"protein_group": ["A", "B"], "description": "", "q_value": 0.0, "is_decoy": False}
    results = Results(
        psms=psms,
        coisolated=psms.iloc[[3]].assign(peptide="OTHER", peptidoform="MWWK"),
        peptides=psms.assign(gene="", is_contaminant=False),
        proteins=pd.DataFrame(groups).assign(gene="", is_contaminant=False),
        summary={"runs": ["r"]},
        settings=Settings(),
        candidates=pd.DataFrame({"spectrum": psms.index}),
        features=pd.DataFrame(),
        spectra=Spectra.build(psms[["run"]], peaks.mz, peaks.intensity, peaks.offsets),
        sequences=None,
    )
    return after_stage(with_quantities, results)


def written(writer, results, folder):
    assert writer.applies(results)
    writer.write(results, folder / writer.filename)
    return pd.read_csv(folder / writer.filename, sep="\t")


def test_proteins_add_up_their_accepted_psms(results, tmp_path):
    table = written(ReporterTable(), results, tmp_path)
    assert list(table)[:11] == ["run", "spectrum_id", "peptidoform", "proteins", "q_value", *map(str, range(126, 132))]
    assert table["127"].tolist() == [200, 400, 800, 1600, 3200, 6400]
    assert table["spectrum_id"][table["chimeric"]].tolist() == ["d"]
    proteins = written(ProteinReporterTable(), results, tmp_path)
    assert proteins[["protein_group", "psm_count", "126"]].to_numpy().tolist() == [["A", 3, 700], ["B", 2, 2400]]


@pytest.mark.parametrize(("option", "rule"), [({"min_intensity": 5000}, "min_intensity"), ({}, "min_fragment_share")])
def test_each_rule_has_its_limit(option, rule, results):
    """The first two spectra are faint, and the fourth has the fragments of its co-isolated peptide alone."""
    spectra, extra = results.spectra, fragment_ions(Peptides.parse(["MWWK"])).mz
    mz = np.insert(spectra.mz, spectra.offsets[4], extra)
    intensity = np.insert(spectra.intensity, spectra.offsets[4], np.full(len(extra), 99))
    mixed = Spectra.build(spectra.table, mz, intensity, spectra.offsets + len(extra) * (np.arange(8) > 3))
    settings = Settings(options={"writer": {"reporters": option}})
    table = after_stage(with_quantities, replace(results, spectra=mixed, settings=settings)).quantities["reporters"]
    assert table["spectrum_id"][table["left_out"] == rule].tolist() == (["a", "b"] if option else ["d"])


def test_an_unlabelled_run_has_no_tables(results):
    unlabelled = replace(results, psms=results.psms.assign(peptidoform="PEPTIDEK"))
    assert not ReporterTable().applies(after_stage(with_quantities, unlabelled))


def test_the_report_gives_the_labelling_efficiency(results, tmp_path):
    figures = []
    page = Page("")
    page.headline = figures.extend
    add_reporters(page, results)
    assert figures[2:] == [
        ("75.0%", "labelling efficiency at N-termini", "3 of 4"),
        ("80.0%", "labelling efficiency at lysines", "4 of 5"),
    ]


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("runs/human-tmt6/spectra.mgf.gz", "TMT6"),
        ("extra/tmt-ms3/MS3_TMT11_Mouse_snip.mzML.gz", "TMT11"),
        ("extra/tmt-ms3/MS3_nonHierarchical.mzML.gz", "TMT10"),
    ],
)
def test_real_kits_are_recognised(file, name, shared_data):
    spectra, _ = read(shared_data / file)
    assert Reporters(spectra.reporter_peaks(), kits_like(KIT[name])).kit().name == name
