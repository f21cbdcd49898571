import pandas as pd

from metasearch.concluding.engine_worth import peptides_of_one_engine, suggest_leaving_out


def test_a_peptide_counts_for_an_engine_only_if_no_other_had_a_part_in_it():
    rows = [
        ("ALONEK", "a", 0.0, False),
        ("ALONEK", "b", 0.5, False),
        ("SHAREDK", "a;b", 0.0, False),
        ("TWICEK", "a", 0.0, False),
        ("TWLCEK", "b", 0.0, False),
        ("DOUBTFULK", "b", 0.5, False),
        ("DECOYK", "b", 0.0, True),
    ]
    matches = pd.DataFrame(rows, columns=["peptide", "engines", "q_value", "is_decoy"])
    assert peptides_of_one_engine(matches, matches.drop_duplicates("peptide"), "ab", 0.01) == {"a": 1, "b": 0}


def test_only_an_engine_that_costs_much_and_adds_nothing_is_named():
    notices = []
    suggest_leaving_out({"a": 2, "b": 50, "c": 40, "d": 3}, {"a": 0, "b": 3, "c": 400, "d": 0}, 5000, notices.append)
    suggest_leaving_out({"a": 1, "b": 5}, {"a": 0, "b": 0}, 5000, notices.append)
    suggest_leaving_out({"a": 50, "b": 60}, {"a": 0, "b": 0}, 5000, notices.append)
    assert "b took 50 s and alone proposed 3." in notices[0]
    assert [notice.split()[-1] for notice in notices] == ["a,c,d.", "a."]
