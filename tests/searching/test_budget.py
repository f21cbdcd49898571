from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from metasearch.errors import InputError
from metasearch.plugin import RESIDUE_MASS, WATER, SearchSettings, Tolerance, digest, hookimpl
from metasearch.scheduling import budget
from metasearch.searching.database_parts import split_database
from metasearch.searching.search_space import estimate_space
from tests.searching.bench import aliases, assert_same_hits, make_database, search
from tests.searching.toy_engines import Toy


def heavy(gigabytes, **options):
    peptidoforms = estimate_space(make_database().proteins, SearchSettings()).peptidoforms
    return {"bytes_per_peptidoform": int(gigabytes * 1e9 / peptidoforms)} | options


def most_threads_at_once(calls):
    return max(sum(b["threads"] for b in calls if b["start"] <= a["start"] < b["end"]) for a in calls)


def test_jobs_overlap_only_as_far_as_cores_and_memory_allow(calls, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    settings = aliases(**{name: heavy(1, seconds=0.4) for name in "abc"})
    search(settings, jobs=2, memory_gb=9, cache=False)
    assert most_threads_at_once(calls()) == 2
    search(settings, jobs=2, memory_gb=1.5, cache=False)
    assert not any(a["start"] < b["end"] and b["start"] < a["end"] for a, b in combinations(calls(), 2))


@given(st.integers(1, 200), st.integers(1, 128))
def test_lanes_stay_within_the_cores_and_use_most_of_them(jobs, cores):
    lanes = budget.lane_count(jobs, cores)
    assert 1 <= lanes <= min(jobs, cores)
    assert lanes * (cores // lanes) > cores / 2


def test_a_database_that_the_machine_cannot_hold_is_sliced_and_that_is_recorded(calls, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("metasearch.scheduling.local.usable_memory", lambda: 1_300_000_000)
        sliced, notices = search(aliases(big=heavy(3)))
    assert [call["proteins"] for call in calls()] == [8] * 4
    assert "big needs about 3.0 GB" in notices
    assert "in 4 slices" in notices
    assert sliced.record.slices == {"big": 4}
    assert_same_hits(sliced, search(aliases(big={}))[0])


def test_a_stated_budget_never_decides_the_slices(calls):
    with pytest.raises(InputError, match=r"Give --memory 3\.4GB in place of 1\.3GB.*--set database_slices\.big=4"):
        search(aliases(big=heavy(3)), memory_gb=1.3)
    for gigabytes in 1.3, 20:
        search(aliases(big=heavy(3)) | {"database_slices.big": 4}, memory_gb=gigabytes, cache=False)
        assert [call["proteins"] for call in calls()] == [8] * 4
    search(aliases(big=heavy(3)), memory_gb=3.4)
    assert [call["proteins"] for call in calls()] == [32]


def test_a_protein_and_its_decoy_share_a_slice():
    for part in split_database(make_database(), seed=1, separate=False, slices=4):
        compositions = part.proteins.sequences().map(lambda sequence: "".join(sorted(sequence)))
        assert set(compositions.value_counts()) == {2}


def test_a_hopeless_search_is_refused_before_any_job(calls):
    settings = aliases(small={}, huge=heavy(500))
    with pytest.raises(InputError, match=r"too large: huge needs about 500\.0 GB.*fewer variable"):
        search(settings, memory_gb=1)
    assert not calls()
    assert list(search(settings, memory_gb=1, keep_going=True)[0].hits) == ["small"]


@pytest.mark.parametrize("specificity", ["full", "semi", "none"])
def test_the_estimate_is_near_a_count_of_every_form(specificity):
    proteins = make_database(300).proteins
    settings = SearchSettings(specificity=specificity, max_length=12, variable_mods=["+80@STY", "+42@N-term"])
    text = proteins.residues.tobytes()
    starts, lengths = digest(proteins, settings)
    sites = [1 + sum(map(text[a:b].count, b"STY")) for a, b in zip(starts, starts + lengths, strict=True)]
    exact = sum(1 + n + n * (n - 1) // 2 for n in sites)
    assert estimate_space(proteins, settings).peptidoforms == pytest.approx(exact, rel=0.05)


def test_the_share_that_fits_the_precursors_is_near_a_count():
    proteins, settings = make_database(300).proteins, SearchSettings(fixed_mods=[], variable_mods=["+80@STY"])
    forms, text = [], proteins.residues.tobytes()
    for start, length in zip(*digest(proteins, settings), strict=True):
        peptide = text[start:][:length]
        mass, sites = RESIDUE_MASS[list(peptide)].sum() + WATER, sum(map(peptide.count, b"STY"))
        forms += [mass] + [mass + 80] * sites + [mass + 160] * (sites * (sites - 1) // 2)
    precursors = np.random.default_rng(0).choice(forms, 100)
    settings = settings.model_copy(update={"isotope_errors": (0,), "precursor_tol": Tolerance(0.2, "Da")})
    exact = (np.abs(np.subtract.outer(forms, precursors)) <= 0.2).any(axis=1).mean()
    assert estimate_space(proteins, settings).within_reach(precursors, settings).mean() == pytest.approx(exact, rel=0.3)


def test_an_engine_that_keeps_only_what_fits_is_not_refused_for_the_rest(calls):
    per_form = heavy(50)["bytes_per_peptidoform"]
    frugal = type("Frugal", (Toy,), {"name": "frugal", "memory_for": lambda self, size: per_form * size.matching})
    search({"engines": ["frugal"]}, plugins=[SimpleNamespace(register_engines=hookimpl(lambda: [frugal]))], memory_gb=1)
    assert len(calls()) == 1


def test_the_limit_of_an_enclosing_control_group_counts(tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "job/memory.max").write_text("100000000\n")
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "own").write_text("0::/job/step\n")
    monkeypatch.setattr(budget, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(budget, "_OWN_CGROUPS", tmp_path / "own")
    assert budget.usable_memory() == 75_000_000
