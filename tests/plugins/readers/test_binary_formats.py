import re
import shutil
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from metasearch.plugin import InputError
from metasearch_plugins.envelopes import precursors_seen
from metasearch_plugins.readers.spectra.thermo import filters_include_offset, misreading
from metasearch_plugins.readers.spectra.thermo import precursor as thermo_precursor
from tests.plugins.readers.mzml_text import mzml, precursor, read, scan, term

RAW_START = b"\x01\xa1" + "Finnigan".encode("utf-16-le")


@pytest.fixture
def vendor(shared_data):
    pytest.importorskip("opentfraw")
    pytest.importorskip("opentimstdf")
    return shared_data / "extra/vendor"


def test_a_raw_file_reads_as_its_conversion_by_thermos_library(vendor):
    raw, notices = read(vendor / "ThermoRawFileMS1MS2.raw")
    twin, _ = read(vendor / "ThermoRawFileMS1MS2_Centroided.mzML.gz")
    rounded = ["run", "isolation_low", "isolation_high"]
    pd.testing.assert_frame_equal(raw.table.drop(columns=rounded), twin.table.drop(columns=rounded), rtol=1e-9)
    np.testing.assert_allclose(raw.table[rounded[1:]], twin.table[rounded[1:]], atol=0.0051)
    np.testing.assert_allclose([raw.mz, raw.intensity], [twin.mz, twin.intensity], rtol=1e-6)
    assert len(raw.ms1.mz) == pytest.approx(len(twin.ms1.mz), rel=0.002)
    assert (notices, raw.files["ThermoRawFileMS1MS2"].format) == ("", "thermo")


def test_the_window_lies_round_what_was_isolated_and_not_the_monoisotopic_peak(vendor):
    first = read(vendor / "TMT_6plex_yeast.raw")[0].table.loc[0, ["precursor_mz", "isolation_low", "isolation_high"]]
    assert first.tolist() == pytest.approx([738.0703, 736.9065, 739.9065], abs=1e-4)


def test_a_misread_or_cut_raw_file_is_refused(vendor, tmp_path):
    with pytest.raises(InputError, match=r"sliced_ethcd.raw, scan 2: opentfraw misreads .* Convert it to mzML"):
        read(vendor / "sliced_ethcd.raw")
    whole = (vendor / "TMT_6plex_yeast.raw").read_bytes()
    for size in 20, len(whole) // 2:
        (tmp_path / "cut.raw").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"cut.raw: it cannot be read .* still being written"):
            read(tmp_path / "cut.raw")


@pytest.mark.parametrize(
    ("level", "text", "mz", "trailer", "sign"),
    [
        (2, "FTMS + c NSI d Full ms2 652.9@hcd30.00 [100-900]", 652.9, (652.9, 1.6), ""),
        (2, "FTMS + c NSI d Full ms2 652.9@hcd30.00 [100-900]", 0.5, (652.9, 1.6), "m/z comes out as 0.5"),
        (1, "FTMS + p NSI Full ms [400-1600]", None, (445.12, 1200.0), ""),
        (1, "FTMS + p NSI SIM ms [440-450]", None, (445.12, 10.0), ""),
        (1, "ITMS - c NSI Full ms [100-900]", None, (652.9, 1.6), "comes out as MS1"),
        (1, "ITMS - c EI Full ms [100-900]", None, (0.0, 0.0), "EI"),
    ],
)
def test_signs_of_misreading(level, text, mz, trailer, sign):
    record = {"ms_level": level, "filter_string": text, "precursor_mz": mz, "isolation_target_mz": mz}
    found = misreading(record, dict(zip(("Monoisotopic M/Z:", "MS2 Isolation Width:"), trailer, strict=True)))
    assert sign in found
    assert bool(found) == bool(sign)


@pytest.mark.parametrize("zeros", [100, 400, 3000, 20_000, 80_000, 1_800_000])
def test_a_raw_file_that_is_still_being_copied_is_refused(vendor, tmp_path, zeros):
    (tmp_path / "a.raw").write_bytes((vendor / "TMT_6plex_yeast.raw").read_bytes()[:-zeros] + bytes(zeros))
    with pytest.raises(InputError, match=r"a.raw: it ends in zeros .* still being written"):
        read(tmp_path / "a.raw")


@pytest.mark.parametrize("included", [False, True])
@pytest.mark.parametrize("offset", [0.3, 0.5, -0.2])
def test_an_isolation_offset_counts_once(included, offset):
    picked = [(600.31, 600.31, 2), (700.85, 700.35, 2), (800.73, 800.40, 3)]
    stated = [(mz + offset * included, offset, *ion) for mz, *ion in picked]
    assert filters_include_offset(stated) == included
    text = f"FTMS + c NSI d Full ms2 {stated[0][0]:.2f}@hcd30.00 [100-900]"
    record = {"filter_string": text, "precursor_mz": stated[0][0], "isolation_width": 1.0, "charge": 2}
    mz, _, window = thermo_precursor(record, {"MS2 Isolation Offset:": offset}, included)[:3]
    assert [mz, *window] == pytest.approx([600.31, 599.81 + offset, 600.81 + offset])


