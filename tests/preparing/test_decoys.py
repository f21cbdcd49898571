import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metasearch.chemistry.enzyme import ENZYMES
from metasearch.model.settings import Settings
from metasearch.notices import Notices
from metasearch.plugin import AMINO_ACIDS, Enzyme, InputError, Peptides, Proteins, SearchSettings, digest
from metasearch.preparing.database.decoys import build_database
from metasearch.preparing.database.entrapment import with_entrapment, with_entrapment_apart
from metasearch.preparing.database.mapping import enzymatic_termini, locate
from metasearch.preparing.database.own_decoys import detect_decoy_tag
from metasearch.rescoring.merging.sequence_properties import missed_cleavages
from metasearch.simulation.proteome import random_proteins

protein_lists = st.lists(st.text(AMINO_ACIDS + "KRP", min_size=1, max_size=80), min_size=1, max_size=4)


def proteins_of(sequences):
    return Proteins.from_strings([f"P{number}" for number in range(len(sequences))], sequences)


def decoys_of(sequences, spare=False, **settings):
    database = build_database(proteins_of(sequences), Settings(**settings), Notices(quiet=True), spare)
    return database.proteins.sequences().tolist()[len(sequences) :]


def pieces(sequence, enzyme):
    protein = proteins_of([sequence])
    cuts = np.flatnonzero(enzyme.boundaries(protein.residues, protein.offsets))
    return [sequence[start:end] for start, end in pairwise(cuts)]


def peptides_of(proteins, search):
    starts, lengths = digest(proteins, search)
    text = proteins.residues.tobytes().decode()
    return {text[start : start + length] for start, length in zip(starts.tolist(), lengths.tolist(), strict=True)}


@given(protein_lists, st.sampled_from(ENZYMES), st.sampled_from(["shuffle", "reverse"]))
def test_a_decoy_is_cut_where_its_target_is_and_its_pieces_are_anagrams_but_for_one_residue(sequences, enzyme, method):
    decoys = decoys_of(sequences, search={"enzyme": enzyme.name}, decoys={"method": method})
    for target, decoy in zip(sequences, decoys, strict=True):
        for own, twin in zip(pieces(target, enzyme), pieces(decoy, enzyme), strict=True):
            assert len(own) == len(twin)
            assert (Counter(own) - Counter(twin)).total() <= 1


@pytest.mark.parametrize("enzyme", ["trypsin", "chymotrypsin", "lys-n"])
@pytest.mark.parametrize("entrapped", [False, True])
def test_decoys_equal_targets_in_every_class_of_length_and_missed_cleavages(enzyme, entrapped):
    settings = Settings(search={"enzyme": enzyme, "min_length": 6, "max_length": 9})
    search, targets = settings.search, random_proteins(200, np.random.default_rng(1))
    if entrapped:
        targets = with_entrapment(targets, search.enzyme, seed=1)
    proteins = build_database(targets, settings, print).proteins
    decoys = sorted(peptides_of(proteins.take(np.arange(len(targets), len(proteins))), search))
    decoys = np.delete(decoys, locate(Peptides.parse(decoys), targets).peptide)

    def classes(sequences):
        peptides = Peptides.parse(list(sequences))
        return Counter(zip(peptides.lengths, missed_cleavages(peptides, search.enzyme), strict=True))

    found, expected = classes(decoys), classes(peptides_of(targets, search))
    assert len(expected) == 12
    for key, count in expected.items():
        assert found[key] == pytest.approx(count, rel=0.02, abs=2), key


def test_a_peptide_that_no_shuffle_changes_gets_another_residue():
    (decoy,) = decoys_of(["GKEKLKR"])
    assert re.fullmatch("GKEK[^LIKRP]KR", decoy)
    assert sorted(decoys_of(["GKEDLSTVK"])[0]) == sorted("GKEDLSTVK")


@pytest.mark.parametrize(
    ("search", "warned"),
    [({"min_length": 6}, False), ({"min_length": 5}, True), ({"min_length": 6, "specificity": "semi"}, True)],
)
def test_peptides_too_short_for_equal_decoys_get_a_notice(search, warned):
    notices = []
    build_database(proteins_of(["ACDEFGHK"]), Settings(search=search), notices.append)
    assert any("too few decoys" in notice for notice in notices) == warned


def test_one_peptide_is_always_shuffled_one_way_and_the_seed_decides_which():
    sequences = ["AAKGHLMNQSTVWYRDD", "CCCCRGHIMNQSTVWYR"]
    first, second = decoys_of(sequences)
    assert first[3:15] == second[5:].replace("I", "L") != "GHLMNQSTVWYR"
    assert decoys_of(sequences) == [first, second] != decoys_of(sequences, seed=2)
    assert decoys_of(sequences, spare=True)[2:] != [first, second]


def test_reversing_keeps_the_cleavage_residue_last():
    assert decoys_of(["MACDEFGKHLNQSTR"], decoys={"method": "reverse"}) == ["MGFEDCAKTSQNLHR"]


