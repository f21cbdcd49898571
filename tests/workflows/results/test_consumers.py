"""The rules by which PRIDE, Skyline and FlashLFQ take a file, restated from their source. None of them is run here.

PRIDE: submission-tool-validator and PIA. Skyline: BiblioSpec in ProteoWizard. FlashLFQ: its PsmReader.
"""

import re
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest
from lxml import etree
from pyteomics import mass

import metasearch
from metasearch.importing.joining import join_to_spectra
from metasearch.importing.sources import as_source
from metasearch.plugin import Modification, NotApplicable, Peptides
from metasearch.plugin.reading import SpectrumFile
from metasearch_plugins.writers import register_writers
from tests.plugins.readers.choosing import read

WRITERS = {writer.name: writer for writer in register_writers()}
THERMO = "controllerType=0 controllerNumber=1 scan="
FORMATS = ["mzid", "mztab", "pepxml", "ssl", "flashlfq", "pin"]
PYRO = {"Q": ("Gln->pyro-Glu@N-term Q", 28), "E": ("Glu->pyro-Glu@N-term E", 27)}


def written(results, name, folder):
    WRITERS[name]().write(results, folder / WRITERS[name].filename)
    return folder / WRITERS[name].filename


@pytest.fixture(scope="module")
def exported(finished, tmp_path_factory):
    """Results as from `HeLa 0.5ug.mzML`, with pyro-Glu and with co-isolated peptides, and their files by format."""
    results, _ = finished
    table, run = results.spectra.table, results.summary["runs"][0]
    table = table.assign(scan=table["index"] + 1000, native_id=THERMO + (table["index"] + 1000).astype("str"))
    file = SpectrumFile(path="/data/HeLa 0.5ug.mzML", format="mzml", id_format="MS:1000768")
    psms = results.psms.head(150).copy()
    psms["scan"] = table["scan"].astype("Int64").take(results.candidates["spectrum"][psms["candidate"]]).array
    for residue, (text, _) in PYRO.items():
        shift, chosen = Modification.parse(text).mass, psms["peptidoform"].str.startswith(residue)
        psms.loc[chosen, "peptidoform"] = f"[{shift:.4f}]-" + psms["peptidoform"]
        psms.loc[chosen, "mass"] += shift
    psms.loc[140:, "is_decoy"] = True
    further = psms[20:25].assign(**{name: psms[name][:5].array for name in ("candidate", "scan", "spectrum_id")})
    passes = {"first": {}, "variants": {"modifications": [text for text, _ in PYRO.values()]}}
    results = replace(
        results,
        psms=psms,
        coisolated=further.assign(**{"pass": "coisolated"}),
        spectra=replace(results.spectra, table=table, files={run: file}),
        summary=results.summary | {"fasta": ["db.fasta"], "passes": passes},
    )
    folder = tmp_path_factory.mktemp("exported")
    return results, {name: written(results, name, folder) for name in FORMATS}


def accepted(results):
    return results.matches[(results.matches["q_value"] <= results.settings.fdr) & ~results.matches["is_decoy"]]


def terms(element, path="."):
    return [term.get("accession") for each in element.iterfind(path) for term in each.iterfind("{*}cvParam")]


def test_pride_finds_the_file_and_each_spectrum_of_mzidentml(exported):
    results, paths = exported
    root = etree.parse(paths["mzid"])
    etree.XMLSchema(etree.parse(str(files("psims") / "validation/xsd/mzIdentML1.2.0.xsd"))).assertValid(root)
    (data,) = root.iterfind(".//{*}SpectraData")
    assert data.get("location").rpartition("/")[2] == "HeLa 0.5ug.mzML"  # compared without decoding
    assert terms(data, "{*}FileFormat") + terms(data, "{*}SpectrumIDFormat") == ["MS:1000584", "MS:1000768"]
    assert root.find(".//{*}SearchDatabase").get("location") == "db.fasta"
    precursor = results.spectra.table.set_index("native_id")["precursor_mz"]
    spectra = list(root.iterfind(".//{*}SpectrumIdentificationResult"))
    assert len({each.get("spectrumID") for each in spectra}) == len(spectra) == len(results.psms)
    for each in spectra:
        # Under a vendor's id format it is the title that is looked up.
        assert each.find("*[@accession='MS:1000796']").get("value") == each.get("spectrumID")
        assert float(each[0].get("experimentalMassToCharge")) == precursor[each.get("spectrumID")]
    assert len(root.findall(".//{*}SpectrumIdentificationItem[@rank='1']")) == len(results.matches)
    assert all(each.get("start") and each.get("end") for each in root.iterfind(".//{*}PeptideEvidence"))


