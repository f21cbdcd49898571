import numpy as np
import pandas as pd
import pytest

from metasearch.plugin import Spectra, charge_bits
from tests.plugins.readers.mzml_text import mzml, precursor, read, read_text, scan, term

ION = (500.0, 2)


def mgf(*headers):
    return "".join(f"BEGIN IONS\n{lines}\n200 10\nEND IONS\n" for lines in headers)


def row(spectra, *columns):
    return spectra.table.loc[0, list(columns)].tolist()


@pytest.mark.parametrize(
    ("target", "offsets", "window"),
    [
        (500.5, (1, 2), [499.5, 502.5]),
        (None, (1, 1), [499, 501]),
        (500, (499, 501), [499, 501]),
        (500, (0, 0), [np.nan, np.nan]),
        (900, (1, 1), [np.nan, np.nan]),
        (500, None, [np.nan, np.nan]),
    ],
)
def test_isolation_windows(target, offsets, window, tmp_path):
    spectra, _ = read_text(tmp_path, mzml(scan(1, 2, precursors=precursor(ION, target=target, offsets=offsets))))
    np.testing.assert_equal(row(spectra, "isolation_low", "isolation_high"), window)


@pytest.mark.parametrize(
    ("terms", "filter_string", "expected"),
    [
        ([1000133], "", ["CID", "FT"]),
        ([1000598, 1002678], "", ["EThcD", "FT"]),
        ([1000598, 1002679], "", ["ETD", "FT"]),
        ([1000133], "FTMS + c NSI d Full ms2 500.00@hcd30.00 [100.00-1500.00]", ["HCD", "FT"]),
        ([], "ITMS + c NSI r d sa Full ms2 500.0000@etd50.00@hcd25.00 [120.0-1500.0]", ["EThcD", "ion trap"]),
    ],
)
def test_activation_and_analyser(terms, filter_string, expected, tmp_path):
    orbitrap = term(1000484, name="orbitrap")
    head = f'<instrumentConfiguration id="A"><analyzer>{orbitrap}</analyzer></instrumentConfiguration>'
    one = scan(1, 2, precursors=precursor(ION, activation=terms), more=term(1000512, filter_string))
    spectra, _ = read_text(tmp_path, mzml(one, head=head))
    assert row(spectra, "activation", "analyser", "native_id") == [*expected, "scan=1"]
    assert (spectra.files["run"].format, spectra.files["run"].id_format) == ("mzml", "MS:1000776")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (mgf("PEPMASS=500\nTITLE=7 ITMS + c NSI d Full ms2 500.00@etd90.00 [50-900]"), ["ETD", "ion trap", "index=0"]),
        (mgf("PEPMASS=500\nTITLE=HCD_trial_ETD.7.7.2"), ["", "", "index=0"]),
        ("S\t7\t7\t500\nI\tActivationType\tETD\nI\tInstrumentType\tFTMS\nZ\t2\t999\n200 10\n", ["ETD", "FT", "scan=7"]),
        (
            '<mzXML><scan num="7" msLevel="2" filterLine="ITMS + c ESI d Full ms2 500.00@cid35.00"><precursorMz>500'
            "</precursorMz><peaks>Q0gAAEEgAAA=</peaks></scan></mzXML>",
            ["CID", "ion trap", "scan=7"],
        ),
    ],
)
def test_other_formats_state_how_they_were_taken(text, expected, tmp_path):
    assert row(read_text(tmp_path, text)[0], "activation", "analyser", "native_id") == expected


@pytest.mark.parametrize(
    "text",
    [
        mgf("TITLE=scan=1\nCHARGE=4+\nPEPMASS=500 10 2+\nPEPMASS=500.001 10 3+\nPEPMASS=501.3"),
        mzml(scan(1, 2, precursors=precursor(ION, (500.001, 3), (501.3, 4)))),
        mzml(scan(1, 2, precursors=precursor(ION) + precursor((500.001, 3)) + precursor((501.3, 4)))),
        '<mzXML><scan num="1" msLevel="2"><precursorMz possibleCharges="2,3">500</precursorMz>'
        '<precursorMz precursorCharge="4">501.3</precursorMz><peaks>Q0gAAEEgAAA=</peaks></scan></mzXML>',
    ],
)
def test_each_further_precursor_is_a_spectrum(text, tmp_path):
    spectra, notices = read_text(tmp_path, text)
    assert spectra.table[["spectrum_id", "index", "precursor_mz", "charges"]].to_numpy().tolist() == [
        ["scan=1", 0, 500, charge_bits([2, 3])],
        ["scan=1 precursor=2", 0, 501.3, charge_bits([4])],
    ]
    assert spectra.mz.tolist() == [200, 200]
    assert notices == "run.txt: 1 scans list 2 precursors, and each is read as a spectrum."


