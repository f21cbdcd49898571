import pytest

from metasearch.concluding.little_found import SearchFacts, why_little_is_found
from metasearch.plugin import Proteins, SearchSettings
from metasearch.preparing.database.own_decoys import database_as_given

PROTEINS = Proteins.from_strings(["a"], ["ACDEFGHIK"], ["Enolase OS=Escherichia coli (strain K12) OX=83333"])


def notices(spectra, right):
    """`right` matches come first, and then as many decoys as targets."""
    searched = SearchFacts(spectra, SearchSettings(), database_as_given(PROTEINS), lacks_activation=False)

    def counts(fdr):
        return dict.fromkeys(("psms", "peptides", "proteins"), right if right * fdr >= 1 else 0)

    return " ".join(why_little_is_found(counts, 0.01, searched))


def test_with_nothing_found_the_likely_causes_are_named_and_the_formula_is_not():
    said = notices(300, 0)
    for words in "species", "mostly of Escherichia coli", "20ppm", "enzyme (trypsin)", "Carbamidomethyl@C":
        assert words in said
    assert "decoys + 1" not in said


@pytest.mark.parametrize(
    ("spectra", "right", "formula", "causes"),
    [(1000, 400, False, False), (100, 60, True, False), (15, 12, True, False), (9000, 60, True, True)],
)
def test_a_small_run_is_told_from_a_poor_one(spectra, right, formula, causes):
    said = notices(spectra, right)
    assert ("decoys + 1" in said, "species" in said) == (formula, causes)