def test_mzidentml_keeps_the_must_rules_of_the_mapping_file(finished, exported, vocabulary, tmp_path):
    root = etree.parse(exported[1]["mzid"])
    for element, parent in {
        "SearchType": "MS:1001080",
        "SpecificityRules": "MS:1001056",
        "SearchDatabase/{*}FileFormat": "MS:1001347",
        "SpectraData/{*}FileFormat": "MS:1000560",
        "SpectrumIDFormat": "MS:1000767",
    }.items():
        found = terms(root, f".//{{*}}{element}")
        assert found
        assert all(each != parent and vocabulary[each].is_of_type(parent) for each in found)
    assert terms(root, ".//{*}SoftwareName") == ["MS:1000799"]
    assert terms(root, ".//{*}Threshold") == ["MS:1002350", "MS:1001447"]
    assert "MS:1002492" in terms(root, ".//{*}AdditionalSearchParams")
    assert (
        terms(root, ".//{*}ParentTolerance") == terms(root, ".//{*}FragmentTolerance") == ["MS:1001412", "MS:1001413"]
    )
    assert all("MS:1002401" in terms(each) for each in root.iterfind(".//{*}ProteinDetectionHypothesis"))
    used = {term.get("accession"): term.get("name") for term in root.iterfind(".//*[@cvRef='PSI-MS']")}
    assert used == {key: vocabulary[key].name for key in used if not vocabulary[key].get("is_obsolete")}

    results = replace(finished[0], settings=finished[0].settings.changed(fdr=0.05))
    groups = etree.parse(written(results, "mzid", tmp_path)).find(".//{*}ProteinDetectionList")
    passing = [
        each.find("*[@accession='MS:1002415']").get("value") for each in groups.iterfind("{*}ProteinAmbiguityGroup")
    ]
    assert len(passing) == len(results.proteins)
    assert (
        passing.count("true") == int(groups[-1].get("value")) == results.summary["counts_at_5_percent"]["proteins"] > 0
    )


def test_every_term_for_a_file_or_an_enzyme_has_its_vocabularys_name(vocabulary):
    from metasearch_plugins.writers import mzid, run_files

    listed = [*mzid.ENZYMES.values(), *run_files._FILE_FORMATS.values(), *run_files._ID_FORMATS.items()]
    assert [name for _, name in listed] == [vocabulary[accession].name for accession, _ in listed]


def test_pyroglutamate_keeps_its_identity(exported):
    _, paths = exported
    peptides = etree.parse(paths["mzid"]).iterfind(".//{*}Peptide")
    in_mzid = {(each[0].text[0], *terms(each, "*[@location='0']")) for each in peptides}
    in_mztab = re.findall(r"(?m)^PSM\t(.).*\t0-(UNIMOD:\d+)", paths["mztab"].read_text())
    expected = {(residue, f"UNIMOD:{accession}") for residue, (_, accession) in PYRO.items()}
    assert {each for each in in_mzid if len(each) > 1} == set(in_mztab) == expected


def test_mztab_points_to_the_files_and_guards_its_text(exported):
    results, paths = exported
    lines = [line.split("\t") for line in paths["mztab"].read_text().splitlines() if line]
    metadata = {line[1]: line[2] for line in lines if line[0] == "MTD"}
    assert metadata["ms_run[1]-location"] == "file:///data/HeLa 0.5ug.mzML"
    assert [metadata[f"ms_run[1]-{key}"].split(", ")[1] for key in ("format", "id_format")] == [
        "MS:1000584",
        "MS:1001530",
    ]
    assert metadata["variable_mod[2]-position"] == "Any N-term"
    (header,) = (line for line in lines if line[0] == "PSH")
    psms = pd.DataFrame([line for line in lines if line[0] == "PSM"], columns=header).drop_duplicates("PSM_ID")
    assert psms["spectra_ref"].tolist() == [f"ms_run[1]:{THERMO}{scan}" for scan in results.matches["scan"]]
    assert set(psms["database"]) == {"db.fasta"}
    assert psms["opt_global_spectrum_id"].str.startswith("'=1+").all()


def test_our_mztab_reads_back(finished):
    results, folder = finished
    table = read(folder / "results.mztab").table
    for column in "charge", "peptidoform", "proteins", "is_decoy", "precursor_mz":
        found, written = (own[column].astype("str").str.split(";").map(set) for own in (table, results.matches))
        assert found.tolist() == written.tolist()


def test_bibliospec_takes_the_pepxml_file(exported):
    results, paths = exported
    root = etree.parse(paths["pepxml"]).getroot()
    # Only this tells it where the scores are, and it must come before the runs.
    assert root[0].get("analysis") == "peptideprophet"
    assert root[0].find("{*}peptideprophet_summary") is not None
    assert root[1].get("base_name") + root[1].get("raw_data") == "HeLa 0.5ug.mzML"
    queries = root.findall(".//{*}spectrum_query")
    assert len({query.get("spectrum") for query in queries}) == len(results.matches)
    for query, psm in zip(queries, results.matches.itertuples(), strict=True):
        assert query.get("spectrumNativeID") == THERMO + query.get("start_scan")
        probability = float(query.find(".//{*}peptideprophet_result").get("probability"))
        assert probability == pytest.approx(0 if psm.is_decoy else 1 - psm.pep, abs=1e-6)
        shifts = (
            float(each.get("mass")) - mass.std_aa_mass[psm.peptide[int(each.get("position")) - 1]]
            for each in query.iterfind(".//{*}mod_aminoacid_mass")
        )
        assert mass.fast_mass(psm.peptide) + sum(shifts) == pytest.approx(psm.mass, abs=1e-3)


