"""On made-up winners, whose truth is known. The `small-samples` benchmark does the same with real spectra."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from metasearch.concluding.confidence import assess
from metasearch.concluding.winners import Winners
from metasearch.model.database import Database
from metasearch.model.fdr import q_values
from metasearch.model.proteins import Proteins
from metasearch.preparing.database.mapping import Occurrences
from metasearch.rescoring.merging.protein_origins import ProteinOrigins

PLACES = 200


def database_of(count):
    proteins = Proteins.from_strings([f"P{at}" for at in range(2 * count)], ["A" * 10 * PLACES] * 2 * count)
    return Database(proteins, np.repeat(np.int8([0, 1]), count), np.tile(np.arange(count), 2), aligned=True)


def winners_of(database, protein, score, position=None, **columns):
    """A peptide of ten residues for each."""
    rows, protein = np.arange(len(protein)), np.array(protein, int)
    position = 10 * pd.Series(protein).groupby(protein).cumcount().to_numpy() if position is None else position
    membership = csr_array((np.ones(len(rows), bool), (rows, protein)), shape=(len(rows), len(database.proteins)))
    kind = database.kind[protein]
    origins = ProteinOrigins(
        database, kind, kind == 0, Occurrences(rows, protein, np.array(position)), kind, membership
    )
    table = {"score": score, "own_score": score, "is_decoy": kind > 0, "tiebreak": rows, "sequence": rows}
    return Winners(pd.DataFrame(table | {"pass_number": 0} | columns), origins, rows, np.full(len(rows), 10))


def sample(rng, database, present, wrong):
    """The right peptides come first. Wrong ones fall anywhere, and some score as well as right ones."""
    right = np.repeat(np.arange(present), rng.integers(1, 12, present))
    protein = np.append(right, rng.integers(len(database.proteins), size=wrong))
    return winners_of(database, protein, np.append(rng.normal(3.5, 1.5, len(right)), rng.normal(size=wrong))), len(
        right
    )


def accepted(level, rate):
    return level["winner"][(level["q_value"] <= rate) & ~level["is_decoy"]].to_numpy()


@pytest.mark.parametrize("proteins", [30, 1000])
def test_small_samples_get_an_answer_and_the_error_is_within_the_claim(proteins):
    rng, database, shares, found = np.random.default_rng(1), database_of(proteins), [], []
    for _ in range(120):
        present = rng.integers(1, 6)
        winners, right = sample(rng, database, present, rng.integers(200))
        confidence = assess(winners)
        peptides, groups = accepted(confidence.peptides, 0.05), accepted(confidence.proteins, 0.05)
        absent = winners.origins.found.protein[groups] >= present
        shares.append([(peptides >= right).sum() / max(len(peptides), 1), absent.sum() / max(len(groups), 1)])
        found.append(len(accepted(confidence.proteins, 0.01)) / present)
        for level in confidence.levels.values():
            assert level["q_value"].is_monotonic_increasing and level["score"].is_monotonic_decreasing
    assert (np.mean(shares, axis=0) < 0.05).all()
    assert np.mean(found) > 0.5


@pytest.mark.parametrize("proteins", [3, 30, 1000])
def test_blanks_seldom_give_anything(proteins):
    rng, database = np.random.default_rng(2), database_of(proteins)
    counts = [assess(sample(rng, database, 0, rng.integers(1, 150))[0]).counts(0.05) for _ in range(150)]
    assert ((pd.DataFrame(counts) > 0).mean() < 0.05).all()


def groups_accepted(*arguments, **columns):
    return assess(winners_of(database_of(1000), *arguments, **columns)).counts(0.01)["proteins"]


def test_only_peptides_that_are_independent_evidence_make_a_protein_stand_out():
    assert groups_accepted([0, 0], [9.0, 8.0]) == 1
    assert groups_accepted([0, 1], [9.0, 8.0]) == 0
    assert groups_accepted([0, 0], [9.0, 8.0], position=[0, 4]) == 0
    assert groups_accepted([0, 0], [9.0, 8.0], pass_number=[0, 1]) == 0


def test_single_peptides_pass_if_they_lie_far_beyond_the_tail_of_the_decoys():
    protein, noise = [*range(20), *range(1100, 1200)], np.random.default_rng(4).exponential(size=100)
    assert groups_accepted(protein, np.append(np.full(20, 25.0), noise)) == 20
    assert groups_accepted(protein, np.append(np.full(20, noise.max() + 0.1), noise)) == 0
    assert groups_accepted([*protein, 1300], np.append(np.full(20, 25.0), [*noise, 30.0])) == 0


def test_a_score_that_has_learnt_the_protein_proves_nothing():
    protein, boosted = [0, 0, *range(1001, 1101)], np.append([9.0, 8.0], np.zeros(100))
    assert groups_accepted(protein, boosted) == 1
    assert groups_accepted(protein, boosted, own_score=-boosted) == 0


def test_with_a_fasta_of_one_protein_its_twin_is_all_there_is():
    counts = [assess(winners_of(database_of(1), [0] * size, -np.arange(size))).counts(0.01) for size in (6, 30)]
    assert [(each["proteins"], each["peptides"]) for each in counts] == [(0, 0), (1, 0)]


def test_a_level_that_reaches_the_rate_keeps_its_plain_q_values():
    winners, _ = sample(np.random.default_rng(3), database_of(1000), 60, 300)
    confidence = assess(winners)
    assert confidence.small_levels == ("proteins",)
    plain = q_values(winners["score"], winners["is_decoy"])
    assert confidence.peptides["q_value"].tolist() == plain[confidence.peptides["winner"]].tolist()
    assert confidence.counts(0.01)["proteins"] > 35