def test_a_shuffle_that_is_itself_a_target_is_tried_again():
    (first_try,) = decoys_of(["ACDEFGHK"])
    assert decoys_of(["ACDEFGHK", f"WW{first_try}WW"])[0] not in (first_try, "ACDEFGHK")


def test_entrapment_lies_inside_each_protein():
    original = "MACDEFGKHLNQSTRWYVTSQN"
    (longer,) = with_entrapment(proteins_of([original]), Enzyme.parse("trypsin"), seed=1).sequences()
    copy = longer.removeprefix(f"{original}K").removesuffix(f"K{original}")
    assert sorted(copy) == sorted(original)
    assert copy not in (original, *decoys_of([original]))


@pytest.mark.parametrize("enzyme", ["trypsin", "asp-n"])
@pytest.mark.parametrize("specificity", ["full", "semi"])
def test_entrapment_keeps_every_peptide_and_adds_as_many(enzyme, specificity):
    search, targets = (
        SearchSettings(enzyme=enzyme, specificity=specificity),
        random_proteins(20, np.random.default_rng(1)),
    )
    before, after = peptides_of(targets, search), peptides_of(with_entrapment(targets, search.enzyme, 1), search)
    assert before <= after
    assert 1 <= len(after - before) / len(before) < 1.15


def test_entrapment_can_be_set_apart_with_its_decoys():
    settings, targets = Settings(), random_proteins(20, np.random.default_rng(1))
    inside = build_database(with_entrapment(targets, settings.search.enzyme, 1), settings, print, spare=True)
    apart = with_entrapment_apart(inside, targets, settings.search.enzyme)
    assert apart.proteins.sequences()[:20].tolist() == targets.sequences().tolist()
    assert apart.twins_known and apart.aligned
    assert (apart.proteins.lengths == apart.proteins.lengths[apart.twin]).all()
    assert apart.proteins.accessions[60] == f"DECOY_{targets.accessions[0]}_entrapment"
    for kind in range(3):
        one, other = (
            peptides_of(d.proteins.take(np.flatnonzero(d.kind == kind)), settings.search) for d in (inside, apart)
        )
        assert len(one & other) > 0.93 * len(one | other)


@given(
    st.lists(st.text("AILK", max_size=30), min_size=1, max_size=4), st.lists(st.text("AILK", min_size=1, max_size=7))
)
def test_locate_finds_what_a_plain_search_finds(sequences, peptides):
    found = locate(Peptides.parse(peptides), proteins_of(sequences))
    assert list(zip(found.peptide, found.protein, found.position, strict=True)) == [
        (row, protein, position)
        for row, peptide in enumerate(peptides)
        for protein, sequence in enumerate(sequences)
        for position in range(len(sequence))
        if sequence.replace("I", "L").startswith(peptide.replace("I", "L"), position)
    ]


@pytest.mark.parametrize(
    "decoy", ["DECOY_sp|P1|A", "rev_sp|P1|A", "XXX_sp|P1|A", "sp|P1_REVERSED|A", "sp|P1|A_REVERSED", "sp|REV_P1|A"]
)
def test_the_fastas_own_decoys_are_replaced_or_used(decoy):
    proteins = Proteins.from_strings([decoy, "sp|P1|A"], ["HGFEDCAK", "ACDEFGHK"])
    notices = Notices(quiet=True)
    assert build_database(proteins, Settings(), notices).proteins.accessions.tolist() == ["sp|P1|A", "DECOY_sp|P1|A"]
    assert "already holds 1 decoys" in notices.messages[0]
    own = build_database(proteins, Settings(decoys={"method": "fasta"}), notices)
    assert own.proteins.sequences().tolist() == ["ACDEFGHK", "HGFEDCAK"]
    assert own.twins_known


def test_a_protein_named_like_a_tag_is_no_decoy():
    assert detect_decoy_tag(["sp|P04618|REV_HV1H2", "sp|P1|A"]) is None
    assert detect_decoy_tag(["REV_HV1H2", *(f"P{number}" for number in range(100))]) is None


def test_too_few_own_decoys_are_refused():
    proteins = Proteins.from_strings(["A", "B", "DECOY_A"], ["ACDEFGHK"] * 3)
    with pytest.raises(InputError, match="understate the error rate"):
        build_database(proteins, Settings(decoys={"method": "fasta"}), Notices(quiet=True))


@given(protein_lists, st.sampled_from(["trypsin", "Asp N"]))
def test_the_ends_of_a_placed_peptide_are_those_of_the_digest(sequences, name):
    proteins = Proteins.from_strings([f"p{at}" for at in range(len(sequences) + 1)], [*sequences, "MADKPRDK"])
    peptides = Peptides.parse([each[at : at + 3] for each in proteins.sequences() for at in range(len(each))])
    found, enzyme = locate(peptides, proteins), Enzyme.parse(name)
    boundary, start = enzyme.boundaries(proteins.residues, proteins.offsets), proteins.offsets[found.protein]
    first = boundary[start + found.position] | ((found.position == 1) & (proteins.residues[start] == ord("M")))
    last = boundary[start + found.position + peptides.lengths[found.peptide]]
    assert enzymatic_termini(found, peptides.lengths, proteins, enzyme).tolist() == (first * 1 + last).tolist()