@pytest.mark.parametrize(
    ("file", "scans"),
    [
        (SpectrumFile(path="/a/b.mzML.gz", format="mzml", id_format="MS:1000768"), r"1\d{3}"),
        (SpectrumFile(path="C:\\a\\b.mzML", format="mzml", id_format="MS:1000770"), r"index=\d+"),
    ],
)
def test_bibliospec_takes_the_ssl_file(exported, file, scans, tmp_path):
    results, _ = exported
    results = replace(results, spectra=replace(results.spectra, files=dict.fromkeys(results.spectra.files, file)))
    table = pd.read_csv(written(results, "ssl", tmp_path), sep="\t", dtype=str)
    assert list(table) == ["file", "scan", "charge", "sequence", "score-type", "score"]
    assert set(table["file"]) == {"b.mzML"}
    assert table["scan"].str.fullmatch(scans).all()
    # It knows no termini, and would keep a dash as a residue.
    assert table["sequence"].str.fullmatch(r"([A-Z](\[[-+]\d+\.\d+\])?)+").all()
    assert Peptides.parse(table["sequence"]).masses() == pytest.approx(accepted(results)["mass"].to_numpy(), abs=1e-3)


def test_no_ssl_file_is_written_for_spectra_that_skyline_cannot_find(exported, tmp_path):
    results, _ = exported
    unread = dict.fromkeys(results.spectra.files, SpectrumFile(path="/a/b.pkl", format="pkl"))
    with pytest.raises(NotApplicable, match=r"b\.pkl"):
        written(replace(results, spectra=replace(results.spectra, files=unread)), "ssl", tmp_path)


def test_flashlfq_finds_a_file_with_a_dot_in_its_name(exported):
    results, paths = exported
    table = pd.read_csv(paths["flashlfq"], sep="\t", dtype=str)
    assert len(table) == len(accepted(results))
    assert {name.rpartition(".")[0] for name in table["File Name"]} == {"HeLa 0.5ug"}
    assert (table.groupby("Full Sequence")["Peptide Monoisotopic Mass"].nunique() == 1).all()
    assert table["Scan Retention Time"].str.fullmatch(r"[\d.]+").all()  # it refuses exponents


@pytest.mark.parametrize(("name", "listed"), [("+DTT.mgf", "+DTT.mgf"), ("=SUM(1).mgf", "./=SUM(1).mgf")])
def test_skyline_and_flashlfq_get_a_files_true_name(exported, name, listed, tmp_path):
    results, _ = exported
    own = dict.fromkeys(results.spectra.files, SpectrumFile(path=f"/a/{name}", format="mgf"))
    for writer in "ssl", "flashlfq":
        path = written(replace(results, spectra=replace(results.spectra, files=own)), writer, tmp_path)
        assert set(pd.read_csv(path, sep="\t").iloc[:, 0]) == {listed}


def test_a_pin_holds_the_first_pass_and_parts_proteins_with_tabs(finished, tmp_path):
    results, _ = finished
    later = results.candidates.index >= 10
    candidates = results.candidates.assign(
        proteins="A;=B", **{"pass": pd.Series(later).map(["first", "x"].__getitem__)}
    )
    features = results.features.assign(only_later=pd.Series(1.0, candidates.index).where(later))
    header, *rows = (
        written(replace(results, candidates=candidates, features=features), "pin", tmp_path).read_text().splitlines()
    )
    assert "only_later" not in header
    assert [row.split("\t")[header.count("\t") :] for row in rows] == [["A", "'=B"]] * 10


def test_our_pin_joins_its_spectra_again(finished):
    results, folder = finished
    source = as_source(folder / "results.pin", read(folder / "results.pin"), False)
    (rows,) = join_to_spectra([source], results.spectra, lambda _: None)
    first = results.candidates[results.candidates["pass"] == "first"]
    assert rows[source.query_of_hit].tolist() == first["spectrum"].tolist()
    assert source.result.table["charge"].tolist() == first["charge"].tolist()


@pytest.mark.parametrize("name", ["mzid", "mztab", "pepxml", "runs", "proteins-by-run"])
def test_a_folder_of_format_1_still_exports(name, tmp_path):
    results = metasearch.load(Path(__file__).with_name("format-1"))
    assert results.summary["runs"][0] in written(results, name, tmp_path).read_text()
