"""Each format, read back by someone else's reader."""

import re
import subprocess
from dataclasses import replace
from importlib.resources import files

import pandas as pd
import pytest
from lxml import etree
from pyteomics import mzid, mztab, pepxml

from benchmarks import peers
from metasearch_plugins.writers.matches import accepted_matches
from metasearch_plugins.writers.mzid import MzIdentMl
from tests.command_line import needs_program


def test_mzidentml_is_valid_and_pyteomics_reads_it(finished, vocabulary):
    results, folder = finished
    schema = etree.XMLSchema(etree.parse(str(files("psims") / "validation/xsd/mzIdentML1.2.0.xsd")))
    schema.assertValid(etree.parse(folder / "results.mzid"))
    # pyteomics' own look-up of a reference reads the file from its start each time.
    with mzid.MzIdentML(str(folder / "results.mzid"), cv=vocabulary, use_index=False, retrieve_refs=False) as reader:
        items = [result["SpectrumIdentificationItem"][0] for result in reader]
        reader.reset()
        peptides = {peptide["id"]: peptide for peptide in reader.iterfind("Peptide")}
    items = [item | peptides[item["peptide_ref"]] for item in items]
    assert [item["PeptideSequence"] for item in items] == results.psms["peptide"].tolist()
    assert [len(item.get("Modification", [])) for item in items] == results.psms["peptidoform"].str.count(
        r"\["
    ).tolist()
    assert sum(item["passThreshold"] for item in items) == results.summary["counts"]["psms"]


def test_pyteomics_reads_pepxml(finished):
    results, folder = finished
    with pepxml.PepXML(str(folder / "results.pep.xml"), use_index=False) as reader:
        hits = [query["search_hit"][0] for query in reader]
    assert [hit["peptide"] for hit in hits] == results.psms["peptide"].tolist()
    assert [hit["search_score"]["q_value"] for hit in hits] == results.psms["q_value"].tolist()
    assert {round(mod["mass"], 2) for hit in hits for mod in hit["modifications"]} == {160.03, 147.04}


@needs_program("idconvert")
@pytest.mark.parametrize(("name", "flag"), [("results.mzid", "--text"), ("results.pep.xml", "--mzIdentML")])
def test_idconvert_reads_the_xml_formats(finished, name, flag, tmp_path):
    results, folder = finished
    subprocess.run(["idconvert", folder / name, flag, "-o", tmp_path], check=True, capture_output=True)
    (converted,) = tmp_path.iterdir()
    text = converted.read_text()
    assert all(peptide in text for peptide in results.psms["peptide"])


def test_pyteomics_reads_mztab(finished):
    results, folder = finished
    tables = mztab.MzTab(str(folder / "results.mztab"))
    psms = tables.spectrum_match_table.drop_duplicates("PSM_ID")
    assert psms["sequence"].tolist() == results.psms["peptide"].tolist()
    assert psms["modifications"].str.count("UNIMOD:35").sum() == results.psms["peptidoform"].str.count(r"M\[").sum()
    assert len(tables.protein_table) == len(results.proteins)


def test_mokapot_reads_the_pin_file(finished):
    results, folder = finished
    if not peers.is_installed("mokapot"):
        pytest.skip("mokapot is not installed: run `python -m benchmarks.peers mokapot`")
    code = "import mokapot; psms = mokapot.read_pin('results.pin'); print(*psms.features.shape, psms.targets.sum())"
    printed = subprocess.check_output([peers.python_with("mokapot"), "-c", code], cwd=folder, text=True)
    first = results.candidates["pass"] == "first"
    shape = results.features[first].dropna(axis="columns", how="all").shape
    assert list(map(int, printed.split())) == [*shape, (~results.candidates["is_decoy"][first]).sum()]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("flashlfq.tsv", "flashlfq"),
        ("results.pin", "percolator"),
        ("results.mzid", "mzid"),
        ("results.pep.xml", "pepxml"),
    ],
)
def test_psm_utils_loads_the_export(finished, name, kind, tmp_path, monkeypatch):
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
    from psm_utils.io import read_file

    monkeypatch.setattr(obo_cache, "use_remote", False)
    results, folder = finished
    if kind == "mzid":  # it reads the file from its start for each reference
        results, folder = replace(results, psms=results.psms.head(40)), tmp_path
        MzIdentMl().write(results, folder / name)
    psms = {"flashlfq": accepted_matches(results), "percolator": results.candidates}
    masses = [psm.peptidoform.theoretical_mass for psm in read_file(folder / name, filetype=kind)]
    assert sorted(masses) == pytest.approx(sorted(psms.get(kind, results.psms)["mass"]), abs=1e-3)


@pytest.mark.parametrize(("name", "reader"), [("results.mzid", "MzIdentMLFile"), ("results.pep.xml", "PepXMLFile")])
def test_openms_loads_the_export(finished, name, reader):
    import pyopenms

    results, folder = finished
    found = pyopenms.PeptideIdentificationList()
    getattr(pyopenms, reader)().load(str(folder / name), [], found)
    masses = [hit.getSequence().getMonoWeight() for each in found for hit in each.getHits()]
    assert sorted(masses) == pytest.approx(sorted(results.psms["mass"]), abs=1e-3)


def test_openms_loads_the_mztab_file(finished, tmp_path):
    import pyopenms

    results, folder = finished
    whole = (folder / "results.mztab").read_text()
    # It shows nothing of what it has read, so a damaged copy shows that it reads the PSMs.
    pyopenms.MzTabFile().load(str(folder / "results.mztab"))
    (tmp_path / "damaged.mztab").write_text(whole.replace(f"\t{results.psms['charge'][0]}\t", "\ttwo\t"))
    with pytest.raises(RuntimeError):
        pyopenms.MzTabFile().load(str(tmp_path / "damaged.mztab"))


def test_pepxml_keeps_its_schema_where_version_1_14_has_the_words(finished):
    schema = etree.XMLSchema(etree.parse(str(files("pyopenms") / "share/OpenMS/SCHEMAS/pepXML_v114.xsd")))
    schema.validate(etree.parse(finished[1] / "results.pep.xml"))
    later = re.compile("attribute '(search_engine|search_engine_version|spectrumNativeID)'")
    assert {error.message for error in schema.error_log if not later.search(error.message)} == set()


def test_parquet_holds_the_psms(finished):
    results, folder = finished
    pd.testing.assert_frame_equal(
        pd.read_parquet(folder / "psms.parquet"), results.psms.drop(columns=["candidate", "spectrum_row"])
    )
