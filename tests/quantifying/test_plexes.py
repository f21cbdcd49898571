"""Simulated TMT experiments, from a design to ratios. Every third protein is four times higher in B."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import metasearch
from metasearch.errors import InputError
from metasearch.plugin import ISOTOPE_STEP
from metasearch.plugin.isobaric import LABELS
from metasearch.quantifying.plexes import joined_by_sample
from metasearch.simulation.run import Recipe, simulate
from metasearch_plugins.reporters.kits import KITS
from tests.command_line import metasearch as command
from tests.quantifying.simulated_plex import simulate_plex
from tests.workflows.experiment.experiments import notices, write_run
from tests.workflows.results.browser import opened

KIT = {kit.name: kit for kit in reversed(KITS)}
SAMPLE = Recipe(spectra=130, proteins=80, present_proteins=45, foreign_share=0.02)
# The first plex is mostly A and the last mostly B, so that only the reference can join them.
CONDITIONS = {"one": "AAAAAAB", "two": "AAABBBB", "three": "ABBBBBB"}
TMT = {"search.precursor_tol": "20ppm", "search.fragment_tol": "0.02Da", "engines": ["builtin"], "passes": []}


def places(kit, below=0.0, above=0.0):
    """Where each channel's ions are seen. 127N has no 13C to lose, and loses its 15N."""
    rows = {
        each.name: {each.mz: 1 - below * (at > 0) - above, each.mz + ISOTOPE_STEP: above}
        | ({each.mz - (0.997035 if each.name == "127N" else ISOTOPE_STEP): below} if at else {})
        for at, each in enumerate(kit.channels)
    }
    table = pd.DataFrame(rows).fillna(0).loc[lambda own: own.any(axis=1)]
    return table.groupby(table.index.to_numpy().round(3)).sum().T


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    folder, kit, rows = tmp_path_factory.mktemp("plexes"), KIT["TMT10"], []
    changed, files = simulate(SAMPLE).present[::3], []
    for number, (plex, conditions) in enumerate(CONDITIONS.items()):
        # 127N and 128N are unused, and 131 is the pool.
        names = dict(zip(["126", "127C", "128C", "129N", "129C", "130N", "130C"], conditions, strict=True))
        amounts = pd.DataFrame({name: {"A": 1, "B": 4}[own] for name, own in names.items()} | {"131N": 2.5}, changed)
        for fraction in range(1, 5):
            run = simulate(replace(SAMPLE, replicate=4 * number + fraction))
            run = simulate_plex(run, LABELS[0], amounts, places(kit, 0.03, 0.08), seed=number)
            files.append(write_run(folder, f"{plex}_{fraction}", run))
            samples = [(f"{own} {plex} {name}", own, name) for name, own in names.items()] + [("Pool", "", "131")]
            rows += [(sample, f"TMT{name}", f"{plex}_{fraction}.raw", fraction, own) for sample, own, name in samples]
    heading = ["source name", "comment[label]", "comment[data file]", "comment[fraction identifier]", "factor value[x]"]
    pd.DataFrame(rows, columns=heading).to_csv(folder / "design.sdrf.tsv", sep="\t", index=False)
    lot = ["channel,-1,+1", *(f"{name},{3 * (name != '126')},8" for name in kit.columns)]
    (folder / "lot.csv").write_text("\n".join(lot))
    flags = [
        *files,
        "--fasta",
        folder / "proteins.fasta",
        "--engines",
        "builtin",
        "--design",
        folder / "design.sdrf.tsv",
    ]
    lot = "--isotope-impurities", folder / "lot.csv"
    said = command("run", *flags, *lot, "--passes", "none", "--write", "msstats", "-o", folder / "out").stderr
    (folder / "lot.csv").unlink()
    return folder, flags, changed, " ".join(said.split())


def read(folder, name):
    return pd.read_csv(folder / f"{name}.tsv", sep="\t")


def errors(table, changed):
    """Of each sample against the mean of A."""
    logs = np.log2(table.filter(regex="^[AB] "))
    truth = 2.0 * np.outer(table["protein_group"].isin(changed), logs.columns.str.startswith("B"))
    return logs.sub(logs.filter(regex="^A").mean(axis=1), axis=0) - truth


