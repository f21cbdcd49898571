"""`combine` on several runs: which files are one engine's, each run's own settings, blocks and memory."""

import numpy as np
import pandas as pd
import pytest

import metasearch
from metasearch.plugin import InputError, Peptides
from metasearch_plugins.readers.results.pin.reader import PinReader
from tests.command_line import metasearch as command

SPECTRA = 500


def pin_table(seed, scores=("first", "second"), label=0.0):
    """A target and a decoy for each spectrum. Six targets in ten are right, and each score tells that about as well."""
    rng, count = np.random.default_rng(seed), 2 * SPECTRA
    is_target = np.arange(count) % 2 == 0
    is_right = is_target & (rng.random(count) < 0.6)
    letters = rng.choice(list("ADEFGHLNPQSTVWY"), (SPECTRA, 10))
    sequences = ["".join(order) + "K" for own in letters for order in (own, own[::-1])]
    forms = [f"[+{label}]-{each}[+{label}]" if label else each for each in sequences]
    mass = np.repeat(Peptides.parse(forms).masses()[::2] + 1.007276, 2)
    columns = {"SpecId": [f"{seed}_{row}" for row in range(count)], "Label": np.where(is_target, 1, -1)}
    columns |= {"ScanNr": 10_000 * seed + np.arange(count) // 2, "ExpMass": mass, "CalcMass": mass, "Charge2": 1}
    columns |= {name: rng.normal(4 * is_right, 1).round(3) for name in scores}
    proteins = [f"{'' if target else 'DECOY_'}P{row // 10}" for row, target in enumerate(is_target)]
    return pd.DataFrame(columns | {"Peptide": [f"K.{form}.A" for form in forms], "Proteins": proteins})


def saved(folder, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.pin", sep="\t", index=False)
    return [folder / f"{name}.pin" for name in tables]


def accepted_by_run(results):
    psms = results.psms
    return ((psms["q_value"] <= 0.01) & ~psms["is_decoy"]).groupby(psms["run"]).sum()


def test_files_with_the_same_columns_are_one_engines_whichever_column_is_best_in_each(tmp_path):
    one, other = pin_table(1), pin_table(2)
    one.loc[1, "first"] = other.loc[1, "second"] = 6.0  # A decoy spoils another column in each file.
    files = saved(tmp_path, a=one, b=other)
    assert [PinReader().read(path).scores[0].name for path in files] == ["second", "first"]
    results = metasearch.combine(files)
    assert list(results.summary["engines"]) == ["pin"]
    assert accepted_by_run(results).min() > 200


def test_engines_that_searched_different_runs_each_keep_their_matches(tmp_path):
    files = saved(tmp_path, a=pin_table(1), b=pin_table(2), c=pin_table(3, scores=("third", "fourth")))
    results, alone = metasearch.combine(files), metasearch.combine(files[2])
    assert list(results.summary["engines"]) == ["pin", "pin-2"]
    assert accepted_by_run(results).min() > 0.9 * accepted_by_run(alone)["c"] > 200
    metasearch.save(results, tmp_path / "out")
    command("export", tmp_path / "out", "--write", "pin,parquet,mzid")
    assert not metasearch.load(tmp_path / "out").has_peaks


def test_each_run_has_the_settings_that_its_profile_gives_or_its_hits_show(tmp_path):
    files = saved(tmp_path, plain=pin_table(1), other=pin_table(2), tagged=pin_table(3, label=229.1629))
    results = metasearch.combine(files, settings={"runs": {"other": {"enzyme": "lys-c"}}})
    assert [str(results.search_of(run).enzyme).lower() for run in ("plain", "other")] == ["trypsin", "lys-c"]
    assert [len(results.search_of(run).fixed_mods) for run in ("plain", "tagged")] == [0, 2]
    assert accepted_by_run(results).min() > 200


def test_blocks_find_what_one_block_finds_and_know_the_targets_of_the_others(tmp_path, monkeypatch):
    one, other = pin_table(1), pin_table(2)
    other.loc[1, "Peptide"] = one.loc[0, "Peptide"]
    files = saved(tmp_path, a=one, b=other)
    whole = metasearch.combine(files)
    monkeypatch.setattr("metasearch.preparing.runs.BLOCK_SIZE", 300)
    monkeypatch.setattr("metasearch.importing.imported._HITS_IN_A_BLOCK", 600)
    cut = metasearch.combine(files)
    assert (len(whole.blocks), len(cut.blocks)) == (1, 4)
    assert accepted_by_run(cut).sum() == pytest.approx(accepted_by_run(whole).sum(), rel=0.05)
    assert set(cut.proteins["protein_group"]) == set(whole.proteins["protein_group"])
    for results in whole, cut:
        assert len(results.candidates) == 4 * SPECTRA - 1
        assert "Decoy hits with the same sequence as a target hit are left out: 1." in results.summary["notices"]


def test_too_little_memory_is_refused_with_a_figure(tmp_path):
    done = command("combine", *saved(tmp_path, a=pin_table(1)), "--memory", "0.3GB", "-o", tmp_path / "out", status=2)
    assert "--memory 0.3GB is too little: this needs 0.7GB" in done.stderr


def test_a_method_that_needs_everything_at_once_is_held_to_the_memory_too(tmp_path, monkeypatch):
    monkeypatch.setattr("metasearch.searching.room._PER_SPECTRUM_AT_ONCE", 10**7)
    files, resources = saved(tmp_path, a=pin_table(1)), metasearch.Resources(memory_gb=2)
    assert len(metasearch.combine(files, resources=resources).psms) == SPECTRA
    with pytest.raises(InputError, match="which needs all the spectra at once"):
        metasearch.combine(files, settings={"combiner": "vote"}, resources=resources)
