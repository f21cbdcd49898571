import csv
import gzip
import socket
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metasearch.files.limits import MAX_LINE_LENGTH
from metasearch.plugin import InputError, charge_bits
from metasearch.plugin.reading import iter_xml
from metasearch.preparing.fasta import read_fasta
from tests.pipeline import quiet_context, read_spectra

CONTEXT = quiet_context({})
MGF = "BEGIN IONS\nTITLE=café 1\nPEPMASS=412.71 90210.5\nCHARGE=2+\n200.5 10\n100.25 20 1.0\nEND IONS\n"
FASTA = '>sp|P1|A Prot\u00e9ine "one"\nacdef\nGHK*\n\n>B\nMUXBZK\n'
SAVED_AS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def save(content):
        path = tmp_path_factory.mktemp("input") / "any name.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [path]

    return save


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_read_alike_however_they_are_saved(form, saved):
    spectra = read_spectra(saved(SAVED_AS[form](MGF)), CONTEXT)
    assert spectra.table[["spectrum_id", "precursor_mz", "charges"]].to_numpy().tolist() == [["café 1", 412.71, 4]]
    assert (spectra.mz.tolist(), spectra.intensity.tolist()) == ([100.25, 200.5], [20, 10])
    proteins = read_fasta(saved(SAVED_AS[form](FASTA)), print)
    assert proteins.sequences().tolist() == ["ACDEFGHK", "MUXBZK"]
    assert proteins.descriptions[0] == 'Protéine "one"'


@pytest.mark.parametrize(
    ("text", "charges"),
    [
        (MGF.replace("2+", "2+ and 3+"), [2, 3]),
        (MGF.replace("2+", "3"), [3]),
        (MGF.replace("2+", ""), []),
        ("CHARGE=1+,2+\n" + MGF.replace("CHARGE=2+\n", ""), [1, 2]),
        (MGF.replace("CHARGE=2+\n", "").replace("90210.5", "90210.5 3+"), [3]),
    ],
)
def test_charges_however_they_are_written(text, charges, saved):
    assert read_spectra(saved(text), CONTEXT).table["charges"].tolist() == [charge_bits(charges)]


def test_repeated_and_missing_titles_give_distinct_ids(saved):
    spectra = read_spectra(saved(MGF * 2 + MGF.replace("TITLE=café 1\n", "") * 2), CONTEXT)
    assert spectra.table["spectrum_id"].nunique() == 4


peak_lists = st.lists(st.tuples(st.integers(1, 10**7), st.integers(1, 10**6)), min_size=1, max_size=8)


@given(st.lists(peak_lists, min_size=1, max_size=4), st.sampled_from([" ", "\t"]))
def test_any_peaks_survive_the_mgf_parser(saved, spectra, gap):
    blocks = ("".join(f"{mz / 1000}{gap}{height}\n" for mz, height in peaks) for peaks in spectra)
    read = read_spectra(saved("".join(f"BEGIN IONS\nPEPMASS=500\n{block}END IONS\n" for block in blocks)), CONTEXT)
    for row, peaks in enumerate(spectra):
        assert read.peaks(row)[0] == pytest.approx(sorted(mz / 1000 for mz, _ in peaks))


@given(st.integers(0, len(MGF) - 1), st.text("0.e-=+ \nB#", max_size=4))
def test_a_damaged_mgf_reads_or_is_an_input_error(saved, at, noise):
    try:
        spectra = read_spectra(saved(MGF[:at] + noise + MGF[at + 1 :] + MGF), CONTEXT)
    except InputError as error:
        assert "any name.txt" in str(error)
    else:
        assert np.isfinite(spectra.mz).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MGF + MGF[:-9], "line"),
        (gzip.compress(MGF.encode() * 50)[:-12], "any name.txt"),
        (MGF.replace("200.5", "2oo.5"), "line 5"),
        (MGF.replace("café", "x" * (MAX_LINE_LENGTH + 2**22)), "line"),
        (FASTA, "FASTA"),
    ],
    ids=["cut", "cut gzip", "bad number", "endless line", "wrong kind"],
)
def test_bad_spectra_are_errors(content, message, saved):
    with pytest.raises(InputError, match=message):
        read_spectra(saved(content), CONTEXT)


def test_one_accession_for_two_sequences_loses_neither(saved):
    proteins = read_fasta(saved(">A\nACDK\n>A\nEFGK\n"), print)
    assert len(set(proteins.accessions)) == 2


def test_xml_entities_are_not_expanded(saved):
    (secret,) = saved("private")
    (path,) = saved(f'<!DOCTYPE a [<!ENTITY e SYSTEM "{secret.as_uri()}">]><a><b>&e;</b></a>')
    with pytest.raises(InputError, match="entit"):
        list(iter_xml(path, ["b"]))


def test_every_real_spectrum_file_reads_offline(shared_data, monkeypatch):
    monkeypatch.delattr(socket, "socket")
    with (shared_data / "formats/MANIFEST.tsv").open() as stream:
        names = [row["file"] for row in csv.DictReader(stream, delimiter="\t") if " 0 MS2" not in row["notes"]]
    names = [name for name in names if name.split("/")[0] in ("mgf", "ms2", "mzml", "mzxml", "dta", "pkl")]
    assert len(names) > 25
    for name in names:
        spectra = read_spectra([shared_data / "formats" / name], CONTEXT)
        assert len(spectra.mz) and (spectra.table["precursor_mz"] > 0).all(), name


def test_mzml_slices_hold_the_spectra_of_their_mgf(shared_data):
    run = shared_data / "runs/hek293-hcd"
    slices, merged = (read_spectra(paths, CONTEXT) for paths in (sorted(run.glob("mzml/*")), [run / "spectra.mgf.gz"]))
    assert slices.table["run"].nunique() == 4
    assert slices.table["charges"].tolist() == merged.table["charges"].tolist()
    assert slices.table["retention_time"].to_numpy() == pytest.approx(
        merged.table["retention_time"].to_numpy(), abs=0.01
    )
    assert slices.mz[:500] == pytest.approx(merged.mz[:500], abs=1e-4)


def test_the_bsa_run_of_openms():
    path = next(Path("/usr/share/doc").glob("openms*/examples/BSA/BSA1.mzML*"), None)
    if path is None:
        pytest.skip("openms-doc is not installed")
    assert len(read_spectra([path], CONTEXT)) == 1120
