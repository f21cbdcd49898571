from dataclasses import replace

import numpy as np
import pytest

from metasearch.host.profiles import resolve_settings
from metasearch.host.registry import Registry
from tests.pipeline import add_features, merge, only, score_candidates
from tests.plugins.published.mixture import context_for, mixture

REGISTRY = Registry.load()


@pytest.mark.parametrize(
    ("paper", "stated"),
    [
        ("peparml", {"precursor_tol": "2Da", "fragment_tol": "0.6Da", "missed_cleavages": 1}),
        ("adtree", {"variable_mods": ["Methyl@KR", "Oxidation@M", "Phospho@STY"], "ranks": 10}),
        ("mumal", {"precursor_tol": "10ppm", "fragment_tol": "0.6Da", "variable_mods": ["Oxidation@M", "Phospho@STY"]}),
        ("mumal", {"fixed_mods": ["Carbamidomethyl@C", "Methyl@C-term", "Methyl@DE"], "missed_cleavages": 2}),
        ("peak-bagging", {"missed_cleavages": 1, "fixed_mods": ["Carbamidomethyl@C"]}),
    ],
)
def test_a_papers_profile_sets_its_search_and_yields_to_flags(paper, stated):
    settings = resolve_settings(paper, {}, REGISTRY)
    assert settings.passes == ()
    assert stated.items() <= settings.search.model_dump(mode="json", exclude_unset=True).items()
    changed = resolve_settings(paper, {"search.precursor_tol": "5ppm", "search.fixed_mods": []}, REGISTRY).search
    assert (str(changed.precursor_tol), changed.fixed_mods) == ("5ppm", ())


def test_mumal_names_the_methyl_esters_only_when_little_is_found():
    context = context_for("mumal", {"retention": False, "folds": 2})
    candidates = add_features(merge(only(mixture(), ["comet"]), context).candidates, context)
    candidates = replace(candidates, search=resolve_settings("mumal", {}, REGISTRY).search)
    score_candidates(candidates, context)
    assert not any("--fixed-mod" in notice for notice in context.notify.messages)
    noise = candidates.table.assign(first_pass_score=np.random.default_rng(0).random(len(candidates)))
    score_candidates(replace(candidates, table=noise), context)
    assert any("--fixed-mod Carbamidomethyl@C" in notice for notice in context.notify.messages)
