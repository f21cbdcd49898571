from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from metasearch.auditing.counting import count_by_pass, count_entrapped, count_entrapped_groups
from metasearch.auditing.estimate import doubtful_passes, estimate_by_pass, estimate_error, verdict
from metasearch.model.fdr import q_values
from metasearch.plugin import Proteins

ORIGINALS = Proteins.from_strings(list("ABCDE"), ["ACDEFGHKLMNPQR", "W", "W", "W", "W"])


def estimates_of(*rows):
    return estimate_error(pd.DataFrame(rows, columns=["level", "claimed_fdr", "accepted", "entrapped"]))


@pytest.mark.parametrize(
    ("rate", "accepted", "entrapped", "word"),
    [
        (0.05, 2000, 52, "holds"),
        (0.05, 2000, 90, "inflated"),
        (0.05, 40, 1, "inconclusive"),
        (0.01, 1000, 11, "inconclusive"),
        (0.01, 1000, 13, "inflated"),
        (0.01, 1000, 0, "holds"),
        (0.01, 0, 0, "inconclusive"),
    ],
)
def test_the_verdict_follows_the_printed_interval(rate, accepted, entrapped, word):
    estimates = estimates_of(("peptides", rate, accepted, entrapped))
    said, line = verdict(estimates, 0.01)
    assert said == word
    if accepted:
        low, high = estimates["low"].item(), estimates["high"].item()
        assert f"{2 * entrapped / accepted:.1%} ({low:.1%} to {high:.1%})" in line
        assert word == ("inflated" if low > rate else "holds" if high < 2 * rate else "inconclusive")


def test_a_narrow_interval_at_5_percent_does_not_vouch_for_1_percent_and_any_level_can_fail():
    at_five = ("peptides", 0.05, 2000, 50)
    assert verdict(estimates_of(("peptides", 0.01, 1000, 6), at_five), 0.01)[0] == "inconclusive"
    word, line = verdict(estimates_of(at_five, ("proteins", 0.05, 1000, 60)), 0.01)
    assert word == "inflated"
    assert "protein groups" in line


def test_the_interval_is_as_wide_as_honest_competitions_scatter():
    rng, rows = np.random.default_rng(1), []
    for _ in range(1000):
        # 1,000 right matches, and then wrong ones in order of score: decoys, entrapment and originals as 2 : 1 : 1.
        kind = np.concatenate([np.full(1000, 3), rng.integers(4, size=300)])
        accepted = (q_values(-np.arange(len(kind), dtype=float), kind < 2) <= 0.05) & (kind >= 2)
        rows.append((len(rows), 0.05, accepted.sum(), np.sum(kind[accepted] == 2)))
    estimates = estimates_of(*rows)
    assert estimates["standard_error"].mean() == pytest.approx(estimates["estimated_error"].std(), rel=0.12)
    assert ((estimates["low"] <= 0.05) & (estimates["high"] >= 0.05)).mean() > 0.92


def results_of(*rows):
    matches = pd.DataFrame(rows, columns=["peptide", "is_decoy", "q_value", "pass"])
    return SimpleNamespace(matches=matches, peptides=matches.drop_duplicates("peptide").drop(columns="pass"))


def test_hits_are_counted_over_all_passes_and_for_each():
    results = results_of(
        ("ACDEFGHK", False, 0.0, "first"),
        ("GHKIMNP", False, 0.0, "variants"),
        ("ACDEFGHK", False, 0.0, "variants"),
        *[("MNPQRAD", False, 0.01, "variants")] * 3,  # across the joint
        ("HGFEDCAK", True, 0.01, "first"),
        ("YYYYYYK", False, 0.02, "first"),
    )
    assert count_entrapped(results, ORIGINALS, (0.01,)).to_numpy().tolist() == [
        ["peptides", 0.01, 3, 1, 1, 2, 4],
        ["psms", 0.01, 6, 3, 1, 6, 4 * 3 * (9 + 1) / (3 + 1)],
    ]
    by_pass = count_by_pass(results, ORIGINALS, (0.01,)).set_index(["level", "pass"])
    assert by_pass[["accepted", "entrapped", "decoys"]].to_numpy().tolist() == [
        [1, 0, 1],
        [2, 1, 0],
        [1, 0, 1],
        [5, 3, 0],
    ]


def test_a_small_pass_cannot_hide_behind_a_large_one():
    counts = pd.DataFrame(
        {"pass": ["first", "small"], "accepted": [20_000, 200], "entrapped": [80, 20], "decoys": [195, 5]}
    )
    counts = counts.assign(level="peptides", claimed_fdr=0.01, errors=[160, 40], variance=[320, 80])
    assert verdict(estimate_error(counts), 0.01)[0] == "holds"
    (doubt,) = doubtful_passes(estimate_by_pass(counts), 0.01)
    assert "'small' have an estimated true error of 20.0%" in doubt


def test_each_seed_adds_its_one_to_the_decoys_of_a_pass():
    counts = pd.DataFrame({"pass": "first", "level": "peptides", "claimed_fdr": 0.01, "accepted": [150] * 6 + [0]})
    counts = counts.assign(entrapped=0, decoys=0, errors=0, variance=0)
    assert estimate_by_pass(counts)["decoy_rate"].item() == pytest.approx(1 / 150)


def test_an_entrapment_protein_is_weighed_against_its_original():
    groups = ["A", "A_entrapment", "B_entrapment", "B", "C_entrapment", "D;E_entrapment", "DECOY_E", "C"]
    table = pd.DataFrame({"protein_group": groups, "is_decoy": np.arange(8) == 6, "q_value": [0.01] * 7 + [0.5]})
    counts = count_entrapped_groups(table, ORIGINALS, (0.01,))
    assert counts.to_numpy().tolist() == [["proteins", 0.01, 6, 3, 1, 1 + 3 + 2, 1 + 9 + 4]]
