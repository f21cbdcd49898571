from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from metasearch.simulation.run import Recipe, simulate
from tests.pipeline import engine_hits, merge, quiet_context


@pytest.fixture(scope="module")
def searched():
    run = simulate(Recipe(spectra=400, proteins=150, present_proteins=60, signal=1))
    settings = {"engines": ["builtin"], "search.precursor_tol": "2Da", "search.fragment_tol": "0.02Da"}
    context = quiet_context(settings)
    return engine_hits(run.spectra, run.proteins, context), context


def beside(searched, table):
    evidence, context = searched
    context.notify.messages.clear()
    other = replace(evidence.hits["builtin"], table=table)
    candidates = merge(replace(evidence, hits={**evidence.hits, "other": other}), context).candidates
    return np.isfinite(candidates.main_score("other")).any(), " ".join(context.notify.messages)


def with_random_scores(table):
    return table.assign(evalue=np.random.default_rng(0).random(len(table)))


def test_an_engine_that_guesses_is_left_out_with_a_notice(searched):
    kept, notices = beside(searched, with_random_scores(searched[0].hits["builtin"].table.query("rank > 2")))
    assert not kept
    assert "The hits of other are left out" in notices


def test_good_matches_with_a_useless_score_stay(searched):
    best = searched[0].hits["builtin"].table.query("rank == 1")
    assert beside(searched, best.assign(evalue=1 / best["evalue"])) == (True, "")


def test_an_engine_that_finds_other_spectra_stays(searched):
    evidence, context = searched
    table = evidence.hits["builtin"].table
    is_own, is_poor = table["spectrum"] % 3 == 0, table["rank"] > 2
    first = replace(evidence.hits["builtin"], table=table[~is_own])
    other = pd.concat([table[is_own], table[~is_own & is_poor]])
    assert beside((replace(evidence, hits={"builtin": first}), context), other) == (True, "")
