import csv
import json

import numpy as np
import pandas as pd
import pytest

import metasearch as api
from metasearch.importing.decoys import fault_with_decoys
from metasearch.importing.joining import join_to_each_other, join_to_spectra
from metasearch.importing.sources import as_source
from metasearch.plugin import Hits, InputError, ResultFile, Score
from metasearch.simulation.run import Recipe, simulate
from tests.command_line import metasearch
from tests.pipeline import engine_hits, quiet_context

RUN = simulate(Recipe(spectra=400, proteins=200, present_proteins=60))


def joined(tmp_path, **key):
    rows = np.arange(399, 0, -3)
    table = RUN.truth[["peptidoform", "charge"]].take(rows).assign(rank=1, proteins="P", score=1.0)
    table = table.assign(spectrum_id=[f"q{chr(0x100 + row)}" for row in rows], **{k: f(rows) for k, f in key.items()})
    source = as_source(tmp_path / "results.txt", ResultFile("any", table, (Score("score"),)), False)
    return join_to_spectra([source], RUN.spectra, print)[0], rows


@pytest.mark.parametrize(
    "key",
    [
        {"index": lambda rows: rows},
        {"index": lambda rows: rows + 1},
        {"scan": lambda rows: rows + 1},
        {"scan": lambda rows: (rows + 1) * 100 + 2},
        {"title": lambda rows: [f" simulated.{row + 1} " for row in rows]},
        {"title": lambda rows: [f"other.{row + 1}.{row + 1}.2" for row in rows]},
    ],
)
def test_any_way_of_naming_spectra_is_worked_out(key, tmp_path):
    found, rows = joined(tmp_path, **key)
    assert found.tolist() == rows.tolist()


def test_a_join_that_the_masses_do_not_confirm_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"results\.txt: its 133 spectra cannot be joined"):
        joined(tmp_path, scan=lambda rows: rows + 7 * (rows % 2))


def test_another_engines_unrelated_file_is_a_run_of_its_own_only_if_it_names_another_run(tmp_path):
    def source(engine, rows, run):
        table = RUN.truth[["peptidoform", "charge"]].take(rows).assign(rank=1, proteins="P", score=1.0, run=run)
        table = table.assign(spectrum_id=[str(scan) for scan in range(1, 201)], scan=range(1, 201))
        return as_source(tmp_path / f"{engine}.txt", ResultFile(engine, table, (Score("score"),)), False)

    first = source("one", range(200), "monday")
    spectra, _ = join_to_each_other([first, source("other", range(200, 400), "tuesday")], print)
    assert spectra.table["run"].value_counts().to_dict() == {"monday": 200, "tuesday": 200}
    with pytest.raises(InputError, match=r"other\.txt: its 200 spectra cannot be joined"):
        join_to_each_other([first, source("other", range(200, 400), "monday")], print)


def search_with(seed):
    settings = {"seed": seed, "engines": ["builtin"], "search.precursor_tol": "1Da", "search.fragment_tol": "0.02Da"}
    evidence = engine_hits(RUN.spectra, RUN.proteins, quiet_context(settings))
    table = evidence.hits["builtin"].table
    sequences = table["peptidoform"].str.replace(r"\[.*?\]", "", regex=True).str.replace("I", "L")
    targets = "|".join(RUN.proteins.sequences()).replace("I", "L")
    is_decoy = [sequence not in targets for sequence in sequences]
    return Hits(table.assign(is_decoy=is_decoy), evidence.hits["builtin"].scores)


def test_engines_that_searched_different_decoys_are_found_out():
    one, other = search_with(1), search_with(2)
    runs = pd.Categorical(RUN.spectra.table["run"])
    assert fault_with_decoys({"a": one, "b": one}, runs) is None
    assert "different decoys" in fault_with_decoys({"a": one, "b": other}, runs)
    bare = Hits(one.table[~one.table["is_decoy"]], one.scores)
    assert "no decoys from b" in fault_with_decoys({"a": one, "b": bare}, runs)