def test_three_plexes_in_four_fractions_go_from_sdrf_to_their_ratios(experiment):
    folder, _, changed, said = experiment
    assert "The 3 plexes are joined by their reference, Pool" in said
    proteins = read(folder / "out", "protein_quantities")
    assert proteins.shape[1] == 4 + 22 and len(proteins) > 35
    for _, own in errors(proteins, changed).groupby(proteins["protein_group"].isin(changed)):
        assert own.median().abs().max() < 0.1 and own.abs().median(axis=None) < 0.1
    for level in "peptide", "site":
        assert errors(read(folder / "out", f"{level}_quantities"), changed).abs().median(axis=None) < 0.2
    assert read(folder / "out", "protein_reporters")["plex"].nunique() == 3


def test_msstats_gets_one_row_for_an_ion_in_a_channel_of_a_mixture(experiment):
    table = read(experiment[0] / "out", "msstats")
    assert " ".join(table) == (
        "ProteinName PeptideSequence Charge PSM Mixture TechRepMixture Run Channel Condition BioReplicate Intensity"
    )
    assert table["Run"].nunique() == 3 and not table.duplicated(["PSM", "Run", "Channel"]).any()
    assert set(table["Condition"]) == {"A", "B", "Norm"} and set(table["Channel"][table["Condition"] == "Norm"]) == {
        "131"
    }


def test_export_needs_no_certificate_and_takes_our_sdrf_or_a_short_design(experiment, tmp_path):
    out = experiment[0] / "out"
    assert read(out, "impurities").query("channel == '127C' and seen_in == '126'")["percent"].tolist() == [3] * 3
    command("export", out, "--design", out / "experiment.sdrf.tsv", "-o", tmp_path / "same")
    pd.testing.assert_frame_equal(read(tmp_path / "same", "protein_quantities"), read(out, "protein_quantities"))
    with opened(tmp_path / "same/report.html") as page:
        assert "corrected for isotope impurities" in page.inner_text("body") and "PCA of" in page.inner_text("body")
    rows = [f"{plex}_{fraction},{plex},{fraction},," for plex in CONDITIONS for fraction in range(1, 5)]
    rows += [f",{plex},,{channel},{sample}" for plex in CONDITIONS for channel, sample in (("126", plex), ("127N", ""))]
    (tmp_path / "short.csv").write_text("\n".join(["file,plex,fraction,channel,sample", *rows]))
    said = command("export", out, "--design", tmp_path / "short.csv", "--write", "protein-quantities", "-o", tmp_path)
    assert "joined by their means" in " ".join(said.stderr.split())
    assert list(read(tmp_path, "protein_quantities"))[4:] == list(CONDITIONS)


def test_plexes_are_joined_by_what_they_share():
    channels = pd.DataFrame({"plex": list("11122"), "sample": list("abrcr"), "reference": False})
    values = np.array([[1, 2, 4, 8, 16], [1, 2, 4, 8, np.nan], [1, 2, np.nan, np.nan, np.nan]])
    expected = [[2, 4, 8, 4], [1, 2, 4, np.nan], [1, 2, np.nan, np.nan]]
    np.testing.assert_allclose(joined_by_sample(values, channels), expected)
    by_means = joined_by_sample(values[:1], channels.assign(sample=list("abcde")))
    assert by_means.iloc[0, :3].prod() ** 2 == pytest.approx(by_means.iloc[0, 3:].prod() ** 3)


def searched(folder, runs, design="", **settings):
    """`runs` have, by name, their kit and where its channels are seen."""
    files = []
    for name, (kit, seen_in) in runs.items():
        amounts = pd.DataFrame(columns=seen_in.index, dtype=float)
        files.append(write_run(folder, name, simulate_plex(simulate(SAMPLE), kit.label, amounts, seen_in)))
    (folder / "design.csv").write_text(design)
    label = [f"{kit.label.name}@K", f"{kit.label.name}@N-term", "Carbamidomethyl@C"]
    given = TMT | {"search.fixed_mods": label, "design": folder / "design.csv" if design else ""}
    given |= {f"options.writer.reporters.{key}": value for key, value in settings.items()}
    return metasearch.search(files, folder / "proteins.fasta", settings=given, resources=metasearch.Resources(jobs=1))


def channels(results):
    table = results.quantities["reporters"]
    return {run: list(own.filter(regex=r"^\d").dropna(axis=1)) for run, own in table.groupby("run")}