def test_an_instrument_that_is_not_known_to_work_is_named(vendor, tmp_path, monkeypatch):
    assert "not known" not in read(vendor / "TMT_6plex_yeast.raw")[1] + read(vendor / "ddaPASEF.d")[1]
    monkeypatch.setattr("metasearch_plugins.readers.spectra.thermo._KNOWN_TO_WORK", re.compile("Q Exactive"))
    assert "not known to read those of the Orbitrap Elite" in read(vendor / "TMT_6plex_yeast.raw")[1]
    for key, value, said in (
        ("InstrumentName", "timsTOF HT", "timsTOF HT"),
        ("AcquisitionDateTime", "2024", "after 2022"),
    ):
        folder = shutil.copytree(vendor / "ddaPASEF.d", tmp_path / f"{key}.d", copy_function=shutil.copyfile)
        folder.chmod(0o755)
        with closing(sqlite3.connect(folder / "analysis.tdf")) as index, index:
            index.execute("UPDATE GlobalMetadata SET Value = ? WHERE Key = ?", (value, key))
        assert said in read(folder)[1]


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("share", [0, 0.3, 0.6])
def test_a_cut_timstof_run_is_refused(vendor, tmp_path, share, padded):
    folder = shutil.copytree(vendor / "ddaPASEF.d", tmp_path / "a.d", copy_function=shutil.copyfile)
    whole = (folder / "analysis.tdf_bin").read_bytes()
    (folder / "analysis.tdf_bin").write_bytes(whole[: int(share * len(whole))].ljust(padded * len(whole), b"\0"))
    with pytest.raises(InputError, match="damaged, or still being written"):
        read(folder)


def test_each_run_of_a_folder_that_is_not_searched_is_named(tmp_path):
    for part in "w.raw/_FUNC001.DAT", "a.d/AcqData", "half.d/analysis.tdf_bin", "odd.d/x", "s.wiff", "good.wiff":
        (tmp_path / part).parent.mkdir(exist_ok=True)
        (tmp_path / part).write_bytes(b"\xd0\xcf\x11\xe0")
    for name in "good.mgf", "good.txt":
        (tmp_path / name).write_text("BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n" * 2)
    spectra, notices = read(tmp_path)
    assert list(spectra.files) == ["good"]
    assert re.findall(r"(\w+\.\w+) is not searched", notices) == ["a.d", "half.d", "odd.d", "s.wiff", "w.raw"]
    assert "good.txt. If they are other runs" in notices
    with pytest.raises(InputError, match=r"this is a Sciex run. Convert it to mzML"):
        read(tmp_path / "s.wiff")


def test_a_timstof_precursor_is_one_spectrum_with_its_envelope(vendor):
    spectra, _ = read(vendor / "ddaPASEF.d")
    # The sample is of a calibrant, whose m/z is 1221.9906.
    assert spectra.table.loc[0, ["precursor_mz", "ion_mobility"]].tolist() == pytest.approx(
        [1221.9937, 1.344], abs=1e-3
    )
    assert spectra.mz[spectra.intensity.argmax()] == pytest.approx(1221.9906, rel=1e-5)
    assert spectra.intensity.sum() == pytest.approx(_summed_by_the_instrument(vendor / "ddaPASEF.d"), rel=1e-3)
    seen = precursors_seen(spectra, charges=(1, 2, 3))
    assert seen[["charge", "isotopes"]].to_numpy().tolist() == [[1, 3]]


def _summed_by_the_instrument(folder):
    with closing(sqlite3.connect(f"{(folder / 'analysis.tdf').as_uri()}?immutable=1", uri=True)) as index:
        return index.execute("SELECT SUM(SummedIntensities) FROM Frames WHERE MsMsType = 8").fetchone()[0]


def test_a_folder_may_hold_timstof_runs_but_not_dia(vendor, tmp_path):
    shutil.copytree(vendor / "ddaPASEF.d", tmp_path / "a.d", copy_function=shutil.copyfile)
    (tmp_path / "a.d").chmod(0o755)
    assert list(read(tmp_path)[0].files) == ["a"]
    with closing(sqlite3.connect(tmp_path / "a.d/analysis.tdf")) as index, index:
        index.execute("UPDATE Frames SET MsMsType = 9 WHERE MsMsType = 8")
    with pytest.raises(InputError, match="this is diaPASEF"):
        read(tmp_path / "a.d")


def test_a_converted_copy_stands_for_its_raw_file(tmp_path, monkeypatch):
    (tmp_path / "a.raw").write_bytes(RAW_START)
    (tmp_path / "a.mzML").write_text(mzml(scan(1, 2, precursors=precursor((500, 2)))))
    spectra, notices = read(tmp_path)
    assert len(spectra) == 1
    assert re.search(r"beside them were passed over: \S*a.raw", notices)
    monkeypatch.setitem(sys.modules, "opentfraw", None)
    with pytest.raises(InputError, match="needs the package opentfraw"):
        read(tmp_path / "a.raw")


def test_other_makers_folders_are_named(tmp_path):
    (tmp_path / "a.d/AcqData").mkdir(parents=True)
    with pytest.raises(InputError, match="this is an Agilent run"):
        read(tmp_path / "a.d")


@pytest.mark.parametrize(("prediction", "stored"), [("", [200, 300, 450, 500]), (term(1003089), [200, 300, 350, 250])])
def test_mzmlb(prediction, stored, tmp_path):
    h5py = pytest.importorskip("h5py")

    def external(kind, more=""):
        place = term(1002841, kind) + term(1002842, 1) + term(1002843, 4)
        return f"<binaryDataArray>{term(kind)}{place}{more}<binary/></binaryDataArray>"

    text = mzml(scan(1, 2, precursors=precursor((500, 2))))
    start, stop = text.index("<binaryDataArray>"), text.index("</spectrum>")
    text = text[:start] + external(1000514, prediction) + external(1000515) + text[stop:]
    with h5py.File(tmp_path / "a.mzMLb", "w") as file:
        file["mzML"] = np.frombuffer(text.encode(), np.int8)
        file["1000514"], file["1000515"] = np.array([0, *stored], float), np.arange(5.0)
    spectra, _ = read(tmp_path / "a.mzMLb")
    assert (spectra.mz.tolist(), spectra.intensity.tolist()) == ([200, 300, 450, 500], [1, 2, 3, 4])
    assert spectra.files["a"].format == "mzmlb"