def as_pin(hits, path):
    table = hits.table
    columns = {"SpecId": table.index, "Label": np.where(table["is_decoy"], -1, 1), "ScanNr": table["spectrum"] + 1}
    columns |= {"expect": table[hits.scores[0].name]} | {f"Charge{z}": (table["charge"] == z) * 1 for z in range(1, 5)}
    pd.DataFrame(columns | {"Peptide": "K." + table["peptidoform"] + ".A", "Proteins": "P"}).to_csv(
        path, sep="\t", index=False
    )
    return path


def test_a_result_file_goes_beside_launched_engines_only_with_the_same_decoys(tmp_path):
    inputs = RUN.write(tmp_path), "--fasta", tmp_path / "proteins.fasta", "--engines", "builtin", "--passes", "none"
    metasearch("run", *inputs, "--result", as_pin(search_with(1), tmp_path / "same.pin"), "-o", tmp_path / "out")
    results = api.load(tmp_path / "out")
    assert list(results.summary["engines"]) == ["builtin", "pin"] and results.summary["imported_engines"] == ["pin"]
    assert (results.psms["engines"] == "builtin;pin").sum() > 200
    other = as_pin(search_with(2), tmp_path / "other.pin")
    assert "--decoys fasta" in metasearch("run", *inputs, "--result", other, "-o", tmp_path / "never", status=2).stderr


def files_of(formats, name):
    files = [path for path in sorted(formats.glob(f"*/{name}__*")) if "mini_decoy" not in path.name]
    spectra = [path for path in files if path.parent.name in ("mgf", "ms2", "mzml", "mzxml")]
    fasta = [path for path in files if path.parent.name == "fasta"]
    results = [path for path in files if path not in spectra + fasta and path.parent.name != "omssa_mods"]
    decoys = [path for path in results if "__decoy" in path.name]
    return [path for path in results if path not in decoys], decoys, spectra, fasta


@pytest.mark.parametrize("with_inputs", [False, True])
@pytest.mark.parametrize(
    ("name", "engines", "agreeing"),
    [("bsa1", 5, 60), ("sgtiny", 4, 21), ("sgtinymods", 3, 21), ("labkey", 2, 55), ("chlamy", 2, 3), ("perc", 2, 30)],
)
def test_sets_of_real_results_combine_and_agreement_lands_on_one_row(shared_data, name, engines, agreeing, with_inputs):
    results, decoys, spectra, fasta = files_of(shared_data / "formats", name)
    combined = api.combine(results, decoys=decoys, **({"spectra": spectra, "fasta": fasta} if with_inputs else {}))
    assert (combined.psms["votes"] >= engines).sum() >= agreeing
    assert not combined.psms.duplicated(["run", "spectrum_id"]).any()
    assert any("joined by" in notice for notice in combined.summary["notices"])


def test_results_of_unrelated_spectra_are_refused(shared_data):
    files = [next(shared_data.glob(f"formats/{name}")) for name in ("mascot_dat/bsa1*", "omssa_csv/chlamy*")]
    with pytest.raises(InputError, match="cannot be joined"):
        api.combine(files)


def test_without_decoys_there_are_votes_and_no_q_values(shared_data, tmp_path):
    done = metasearch("combine", *files_of(shared_data / "formats", "sgtinymods")[0], "-o", tmp_path)
    psms = pd.read_csv(tmp_path / "psms.tsv", sep="\t")
    assert psms["q_value"].isna().all()
    assert psms["votes"].max() == 4
    assert "no decoys" in done.stderr


def test_we_accept_more_than_percolator_on_its_own_example(shared_data, tmp_path):
    metasearch("combine", shared_data / "formats/pin/percolatorTab.pin.gz", "-o", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["counts"]["psms"] > 1182
    assert not any("tells targets from decoys" in notice for notice in summary["notices"])


def test_convert_writes_a_row_per_hit(shared_data, tmp_path):
    metasearch("convert", next(shared_data.glob("formats/omssa_csv/bsa1__BSA1*")), "-o", tmp_path / "hits.tsv")
    header, *rows = csv.reader((tmp_path / "hits.tsv").read_text().splitlines(), delimiter="\t")
    assert header[:8] == ["spectrum_id", "title", "charge", "rank", "peptide", "peptidoform", "proteins", "expect"]
    assert len({row[0] for row in rows}) == 62
    assert all(row[4].count("C") == row[5].count("C[+57.0215]") for row in rows)
