import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from metasearch.simulation.__main__ import write_sample_data
from metasearch.simulation.run import Recipe, simulate
from tests.command_line import metasearch, needs_program

TABLES = ("psms.tsv", "peptides.tsv", "proteins.tsv")
GIVEN = ("--precursor-tol", "20ppm", "--fragment-tol", "0.02Da")


def rows_of(path):
    with path.open() as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("input") / "my données"
    spectra = simulate(Recipe(spectra=400, proteins=150, present_proteins=60)).write(folder)
    return spectra, "--fasta", folder / "proteins.fasta"


@pytest.fixture(scope="module")
def first(inputs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "out"
    return folder, metasearch("run", *inputs, "-o", folder, "--jobs", 2)


def test_a_run_with_no_settings_writes_the_tables_and_compares_the_engines(first):
    folder, done = first
    summary, psms = json.loads((folder / "summary.json").read_text()), rows_of(folder / "psms.tsv")
    columns = "run spectrum_id charge peptide peptidoform proteins is_decoy score q_value pep engines"
    assert list(psms[0])[:11] == columns.split()
    assert {row["is_decoy"] for row in psms} == {"true", "false"}
    assert [float(row["score"]) for row in psms] == sorted((float(row["score"]) for row in psms), reverse=True)
    accepted = sum(row["is_decoy"] == "false" and float(row["q_value"]) <= 0.01 for row in psms)
    assert summary["counts"]["psms"] == accepted > 150
    assert all(f"{name} alone" in done.stdout for name in ("builtin", "sage"))
    assert "Inferred from" in done.stderr


def test_the_resolved_settings_give_the_same_tables_on_one_core_without_the_cache(first, inputs, tmp_path):
    folder, _ = first
    metasearch("run", *inputs, "--profile", folder / "settings.toml", "--jobs", 1, "--no-cache", "-o", tmp_path)
    assert all((tmp_path / name).read_bytes() == (folder / name).read_bytes() for name in TABLES)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--engines", "comit"], "Did you mean 'comet'"),
        (["--precursor-tol", "20"], "a unit"),
        (["--fixed-mod", "Carbamidomethl@C"], "Did you mean 'Carbamidomethyl'"),
        (["--set", "search.missed_cleavage=1"], "Did you mean 'missed_cleavages'"),
        (["--fasta", "absent.fasta"], "absent.fasta"),
    ],
)
def test_bad_input_is_explained_and_nothing_is_written(inputs, flags, message, tmp_path):
    assert message in metasearch("run", *inputs, *flags, "-o", tmp_path / "out", status=2).stderr
    assert not list(tmp_path.iterdir())


def test_earlier_results_are_not_replaced_unasked(first, inputs):
    assert "--overwrite" in metasearch("run", *inputs, "-o", first[0], status=2).stderr


def test_the_audit_writes_a_table_a_page_and_a_verdict(inputs, tmp_path):
    done = metasearch("audit", *inputs, *GIVEN, "--engines", "builtin", "--repeats", 2, "-o", tmp_path)
    assert "estimated true error" in done.stdout.splitlines()[-1]
    assert {row["level"] for row in rows_of(tmp_path / "audit.tsv")} == {"peptides", "psms", "proteins"}
    assert "claimed FDR" in (tmp_path / "audit.html").read_text()


def test_help_loads_no_heavy_library():
    code = "import sys, metasearch.cli.app; print({'numpy', 'pandas', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_manuals_python_example_runs(sample_data, tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(sample_data)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(
        re.search(r"```python\n(.*?)```", (sample_data.parent / "docs/python-api.md").read_text(), re.DOTALL)[1], names
    )
    assert len(names["accepted"]) > 900
    assert names["again"].psms.equals(names["results"].psms)


def test_the_sample_data_is_what_the_simulator_makes(sample_data, tmp_path):
    write_sample_data(tmp_path)
    for name in "truth.tsv", "proteins.fasta", "fingerprints/single.txt":
        assert (tmp_path / name).read_text() == (sample_data / name).read_text()


@needs_program("comet-ms", "comet")
@needs_program("tandem")
def test_real_spectra_with_every_engine(shared_data, tmp_path):
    run, fasta = shared_data / "runs/ecoli-iontrap/spectra.mgf.gz", shared_data / "proteomes/ecoli.fasta.gz"
    metasearch("run", run, "--fasta", fasta, "--passes", "none", "-o", tmp_path)
    summary = json.loads(Path(tmp_path / "summary.json").read_text())
    assert set(summary["engines"]) == {"builtin", "comet", "sage", "tandem"}
    alone = [own["psms"] for own in summary["engines_at_5_percent"].values()]
    assert summary["counts_at_5_percent"]["psms"] > max(alone) > 150
    assert min(alone) > 20


def test_a_plugins_option_given_alone_suggests_its_full_key(tmp_path):
    done = metasearch("run", "a.mgf", "--fasta", "a.fasta", "--set", "by_run=true", "-o", tmp_path / "out", status=2)
    assert re.search(r"Did you mean 'options\.\w+\.[\w-]+\.by_run'", done.stderr)
