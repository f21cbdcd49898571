import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from metasearch.concluding.protein_groups import group_proteins, pick

PEPTIDES = st.lists(st.lists(st.integers(0, 7), max_size=4, unique=True), max_size=14)


def groups_of(proteins_of_peptides, *tiers):
    membership = np.zeros((len(proteins_of_peptides), 8), bool)
    for row, proteins in enumerate(proteins_of_peptides):
        membership[row, proteins] = True
    return group_proteins(csr_array(membership), tiers)


def test_alike_proteins_group_subsets_vanish_and_a_weak_match_splits_nothing():
    groups = groups_of([[0, 1, 2], [0, 1], [3], [1]], 3)
    assert (groups.proteins, groups.inferred.tolist()) == ([[0, 1], [3]], [0, 0, 1, 0])


def test_a_group_is_scored_by_a_peptide_of_its_own_and_a_shared_one_goes_to_the_larger():
    groups = groups_of([[0, 1], [1], [1], [0]], 4)
    assert groups.proteins == [[1], [0]]
    assert (groups.best.tolist(), groups.inferred.tolist()) == ([1, 3], [0, 0, 0, 1])


def test_two_junk_hits_cannot_take_the_peptides_of_a_confident_protein():
    groups = groups_of([[0, 1], [0, 2], [1], [2]], 2)
    assert groups.proteins == [[0], [1], [2]]
    assert groups.holds.toarray().tolist() == np.eye(3, dtype=bool)[[0, 0, 1, 2]].tolist()


def test_a_protein_whose_peptides_all_belong_to_needed_ones_is_no_group():
    assert groups_of([[0, 1], [0, 1], [0, 2], [0, 2], [1], [2]], 6).proteins == [[1], [2]]


def test_a_fragment_does_not_displace_a_protein_whose_other_peptides_are_explained():
    assert groups_of([[0, 1], [1, 2], [2], [2]], 4).proteins == [[2], [1]]


@given(PEPTIDES, PEPTIDES)
def test_weak_matches_change_nothing_in_the_confident_groups(confident, weak):
    alone, both = groups_of(confident, len(confident)), groups_of(confident + weak, len(confident))
    count = len(alone.proteins)
    assert both.proteins[:count] == alone.proteins
    assert both.best[:count].tolist() == alone.best.tolist()
    assert both.inferred[: len(confident)].tolist() == alone.inferred.tolist()
    assert len(both.best) == len(both.proteins)
    for proteins, group in zip(confident + weak, both.inferred, strict=True):
        assert set(proteins) & set(both.proteins[group]) if proteins else group == -1


def test_picking_keeps_the_better_twin():
    groups = groups_of([[0], [4], [3], [1], [2]], 5)
    picked = pick(groups, np.argsort(groups.best), twin=np.array([0, 1, 2, 0, 1, 2]), is_decoy=np.arange(6) >= 3)
    assert [groups.proteins[number] for number in picked] == [[0], [4], [2]]