def test_the_charge_on_the_pepmass_line_wins_with_a_notice(tmp_path):
    spectra, notices = read_text(tmp_path, mgf("TITLE=a\nPEPMASS=500 10 3+\nCHARGE=2+"))
    assert row(spectra, "charges") == [charge_bits([3])]
    assert "overrules CHARGE: 1." in notices


def test_dia_is_told_by_wide_windows_or_by_their_cycle(tmp_path):
    wide = mzml(scan(1, 2, precursors=precursor(target=512.5, offsets=(12.5, 12.5))))
    assert "25 m/z wide, which looks like data-independent" in read_text(tmp_path, wide)[1]
    even, targeted = np.arange(400, 440, 4), np.random.default_rng(1).uniform(400, 900, 10)
    for targets, is_dia in (even, True), (targeted, False):
        text = mgf(*(f"TITLE={at}\nPEPMASS={mz}" for at, mz in enumerate(np.tile(targets, 4))))
        assert ("the same 10 precursor m/z in every cycle" in read_text(tmp_path, text)[1]) == is_dia


def test_many_runs_share_one_notice_and_may_share_titles(tmp_path):
    for number in range(8):
        (tmp_path / f"{number}.mgf").write_text(mgf(*["TITLE=a\nPEPMASS=500"] * 2, "TITLE=b"))
    spectra, notices = read(tmp_path)
    assert spectra.table["spectrum_id"].tolist() == ["a", "a#2"] * 8
    assert spectra.offsets.tolist() == list(range(17))
    assert notices.splitlines() == [
        "0 and 7 other runs: spectra that repeat a title were numbered: 8, such as 'a#2'.",
        "0 and 7 other runs: spectra with no precursor m/z were left out: 8, such as 'b'.",
    ]


def test_a_table_with_only_the_first_columns_is_completed():
    first = ["run", "spectrum_id", "title", "scan", "index", "precursor_mz", "charges", "retention_time"]
    built = Spectra.build(pd.DataFrame({"precursor_mz": [500.0]}))
    pd.testing.assert_frame_equal(
        Spectra(built.table[first], built.mz, built.intensity, built.offsets).table, built.table
    )


def test_ms3_scans_are_linked_by_reference_or_by_filter(tmp_path):
    def ms2(number, mz):
        words = term(1000512, f"ITMS + c NSI d Full ms2 {mz:.2f}@cid35.00")
        return scan(number, 2, [(126.1, 1)], precursor((mz, 2)), more=words)

    by_reference = scan(4, 3, [(126.13, 7), (400, 9)], precursor((300, 1), parent="scan=1"))
    by_filter = scan(
        5, 3, [(127.13, 8)], more=term(1000512, "FTMS + p NSI sps d Full ms3 700.00@cid35.00 350.10@hcd65.00")
    )
    with_ms3, _ = read_text(tmp_path, mzml(ms2(1, 500), ms2(2, 600), ms2(3, 700), by_reference, by_filter))
    without, _ = read_text(tmp_path, mzml(ms2(1, 500)), "other.txt")
    peaks = Spectra.concatenate([without, with_ms3]).take(np.array([3, 2, 1, 0])).reporter_peaks()
    assert (peaks.mz.tolist(), peaks.offsets.tolist()) == ([127.13, 126.13, 126.1], [0, 1, 1, 2, 3])


@pytest.mark.parametrize("by_filter", [True, False])
def test_an_ms3_scan_follows_its_own_precursor_where_its_reference_contradicts_it(by_filter, tmp_path):
    def ms3(number, mz, parent):
        words = term(1000512, f"FTMS + p NSI sps d Full ms3 {mz:.2f}@cid35.00 350.10@hcd65.00") if by_filter else ""
        listed = precursor((350.1, 1), parent=f"scan={parent}") + precursor((mz, 2))
        return scan(number, 3, [(126.13, mz)], listed, more=words)

    tandem = [scan(number, 2, [(200, 1)], precursor((400 + 100 * number, 2))) for number in (1, 2, 3)]
    spectra, said = read_text(tmp_path, mzml(*tandem, ms3(4, 500, 1), ms3(5, 600, 3), ms3(6, 999, 3)))
    assert (spectra.ms3.intensity.tolist(), spectra.ms3.offsets.tolist()) == ([500, 600], [0, 1, 2, 2])
    assert "2 MS3 scans refer to a scan that has another precursor" in said