def test_each_plex_has_its_own_kit_and_impurities(tmp_path):
    (tmp_path / "lot.csv").write_text("\n".join(["channel,+1", *(f"{name},9" for name in KIT["TMTpro18"].columns)]))
    runs = {name: (KIT[name], places(KIT[name], above=0.09)) for name in ("TMTpro16", "TMTpro18", "TMTpro35")}
    design = "file,plex,impurities\nTMTpro16,a,\nTMTpro18,b,lot.csv\nTMTpro35,c,"
    results = searched(tmp_path, runs, design)
    assert channels(results) == {name: KIT[name].columns for name in runs}
    assert set(results.quantities["impurities"]["plex"]) == {"b"}
    assert results.quantities["protein_quantities"].shape[1] == 4 + 16 + 18 + 35


def test_a_stated_kit_or_list_of_masses_does_not_take_its_deuterated_neighbours(tmp_path):
    seen_in = places(KIT["TMTpro35"]).mul([8 if "D" in name else 1 for name in KIT["TMTpro35"].columns], axis=0)
    for kit, names in ("126.1277, 127.1311", ["126", "127"]), ("TMTpro18", ["126", "127C"]):
        results = searched(tmp_path, {"a": (KIT["TMTpro35"], seen_in)}, kit=kit)
        first, second = results.quantities["reporters"][names].median()
        assert second / first < 3
    assert "also show the channels 127D" in notices(results)


def test_channels_that_were_not_resolved_are_not_written_unless_one_of_each_pair_is_unused(tmp_path):
    kit = KIT["TMT10"]
    merged = (
        places(kit).T.groupby(lambda mz: np.mean([each.mz for each in kit.channels if abs(each.mz - mz) < 0.1])).sum().T
    )
    for options in {}, {"kit": "TMT10"}:
        results = searched(tmp_path, {"a": (kit, merged)}, **options)
        assert channels(results) == {"a": ["126", "131N"]}
        assert "did not resolve the channels 127N, 127C" in notices(results)
    results = searched(tmp_path, {"a": (kit, merged)}, "file,channel\na,126\na,127N\na,128C")
    assert results.quantities["protein_quantities"][["a 126", "a 127N", "a 128C"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("file,channel\na,126\na,134N", "gives a the channel 134N, but TMT"),
        ("file,kit\na,TMT12", "the kit 'TMT12'"),
        ("file,kit\na,TMTpro16", "its label is TMT6plex"),
        ("file,impurities\na,none.csv", "none.csv: no such file"),
        ("file,kit,impurities\na,TMT10,lot.csv", "no row for the channel 127N"),
        ("file,channel,sample\na,126,empty", "no channel of a holds a sample"),
    ],
)
def test_what_cannot_work_is_refused_before_the_search(design, message, tmp_path, monkeypatch):
    (tmp_path / "lot.csv").write_text("channel,+1\n126,5")
    monkeypatch.setattr("metasearch.workflows.run.search_blocks", None)
    with pytest.raises(InputError, match=message):
        searched(tmp_path, {"a": (KIT["TMT10"], places(KIT["TMT10"]))}, design)


def test_most_groups_of_a_real_run_get_a_value_and_each_rule_is_counted(shared_data):
    files = shared_data / "extra/vendor/TMT_6plex_yeast.raw", shared_data / "proteomes/yeast.fasta.gz"
    results = metasearch.search(*files, settings={"engines": ["builtin"], "fdr": 0.05, "passes": ["variants"]})
    psms = results.quantities["reporters"].query("q_value <= 0.05")
    is_labelled = psms["peptidoform"].str.contains("+229.", regex=False)
    assert (~is_labelled).any() and set(psms["left_out"][~is_labelled]) == {"unlabelled"}
    assert psms["purity"].notna().all() and psms["purity"][psms["quantified"]].min() >= 0.3
    assert f"{(psms['left_out'] == 'min_purity').sum()} have a purity under min_purity" in notices(results)
    own = results.psms[
        (results.psms["q_value"] <= 0.05) & results.psms["spectrum_id"].isin(psms["spectrum_id"][is_labelled])
    ]
    amounts = results.quantities["protein_quantities"]
    assert amounts[amounts["protein_group"].isin(own["protein_group"])].iloc[:, -1].notna().mean() > 0.8
