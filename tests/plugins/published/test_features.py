import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass
from scipy.stats import poisson

from metasearch.chemistry.peptides import Peptides
from metasearch.model.hits import Score
from metasearch_plugins.features.published import (
    ADTreeFeatures,
    Ballots,
    PepArMLFeatures,
    PublishedProteinEvidence,
    SequestScores,
)
from tests.pipeline import merge
from tests.plugins.published.mixture import PRESENT, context_for, mixture


@pytest.fixture(scope="module")
def candidates():
    return merge(mixture(), context_for("vote")).candidates


def tryptic(sequence):
    pieces = [piece for piece in re.split("(?<=[KR])(?!P)", sequence) if piece]
    return [each for each in (*pieces, *map(str.__add__, pieces, pieces[1:])) if 7 <= len(each) <= 40]


def one_spectrum(candidates, peptidoforms, scores=None, **columns):
    rows, peptides = candidates.take(np.zeros(len(peptidoforms), int)), Peptides.parse(peptidoforms)
    rows = replace(rows, peptides=peptides, table=rows.table.assign(peptide=peptides.sequences(), **columns))
    if scores is None:
        return rows
    engines = {"e": tuple(Score(name) for name in scores if name != "rank")}
    return replace(rows, engines=engines, engine_scores=pd.DataFrame(scores, dtype=float).add_prefix("e:"))


def test_table_1_by_hand(candidates):
    rows = one_spectrum(candidates, ["PM[+15.9949]HPRMK", "AAAAAAR", "M[+15.9949]AAAAAA"], charge=[2, 1, 3])
    columns = ADTreeFeatures().compute(rows)
    assert columns["mobile_proton_factor"] == pytest.approx([(1 + 0.8 + 0.5) / 2, 1, 0])
    assert columns["c_terminal_residue"].tolist() == [2, 1, 3]
    assert columns["proline_count"].tolist() == [2, 0, 0]
    assert columns["arginine_count"].tolist() == [1, 1, 0]
    assert columns["ptm_percentage"].tolist() == [50, 0, 100]


def test_mass_window_peptides_agree_with_another_digest(candidates):
    rows = candidates.take(np.arange(0, 200, 20))
    cut = [each for text in candidates.proteins.sequences() for each in tryptic(text)]
    masses = np.array([mass.fast_mass(peptide) for peptide in cut])
    expected = [np.sum(np.abs(masses - observed) <= 3) for observed in rows["mass"] + rows["mass_error"]]
    assert min(expected) > 0
    assert ADTreeFeatures().compute(rows)["mass_window_peptides"].tolist() == expected


def test_a_tie_for_first_is_first_whatever_rank_the_engine_gave(candidates):
    scores = {"xcorr": [3, 3, 2, np.nan], "rank": [1, 2, 3, np.nan]}
    rows = one_spectrum(candidates, ["AAAAAAK", "CCCCCCK", "DDDDDDK", "EEEEEEK"], scores)
    assert Ballots().compute(rows)["e:first"].tolist() == [True, True, False, False]
    assert Ballots().compute(rows)["outvoted"].tolist() == [False, False, True, True]
    table_1 = PepArMLFeatures().compute(rows)
    assert table_1["e:sentinel"].tolist() == [False, False, True, True]
    assert table_1["e:xcorr"][0] == table_1["e:xcorr"][1] == 3 > table_1["e:xcorr"][2] == table_1["e:xcorr"][3]


def test_the_enzymatic_end_of_a_semi_specific_peptide(candidates):
    rows = one_spectrum(candidates, ["AAAAAAK", "AAAAAAG", "AAAAAAG", "AAAAAAG"], enzymatic_termini=[1, 1, 2, 0])
    columns = PepArMLFeatures().compute(rows)
    assert columns["enzymatic_c_terminus"].tolist() == [1, 0, 1, 0]
    assert columns["enzymatic_n_terminus"].tolist() == [0, 1, 1, 0]


def test_delta_cn_looks_past_other_forms_of_the_same_peptide(candidates):
    forms = ["M[+15.9949]AMAAAK", "MAM[+15.9949]AAAK", "DDDDDDK", "EEEEEEK"]
    scores = {"XCorr": [4, 3.9, 3, np.nan], "num_matched_ions": [6, 5, 3, np.nan], "tot_num_ions": [12] * 4}
    columns = SequestScores().compute(one_spectrum(candidates, forms, scores))
    assert columns["delta_cn"] == pytest.approx([0.25, 0.9 / 3.9, -0.25, -1])
    assert columns["ion_fraction"][:3] == pytest.approx([0.5, 5 / 12, 0.25])


def test_published_phc_is_the_poisson_tail_and_favours_targets_over_their_twins(candidates):
    columns = PublishedProteinEvidence().compute(candidates)
    families, is_decoy = candidates.families.toarray(), candidates["is_decoy"]
    observable = [len(tryptic(text)) for text in candidates.proteins.sequences()]
    own = families[:, 0] & ~is_decoy
    expected = families.sum() * observable[0] / (2 * sum(observable))
    assert columns["phc"][own] == pytest.approx(-np.log10(poisson.sf(own.sum() - 1, expected)))
    present = families[:, :PRESENT].any(axis=1)
    for column in columns.values():
        assert np.median(column[present & ~is_decoy]) > 1.5 * np.median(column[present & is_decoy])
