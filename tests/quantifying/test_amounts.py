import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import metasearch
from metasearch.quantifying.alignment import Warp, align


def table_of(rows, samples="abc"):
    index = pd.MultiIndex.from_tuples(
        [(protein, at) for at, (protein, *_) in enumerate(rows)], names=["protein", "ion"]
    )
    return pd.DataFrame([values for _, *values in rows], index, list(samples), float)


def test_ratios_come_from_shared_ions_and_nothing_is_imputed():
    rows = [("p", 10, 40, 0), ("p", 100, 400, np.nan), ("p", 0, 9000, 0), ("lone", 0, 0, 7), ("blank", 0, 0, 0)]
    found = metasearch.protein_quantities(table_of(rows), normalise=False)
    assert list(found.index) == ["p", "lone", "blank"] and list(found) == ["a", "b", "c"]
    assert found.loc["p"].tolist() == pytest.approx([9440 / 4, 9440, np.nan], nan_ok=True)
    assert found.loc["lone"].tolist() == pytest.approx([np.nan, np.nan, 7], nan_ok=True)
    assert found.loc["blank"].isna().all()


def test_one_wrong_ion_does_not_move_a_protein():
    rows = [("p", 1e3, 2e3, 4e3), ("p", 5e3, 1e4, 2e4), ("p", 2e4, 4e4, 8e4), ("p", 9e6, 1e5, 1e4)]
    found = metasearch.protein_quantities(table_of(rows), normalise=False).loc["p"]
    assert np.log2(found / found["a"]).tolist() == pytest.approx([0, 1, 2], abs=0.1)


def test_samples_that_share_no_ion_are_not_made_to_look_alike():
    found = metasearch.protein_quantities(table_of([("p", 10, 20, 0), ("p", 0, 0, 5000)]), normalise=False)
    assert found.loc["p"].tolist() == pytest.approx([10, 20, 5000])


def test_loadings_are_evened_out_although_a_third_of_the_proteins_change_one_way():
    rng, protein = np.random.default_rng(1), np.repeat(np.arange(600), 4)
    change = np.outer(2.0 * (protein % 3 == 0), [0, 0, 1, 1])
    logs = (
        rng.normal(20, 2, (len(protein), 1)) + change + np.array([0, 1.5, -1, 0.4]) + rng.normal(0, 0.3, change.shape)
    )
    table = pd.DataFrame(np.exp2(logs) * (rng.random(logs.shape) > 0.2), [protein, np.arange(len(protein))])

    def ratios(**options):
        found = np.log2(metasearch.protein_quantities(table, **options))
        return found.sub(found[0], axis=0).groupby(found.index % 3 == 0).median().to_numpy()

    assert ratios() == pytest.approx(np.array([[0, 0, 0, 0], [0, 0, 2, 2]]), abs=0.08)
    assert ratios(normalise=False)[0] == pytest.approx([0, 1.5, -1, 0.4], abs=0.08)


@given(st.lists(st.tuples(st.sampled_from("pq"), *[st.sampled_from([0, 0, 1, 30, 1e9])] * 3), max_size=8))
def test_a_protein_has_a_value_exactly_where_an_ion_has(rows):
    table = table_of(rows or [("p", 0, 0, 0)])
    found = metasearch.protein_quantities(table)
    assert (np.isfinite(found) & (found > 0)).equals((table > 0).groupby(level=0, sort=False).any())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.droplevel(1), "indexed by"),
        (lambda t: t.assign(gene="x"), "'gene'"),
        (lambda t: -t, "not logarithms"),
    ],
)
def test_a_table_of_something_else_is_refused(change, message):
    with pytest.raises(metasearch.InputError, match=message):
        metasearch.protein_quantities(change(table_of([("p", 1, 2, 3)])))


def test_a_bent_gradient_is_followed_despite_wrong_matches():
    rng = np.random.default_rng(1)
    own = rng.uniform(0, 3600, 1500)
    true = 200 + 1.4 * own + 90 * np.sin(own / 400)
    seen = np.where(rng.random(len(own)) < 0.15, rng.uniform(0, 5000, len(own)), true + rng.normal(0, 8, len(own)))
    warp = Warp.fit(own, seen)
    assert np.quantile(np.abs(warp.to_common(own) - true), 0.9) < 8
    assert warp.to_own(warp.to_common(own)) == pytest.approx(own)


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), min_size=1, max_size=60))
def test_a_warp_always_rises(pairs):
    warp = Warp.fit(*np.array(pairs, float).T)
    assert (np.diff(warp.to_common(np.arange(-5.0, 56))) > 0).all()


def test_runs_are_aligned_through_their_neighbours_and_strangers_stay_out():
    def run(first, shift):
        return pd.Series(np.arange(first, first + 40) * 10.0 + shift, np.arange(first, first + 40))

    (scale,) = align({"a": run(0, 0), "stranger": run(500, 0), "c": run(60, -70), "b": run(30, 25)})
    assert set(scale) == {"a", "b", "c"}
    assert scale["c"].warp.to_own(scale["a"].warp.to_common(np.array([700.0]))) == pytest.approx(630)
