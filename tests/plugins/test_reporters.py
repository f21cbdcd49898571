from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.real_runs import quiet_context
from metasearch.files.pages.page import Page
from metasearch.model.settings import Settings
from metasearch.plugin import InputError, NotApplicable, Results, Spectra
from metasearch.plugin.reading import PeakLists
from metasearch.workflows.quantify import with_quantities
from metasearch_plugins.reporters.extraction import Reporters
from metasearch_plugins.reporters.impurities import corrected, mixing_matrix, read_impurities
from metasearch_plugins.reporters.kits import KITS
from metasearch_plugins.reporters.quantifier import ReporterSettings
from metasearch_plugins.reporters.section import add_reporters
from metasearch_plugins.reporters.writers import ProteinReporterTable, ReporterTable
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


def amounts(kit):
    return np.random.default_rng(2).uniform(1000, 2000, (40, len(kit.channels))).astype(np.float32)


@pytest.mark.parametrize("kit", KITS, ids=lambda kit: kit.name)
@pytest.mark.parametrize("shift", [0, 0.004])
def test_the_kit_and_its_intensities_are_found(kit, shift):
    reporters = Reporters(peaks_of(kit, amounts(kit), shift, impurity=0.08), kit.label, [np.arange(40)])
    assert reporters.kit() == kit
    np.testing.assert_array_equal(reporters.intensities(kit), amounts(kit))


def test_an_unused_first_channel_changes_nothing():
    kit = KIT["TMT10"]
    true = amounts(kit) * (np.arange(10) > 0)
    reporters = Reporters(peaks_of(kit, true), kit.label, [np.arange(40)])
    np.testing.assert_array_equal(reporters.intensities(reporters.kit()), true)


@pytest.mark.parametrize("spread", [0.004, 0.06])
def test_coarse_spectra_get_a_wider_tolerance_and_no_second_forms(spread):
    six, pro = KIT["TMT6"], KIT["TMTpro16"]
    reporters = Reporters(peaks_of(six, amounts(six), 0.005, spread), six.label, [np.arange(40)])
    assert np.mean(reporters.intensities(reporters.kit()) == amounts(six)) > 0.97
    if spread > 0.01:
        with pytest.raises(NotApplicable, match="too coarse"):
            Reporters(peaks_of(pro, amounts(pro), 0, spread), pro.label, [np.arange(40)]).kit()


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
    matrix = mixing_matrix(read_impurities(path), KIT["iTRAQ4"], path)
    seen = np.array([[929, 59, 2, 0], [20, 923, 56, 1], [929, 0, 0, 0]])
    np.testing.assert_allclose(corrected(seen, matrix), [[1000, 0, 0, 0], [0, 1000, 0, 0], [996, 0, 0, 0]], atol=0.1)


def test_a_certificate_tells_13c_from_15n(tmp_path):
    rows = "".join(f"TMT10-{name},127.1,0,2,100,3,20\n" for name in KIT["TMT10"].columns).replace("131N", "131")
    (path := tmp_path / "sheet").write_text("Mass tag,Reporter ion,-13C-15N,-15N,Monoisotopic,+15N+13C,+13C\n" + rows)
    of_127n = mixing_matrix(read_impurities(path), KIT["TMT10"], path)[:, 1]
    np.testing.assert_allclose(of_127n[:5] * 125, [2, 100, 0, 20, 0])
    with pytest.raises(InputError, match="no row for the channel 131C of TMT11"):
        mixing_matrix(read_impurities(path), KIT["TMT11"], path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("channel,-2,-1,+1,+2\n", "", "needs a heading"),
        ("+2", "+2x14C", "line 1: '.*' is not a shift"),
        ("5.9", "some", "line 2: 'some' is not a percentage"),
        ("5.9", "5,9", "line 2: this row has 6 cells"),
        ("5.9", "59", "line 2: the impurities of 114 outweigh"),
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
        coisolated=psms.iloc[[3]].assign(peptide="OTHER"),
        peptides=pd.DataFrame(),
        proteins=pd.DataFrame(groups).assign(peptide_count=3, unique_peptide_count=2),
        summary={"runs": ["r"]},
        settings=Settings(),
        candidates=pd.DataFrame({"spectrum": psms.index}),
        features=pd.DataFrame(),
        spectra=Spectra.build(psms[["run"]], peaks.mz, peaks.intensity, peaks.offsets),
        sequences=None,
    )
    return with_quantities(results, quiet_context({}))


def written(writer, results, folder):
    assert writer.applies(results)
    writer.write(results, folder / writer.filename)
    return pd.read_csv(folder / writer.filename, sep="\t")


def test_proteins_add_up_accepted_unshared_psms_that_are_not_chimeric(results, tmp_path):
    table = written(ReporterTable(), results, tmp_path)
    assert list(table)[:11] == ["run", "spectrum_id", "peptidoform", "proteins", "q_value", *map(str, range(126, 132))]
    assert table["127"].tolist() == [200, 400, 800, 1600, 3200, 6400]
    assert table["spectrum_id"][table["chimeric"]].tolist() == ["d"]
    proteins = written(ProteinReporterTable(), results, tmp_path)
    assert proteins[["protein_group", "psm_count", "126"]].to_numpy().tolist() == [["A", 2, 300], ["B", 1, 1600]]


def test_an_unlabelled_run_has_no_tables(results):
    unlabelled = replace(results, psms=results.psms.assign(peptidoform="PEPTIDEK"))
    assert not ReporterTable().applies(with_quantities(unlabelled, quiet_context({})))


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
    assert Reporters(spectra.reporter_peaks(), KIT[name].label, [np.arange(len(spectra))]).kit().name == name
