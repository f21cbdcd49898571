"""A simulated experiment from the command line. Every third protein is four times higher in B, and absent in `none`."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import metasearch
from metasearch.quantifying.claims import first_claims
from metasearch.simulation.run import Recipe, simulate
from metasearch.simulation.samples import simulate_samples
from metasearch.testing import ConformanceError, check_quantifier
from metasearch_plugins.precursors import EnvelopeAreas
from tests.command_line import metasearch as command
from tests.workflows.results.browser import MARKUP, opened

FACTORS = {"A1": 1, "A2": 1, "B1": 4, "B2": 4, "none": 0}
SETTINGS = ["--engines", "builtin", "--passes", "none", "--precursor-tol", "20ppm", "--fragment-tol", "0.02Da"]


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiment")
    run = simulate(Recipe(spectra=900, proteins=200, present_proteins=90, signal=1.2, foreign_share=0.1))
    run.write(folder)
    changed = run.present[::3]
    runs = dict(simulate_samples(run, pd.DataFrame(FACTORS, changed)))
    files = [own.write_mzml(folder / f"{name}.mzML") for name, own in runs.items()]
    rows = [f"{name}.raw\t{name} time\t{MARKUP}{name[0]}\n" for name in FACTORS]
    (folder / "design.tsv").write_text("file\tsample\tcondition\n" + "".join(rows))
    flags = [*files, "--fasta", folder / "proteins.fasta", *SETTINGS]
    command("run", *flags, "--design", folder / "design.tsv", "--write", "msstats", "-o", folder / "out")
    return folder, flags, changed, runs


def read(folder, name):
    return pd.read_csv(folder / f"{name}.tsv", sep="\t")


def test_proteins_peptides_and_sites_have_their_ratios(experiment):
    folder, _, changed, _ = experiment
    samples = [f"{name} time" for name in FACTORS]
    assert list(read(folder / "out", "protein_quantities")) == [
        "protein_group",
        "gene",
        "is_contaminant",
        "q_value",
        *samples,
    ]
    for level, fewest in ("protein", 50), ("peptide", 250), ("site", 10):
        table = read(folder / "out", f"{level}_quantities")
        logs, is_changed = np.log2(table[samples]), table["protein_group"].isin(changed)
        ratio = logs.filter(like="B").mean(axis=1) - logs.filter(like="A").mean(axis=1)
        assert ratio.count() > fewest and (table["q_value"] <= 0.01).all()
        assert (ratio - 2 * is_changed).abs().median() < 0.15
        assert logs[~is_changed].notna().all(axis=1).mean() > 0.85
    assert "Protein quantities" in openpyxl.load_workbook(folder / "out/results.xlsx").sheetnames


def test_ions_are_where_they_eluted_and_absent_ones_are_not_transferred(experiment):
    folder, _, changed, runs = experiment
    ions = read(folder / "out", "ions")
    truth = pd.concat(own.precursors.assign(run=name) for name, own in runs.items())
    both = ions.merge(truth, on=["run", "peptidoform", "charge"])
    assert ((both["retention_time"] - both["apex"]).abs() < 4).mean() > 0.98
    assert np.log2(both["intensity"] / (both["abundance"] * 5 * np.sqrt(2 * np.pi))).abs().median() < 0.15
    moved = ions[ions["transferred"] & (ions["run"] == "none")]
    assert len(moved) > 50 and moved["q_value"].max() <= 0.01
    assert moved["protein_group"].isin(changed).mean() < 0.04
    assert not ions.duplicated(["run", "peptidoform", "charge"]).any()


def test_transfers_and_amounts_can_be_turned_off(experiment, tmp_path):
    folder, flags, *_ = experiment
    command("run", *flags, "--no-transfer", "-o", tmp_path / "own")
    whole, own = read(folder / "out", "ions"), read(tmp_path / "own", "ions")
    assert not own["transferred"].any() and len(own) == pytest.approx((~whole["transferred"]).sum(), rel=0.01)
    assert list(read(tmp_path / "own", "protein_quantities"))[4:] == list(FACTORS)
    command("run", *flags, "--quantifier", "none", "-o", tmp_path / "none")
    assert not list((tmp_path / "none").glob("*quantities*")) and metasearch.load(tmp_path / "none").quantities == {}


def test_a_design_that_lacks_a_file_stops_the_run_before_any_search(experiment, tmp_path):
    (tmp_path / "design.csv").write_text("file\nA1\nA2\nB1\nB2\n")
    said = command("run", *experiment[1], "--design", tmp_path / "design.csv", "-o", tmp_path / "out", status=2).stderr
    assert "does not list none.mzML" in said and "Searching" not in said


def test_export_applies_another_design_and_our_sdrf_is_one(experiment, tmp_path):
    out = experiment[0] / "out"
    command(
        "export", out, "--design", out / "experiment.sdrf.tsv", "--write", "protein-quantities,msstats", "-o", tmp_path
    )
    for name in "protein_quantities", "msstats":
        pd.testing.assert_frame_equal(read(tmp_path, name), read(out, name))
    (tmp_path / "d.csv").write_text("file,sample,fraction\nA1,a,1\nA2,a,2\nB1,b,1\nB2,b,1\nnone,far,9\n")
    said = command("export", out, "--design", tmp_path / "d.csv", "--no-normalise", "-o", tmp_path / "again").stderr
    ions, peptides = (
        read(tmp_path / "again", "ions"),
        read(tmp_path / "again", "peptide_quantities").set_index("peptide"),
    )
    assert "no neighbouring fraction" in said and not ions["transferred"][ions["run"] == "none"].any()
    ions["peptide"] = ions["peptidoform"].str.replace(r"\[.*?]", "", regex=True)
    lone = ions.groupby("peptide").filter(lambda own: len(own.drop_duplicates(["peptidoform", "charge"])) == 1)
    by_run = lone.pivot(index="peptide", columns="run", values="intensity").reindex(peptides.index).dropna()
    assert peptides.loc[by_run.index, "a"].tolist() == pytest.approx((by_run["A1"] + by_run["A2"]).tolist(), rel=1e-4)
    assert peptides.loc[by_run.index, "b"].tolist() == pytest.approx(
        np.sqrt(by_run["B1"] * by_run["B2"]).tolist(), rel=1e-4
    )


def test_msstats_gets_its_columns_and_one_row_for_each_feature_and_run(experiment):
    table = read(experiment[0] / "out", "msstats")
    feature = ["ProteinName", "PeptideSequence", "PrecursorCharge", "FragmentIon", "ProductCharge", "IsotopeLabelType"]
    assert list(table) == [*feature, "Condition", "BioReplicate", "Run", "Fraction", "Intensity"]
    assert table[["Condition", "BioReplicate", "Run"]].nunique().tolist() == [3, 5, 5]
    assert not table.duplicated([*feature, "Run"]).any() and (table["Intensity"] > 1).all()


def test_the_pages_show_the_amounts(experiment, tmp_path):
    out = experiment[0] / "out"
    with opened(out / "report.html") as page:
        captions = " | ".join(page.locator("figcaption").all_inner_texts())
        assert all(
            word in captions for word in ("Alignment", "after normalising", "Missing values", "Variation", "PCA")
        )
        assert page.locator("main img, main b").count() == 0
    constant = read(out, "peptide_quantities").dropna(subset="none time")["peptide"].iloc[0]
    command("show", out, constant, "-o", tmp_path / "page.html")
    with opened(tmp_path / "page.html") as page:
        assert page.locator(".elution").first.locator(".legendtext").all_text_contents() == list(FACTORS)


def test_two_ions_never_have_one_peak_but_voltages_and_neighbours_are_apart():
    rows = {
        "best": (500.0, 100, 0, 1e6),
        "isomer": (500.0001, 101, 0, 1e6),
        "its isotope": (500.5017, 100, 0, 5e5),
        "later": (500.0, 140, 0, 1e6),
        "another voltage": (500.0, 100, -45, 1e6),
        "neighbour": (500.02, 100, 0, 1e6),
    }
    peaks = pd.DataFrame.from_dict(rows, "index", columns=["mz", "apex", "faims_voltage", "intensity"])
    peaks = peaks.assign(charge=2, start=peaks["apex"] - 15, end=peaks["apex"] + 15)
    assert list(first_claims(peaks).index) == ["best", "later", "another voltage", "neighbour"]


def test_the_bundled_quantifier_conforms_and_a_flat_one_does_not():
    class Flat(EnvelopeAreas):
        def find_peaks(self, scans, wanted):
            return super().find_peaks(scans, wanted).eval("intensity = intensity ** 0.1")

    check_quantifier(EnvelopeAreas)
    with pytest.raises(ConformanceError, match="stray from the amounts"):
        check_quantifier(Flat)
