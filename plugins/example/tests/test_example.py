import json
from importlib.metadata import entry_points

import metasearch_example as example
import numpy as np
import pandas as pd
import pytest

import metasearch
from metasearch.plugin import InputError, Tolerance
from metasearch.plugin.pmf import PeakMatches
from metasearch.testing import check_engine, check_feature, check_learner, check_pass, check_quantifier, sample_job

# An installed package is found through its entry point. One that is only on the path must be handed over.
PLUGINS = [] if entry_points(group="metasearch", value=example.__name__) else [example]


def test_the_engine_conforms():
    check_engine(example.PeakCount)


@pytest.mark.parametrize("feature", [example.BasicResidues, example.UsualLength])
def test_the_features_conform(feature):
    check_feature(feature)


def test_the_learner_conforms():
    check_learner(example.Discriminant)


def test_the_pass_conforms():
    check_pass(example.PoorDigestion)


def test_the_quantifier_conforms():
    check_quantifier(example.ApexHeight)


def test_the_reader_the_profile_the_combiner_and_the_writer_work_in_a_search(tmp_path):
    job = sample_job(tmp_path)
    with (tmp_path / "run.jsonl").open("w") as file:
        for row, precursor in enumerate(job.spectra.table["precursor_mz"]):
            peaks = np.column_stack(job.spectra.peaks(row)).tolist()
            spectrum = {"id": f"s{row}", "precursor": precursor, "charge": int(job.charges[row]), "peaks": peaks}
            print(json.dumps(spectrum), file=file)
    settings = {"combiner": "one-round", "features": ["engine-scores", "usual-length"], "fdr": 0.05}
    results = metasearch.search(
        tmp_path / "run.jsonl",
        job.fasta(),
        profile="example-lab",
        settings=settings | {"engines": ["peak-count"], "passes": []},
        resources=metasearch.Resources(jobs=1, cache=False),
        plugins=PLUGINS,
    )
    assert (results.summary["method"]["learner"], results.summary["method"]["fell_back_to"]) == ("discriminant", None)
    example.ChargeCounts().write(results, tmp_path / "counts.tsv")
    assert pd.read_csv(tmp_path / "counts.tsv", sep="\t")["psms"].sum() == results.summary["counts"]["psms"] > 100


def test_the_result_reader_serves_combine_and_names_a_bad_line(tmp_path):
    table = tmp_path / "hits.csv"
    table.write_text("spectrum,z,sequence,protein,lab_score\na,2,PEPTIDEK,P1,3.5\nb,3,AM[+15.9949]PLESK,P2,2\n")
    assert metasearch.combine(table, plugins=PLUGINS).psms["peptide"].tolist() == ["PEPTIDEK", "AMPLESK"]
    table.write_text(table.read_text() + "c,two,PEPTIDEK,P1,1\n")
    with pytest.raises(InputError, match="line 4"):
        metasearch.combine(table, plugins=PLUGINS)


def test_the_scorer_prefers_the_smaller_of_two_proteins_that_match_as_many_peaks():
    matches = PeakMatches(
        peaks=np.array([900.5, 1200.6]),
        tolerance=Tolerance(50, "ppm"),
        proteins=np.array([0, 1]),
        peptide_counts=np.array([100, 4]),
        pair_protein=np.array([0, 0, 1, 1]),
        pair_peak=np.array([0, 1, 0, 1]),
        match_pair=np.arange(4),
        match_error=np.zeros(4),
    )
    both_peaks, first_peak = example.SharedPeaks().score(matches, np.array([[1.0, 1.0], [1.0, 0.0]]))
    assert (both_peaks.tolist(), first_peak.tolist()) == ([0.2, 1.0], [0.1, 0.5])
