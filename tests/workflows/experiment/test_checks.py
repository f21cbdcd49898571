"""What is found out before the first search."""

import re
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

import metasearch
from metasearch.plugin import InputError
from tests.command_line import metasearch as command
from tests.plugins.readers.mzml_text import mzml
from tests.workflows.experiment.experiments import TOLERANCES, notices, search, write_replicates

PLAIN = TOLERANCES | {"passes": []}


@pytest.fixture
def files(tmp_path):
    return write_replicates(tmp_path / "runs", "ab")


def has_searched(tmp_path):
    return bool(list((tmp_path / "cache").glob("*/builtin-*")))


@pytest.mark.parametrize("as_folder", [False, True])
@pytest.mark.parametrize("damage", [lambda text: text.replace("END IONS", "END", 1), lambda text: "\0\1\2"])
def test_a_damaged_run_stops_the_command_or_is_left_out_and_named(damage, as_folder, files, tmp_path):
    (bad := files[0].with_name("c.mgf")).write_text(damage(files[0].read_text()))
    arguments = ["run", *([bad.parent] if as_folder else [*files, bad]), "--fasta", bad.with_name("proteins.fasta")]
    with pytest.raises(InputError, match=r"c\.mgf"):
        metasearch.search(arguments[1:-2], arguments[-1], settings=PLAIN | {"engines": ["builtin"]})
    assert not has_searched(tmp_path)
    keep_going = metasearch.Resources(keep_going=True)
    results = metasearch.search(
        arguments[1:-2], arguments[-1], settings=PLAIN | {"engines": ["builtin"]}, resources=keep_going
    )
    assert results.summary["runs"] == ["a", "b"] and list(results.summary["runs_left_out"]) == [str(bad)]
    assert f"goes on without c.mgf: {bad}" in notices(results)


def test_one_damaged_file_among_hundreds_costs_only_itself(files, tmp_path):
    spectra = [f"{each}END IONS\n" for each in files[0].read_text().split("END IONS\n")[:-1]]
    many = [files[0].with_name(f"part{number}.mgf") for number in range(120)]
    for number, path in enumerate(many):
        path.write_text(
            "".join(spectra[2 * number : 2 * number + 2]).replace(
                "PEPMASS=", "PEPMASS=x" if number == 7 else "PEPMASS="
            )
        )
    results = search(many, PLAIN, keep_going=True)
    assert (results.summary["spectra"], list(results.summary["runs_left_out"])) == (238, [str(many[7])])


def test_files_of_one_spectrum_each_are_one_run_and_namesakes_are_told_apart(files, tmp_path):
    (folder := tmp_path / "singles").mkdir()
    for number, text in enumerate(files[0].read_text().split("END IONS\n")[:5]):
        (folder / f"{number}.mgf").write_text(f"{text}END IONS\n")
    (folder / "2a.mgf").write_text("BEGIN IONS\nTITLE=no peaks\nPEPMASS=500\nEND IONS\n")
    (tmp_path / "other").mkdir()
    results = search([*files, shutil.copy(files[0], tmp_path / "other"), folder], PLAIN)
    assert results.run_sizes == {"runs/a": 300, "b": 300, "other/a": 300, "singles": 5}


def test_a_damaged_result_file_stops_the_command_before_the_search(files, tmp_path):
    (tmp_path / "other.pep.xml").write_text("<?xml version='1.0'?><msms_pipeline_analysis><msms_run")
    fasta = ["--fasta", files[0].with_name("proteins.fasta"), "--engines", "builtin"]
    done = command("run", *files, *fasta, "--result", tmp_path / "other.pep.xml", "-o", tmp_path / "out", status=2)
    assert "other.pep.xml" in done.stderr and not has_searched(tmp_path)


def test_a_blank_run_keeps_its_row_and_its_column(files, tmp_path):
    (blank := files[0].with_name("blank.mzML")).write_text(mzml())
    metasearch.save(search([files[0], blank, files[1]], PLAIN), tmp_path / "out")
    command("export", tmp_path / "out", "--write", "runs,proteins-by-run,mztab", "--overwrite")
    runs, proteins = (pd.read_csv(tmp_path / "out" / name, sep="\t") for name in ("runs.tsv", "proteins_by_run.tsv"))
    assert runs[["run", "spectra"]].to_numpy().tolist() == [["a", 300], ["blank", 0], ["b", 300]]
    assert runs["psms"][1] == 0 and list(proteins)[-3:] == ["a", "blank", "b"]
    assert proteins["blank"].sum() == 0 < proteins["a"].sum()


def test_too_little_memory_is_refused_with_a_figure_that_is_enough(files, tmp_path):
    with pytest.raises(InputError, match=r"--memory 0\.1GB is too little: this needs") as refusal:
        search(files, memory_gb=0.1)
    assert not has_searched(tmp_path)
    assert search(files, memory_gb=float(re.search(r"needs ([\d.]+)GB", str(refusal.value))[1])).summary["counts"][
        "psms"
    ]


def test_too_little_disk_is_refused_with_what_is_needed(files, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=10**9, free=2 * 10**6))
    with pytest.raises(InputError, match=r"cache/jobs: the work of 600 spectra will take about 0\.01 GB.*--cache-dir"):
        search(files)
    assert not has_searched(tmp_path)
