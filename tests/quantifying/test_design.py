from pathlib import Path

import openpyxl
import pytest

from metasearch.errors import InputError
from metasearch.model.design import design_in as whole_design
from metasearch.preparing.design import fitted_to_runs, with_channels_of_runs
from metasearch.preparing.design_files import read_design

FILES = {"a": "/data/a.mzML", "b": "/data/b.mzML.gz", "c": "/data/c.d"}
ROWS = [
    ["File", "Sample", "Condition", "Fraction"],
    ["A.raw", "Müller 1", "ctrl, 5 h", "F2"],
    ["C:\\raw\\b.RAW", "Müller 1", "", "F10"],
    ["c", "2", "treated", "F2"],
]
EXPECTED = [["a", "Müller 1", "ctrl, 5 h", 1], ["b", "Müller 1", "ctrl, 5 h", 2], ["c", "2", "treated", 1]]


def design_in(path, files=FILES, said=None):
    return fitted_to_runs(read_design(path, (said if said is not None else []).append), path, files)


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "design.txt").write_bytes(text.encode(encoding))
    return tmp_path / "design.txt"


@pytest.mark.parametrize(("separator", "encoding"), [("\t", "utf-16"), (";", "cp1252"), (",", "utf-8-sig")])
def test_a_table_is_read_as_excel_saves_it(separator, encoding, tmp_path):
    lines = [separator.join(f'"{cell}"' if "," in cell else cell for cell in [*row, ""]) for row in ROWS]
    path = written(tmp_path, "\r\n".join([f"sep={separator}", "My experiment", *lines, separator * 4, ""]), encoding)
    said = []
    assert design_in(path, said=said)[["run", "sample", "condition", "fraction"]].to_numpy().tolist() == EXPECTED
    assert any("does not say its encoding" in each for each in said) == (encoding == "cp1252")


def test_a_workbook_is_read_from_the_sheet_that_has_the_design(tmp_path):
    book, said = openpyxl.Workbook(), []
    sheet = book.create_sheet("design")
    for row, note in zip(ROWS, ["Notes", "x", None, None], strict=True):
        sheet.append([2.0 if cell == "2" else cell for cell in row] + [note])
    book.save(tmp_path / "design.xlsx")
    design = design_in(tmp_path / "design.xlsx", said=said)
    assert design[["run", "sample", "condition", "fraction"]].to_numpy().tolist() == EXPECTED
    assert "Notes are not used" in said[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file\na\nb\nc\nd.raw", "line 5: d.raw is not among the spectrum files"),
        ("file\na\nb", "does not list c.d"),
        ("file\na\nb\nc\nA.raw", "line 5: A.raw is listed twice"),
        ("name,sample\na,1", "no heading with a column 'file'"),
        ("file,sample\na,1\nb,\nc,2", "line 3: b has no sample"),
        ("file,fraction\na,1\nb,2\nc,3", "need a column 'sample'"),
        ("file,sample,condition\na,1,x\nb,1,y\nc,2,x", "line 3: the sample 1 has another condition"),
        ("file,sample\na,1,x\nb,2\nc,3", "line 2: 'x' stands in a column that has no heading"),
        ("file,sample\na,gene\nb,2\nc,3", "name of a column"),
        ("file,sample,fraction\na,1,1\nb,1,n/a\nc,1,3", "line 3: the fraction 'n/a' is no whole number"),
        ("file,plex,channel,sample\na,1,,\nb,1,,\nc,2,,\n,1,126,x", "line 4: no row gives the channels"),
        ("file,reference\na,maybe\nb,\nc,", "yes or no"),
        ("file,sample\n", "lists no file"),
    ],
)
def test_a_design_that_does_not_fit_is_refused_with_its_line(text, message, tmp_path):
    with pytest.raises(InputError, match=f"design.txt.*{message}"):
        design_in(written(tmp_path, text))


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    files = {"day1/a": "/data/day1/a.mzML", "day2/a": "/data/day2/a.mzML"}
    assert design_in(written(tmp_path, "file\nday2\\a.raw\nday1/a"), files)["run"].tolist() == ["day2/a", "day1/a"]
    with pytest.raises(InputError, match="could be any of"):
        design_in(written(tmp_path, "file\na.raw"), files)


def test_channels_are_checked_against_the_label(tmp_path):
    path = written(tmp_path, "file,channel,sample\na,SILAC light,s1\na,H,s2\nb,2,s3\nc,,s4")
    pairs = dict.fromkeys("abc", ("light", "heavy"))
    found = with_channels_of_runs(design_in(path), path, pairs).to_dict("records")
    found = whole_design({"design": found, "channels": pairs})[["channel", "sample"]].to_numpy().tolist()
    assert found == [["light", "s1"], ["heavy", "s2"], ["heavy", "s3"], ["light", "s4 light"], ["heavy", "s4 heavy"]]
    with pytest.raises(InputError, match="line 2: it gives a channels, but no SILAC"):
        with_channels_of_runs(design_in(path), path, {})


@pytest.mark.parametrize(
    ("name", "sizes"), [("PXD001819", (27, 9, 1, 1)), ("PXD002395", (198, 33, 6, 1)), ("PXD011799", (48, 20, 12, 10))]
)
def test_real_sdrf_files_give_their_samples(name, sizes, shared_data):
    path = shared_data / f"quant/sdrf/{name}.sdrf.tsv"
    files = {Path(file).stem: f"{Path(file).stem}.mzML" for file in read_design(path, print)["file"]}
    assert tuple(design_in(path, files)[["run", "sample", "fraction", "channel"]].nunique()) == sizes
