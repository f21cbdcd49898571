"""The fitted model of fragments and the built-in engine, on data that the fit did not see.

python -m benchmarks.fragment_model [--spectra 2000] [--proteins 20000] [PART ...]
"""

import argparse
import os
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.real_runs import RealRun, inputs_of, quiet_context, real_runs
from metasearch.chemistry.ions import breakage_of
from metasearch.model.candidates import Candidates
from metasearch.model.resources import Resources
from metasearch.plugin import Array, Peptides, Proteins, Spectra
from metasearch.preparing.fasta import read_fasta
from metasearch.simulation.fragmentation import fragment
from metasearch.simulation.run import Recipe, simulate
from metasearch.workflows.gather import gather_evidence
from metasearch.workflows.stages import add_features, merge, score_candidates
from metasearch_plugins.features.intensities.prior import shipped_prior
from metasearch_plugins.features.peaks import Matches
from metasearch_plugins.features.predicted_intensity import IntensityModel, adapt
from metasearch_plugins.matching import is_high_resolution

_PRECURSOR_MOVES = (9.0, 23.0)
_LARGE_SEARCHES = {
    "phospho": {"search.variable_mods": ["Oxidation@M", "Phospho@STY"], "search.max_variable_mods": 3},
    "semi-specific": {"search.specificity": "semi"},
    "no enzyme": {"search.specificity": "none", "search.max_length": 25},
}


def searched(spectra: Spectra, proteins: Proteins, settings: dict[str, Any]) -> Candidates:
    return merge(*gather_evidence(spectra, proteins, quiet_context({"engines": ["builtin"]} | settings))).candidates


def confident(run: RealRun) -> Matches:
    candidates = searched(*inputs_of(run), run.settings)
    right = candidates.take(candidates.accepted(candidates.main_score("builtin"), 0.05))
    return Matches.of(right.take(right.table.drop_duplicates("peptide").index.to_numpy()))


def similarity(_: argparse.Namespace) -> None:
    """On half of a run's peptides, before and after the model has adapted to the other half."""
    rows, prior = [], shipped_prior()
    for run in real_runs():
        right = confident(run)
        seen, unseen = (right.take(np.arange(start, len(right), 2)) for start in (0, 1))
        after = adapt(seen, np.random.default_rng(0))
        odds = prior.high_resolution if is_high_resolution(right.search) else prior.low_resolution
        cosines = (np.median(model.columns(unseen)["cosine"]) for model in (replace(after, odds=odds), after))
        rows.append((run.name, len(unseen), "trap" if after.in_trap else "beam", *cosines))
    print(pd.DataFrame(rows, columns=["run", "peptides", "taken for", "prior", "adapted"]).round(3).to_string())


def foreign(_: argparse.Namespace) -> None:
    """Against Pyrococcus alone, in wide windows and with the precursors moved, every match is wrong. A score with no
    taste for natural sequences then puts as many decoys as targets first."""
    rows, strangers = [], read_fasta([real_runs()[0].fasta.with_name("pyrococcus.fasta.gz")], print)
    for seed, run in enumerate(real_runs(), 1):
        model, (spectra, _proteins) = adapt(confident(run), np.random.default_rng(0)), inputs_of(run)
        moved = [spectra.table["precursor_mz"] + move for move in _PRECURSOR_MOVES]
        spectra = Spectra.concatenate([replace(spectra, table=spectra.table.assign(precursor_mz=mz)) for mz in moved])
        wrong = searched(spectra, strangers, run.settings | {"search.precursor_tol": "3Da", "seed": seed})
        for name, scores in _scores(wrong, model).items():
            winners = wrong.winners(scores)
            best_first = wrong.table.take(winners[np.argsort(-scores[winners])]).drop_duplicates("peptide")
            for share in 1.0, 0.2:
                is_decoy = best_first["is_decoy"].head(int(share * len(best_first)))
                rows.append((name, share, (~is_decoy).sum(), is_decoy.sum()))
    table = (
        pd.DataFrame(rows, columns=["score", "best share", "targets", "decoys"]).groupby(["score", "best share"]).sum()
    )
    ratio, error = table["targets"] / table["decoys"], np.sqrt(1 / table["targets"] + 1 / table["decoys"])
    print(table.assign(ratio=ratio, standard_error=ratio * error).round(3).to_string())


def _scores(candidates: Candidates, model: IntensityModel) -> dict[str, Array]:
    columns = model.columns(Matches.of(candidates))
    engine = candidates.engine_scores["builtin:log_odds"].to_numpy()
    return {"builtin": engine, "likelihood ratio": columns["likelihood_ratio"], "cosine": columns["cosine"]}


def electrons(arguments: argparse.Namespace) -> None:
    """Right (and wrong) PSMs at 1% FDR on simulated spectra."""
    run, rows = simulate(Recipe(spectra=arguments.spectra, proteins=300, present_proteins=150)), []
    peptides, charge = Peptides.parse(run.truth["peptidoform"]), run.truth["charge"].to_numpy()
    truth = run.truth["peptide"].str.replace("I", "L").to_numpy()
    for kinds, tolerance in (["ETD"], 0.5), (["ETD"], 0.02), (["EThcD"], 0.02), (["HCD", "ETD"], 0.02):
        activation, rng = np.resize(kinds, len(charge)), np.random.default_rng(1)
        peaks = fragment(
            peptides, charge, rng.normal(0, 0.9, len(charge)), tolerance < 0.1, rng, breakage_of(activation)
        )
        spectra = Spectra.build(run.spectra.table.assign(activation=activation), *peaks)
        row = {"spectra": " and ".join(kinds), "tolerance": tolerance}
        for engine in "comet", "builtin":
            settings = {"engines": [engine], "search.precursor_tol": "20ppm", "search.fragment_tol": f"{tolerance}Da"}
            found = searched(spectra, run.proteins, settings)
            row[engine] = _right_and_wrong(found, found.main_score(engine), truth)
        context = quiet_context(settings)
        rescored = score_candidates(add_features(found, context), context).scores
        rows.append(row | {"builtin, rescored": _right_and_wrong(found, rescored, truth)})
    print(pd.DataFrame(rows).to_string())


def _right_and_wrong(candidates: Candidates, scores: Array, truth: Array) -> str:
    accepted = candidates.table[candidates.accepted(scores, 0.01)]
    right = np.sum(accepted["peptide"].str.replace("I", "L") == truth[accepted["spectrum"]])
    return f"{right} ({len(accepted) - right})"


def large_searches(arguments: argparse.Namespace) -> None:
    """Processor seconds for decoys and search, uncached and on one core, on a machine that has so much memory free."""
    run = simulate(Recipe(spectra=arguments.spectra, proteins=arguments.proteins))
    for name, more in _LARGE_SEARCHES.items():
        for engine in arguments.engines:
            settings = {"engines": [engine], "search.precursor_tol": "20ppm", "search.fragment_tol": "0.02Da"} | more
            resources = Resources(jobs=1, cache=False)
            start, children = time.process_time(), sum(os.times()[2:4])
            with mock.patch("metasearch.scheduling.local.usable_memory", lambda: int(arguments.memory * 1e9)):
                gather_evidence(run.spectra, run.proteins, replace(quiet_context(settings), resources=resources))
            seconds = time.process_time() - start + sum(os.times()[2:4]) - children
            print(f"{name}, {engine}: {seconds:.1f} s", flush=True)


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    part.__name__.replace("_", "-"): part for part in (similarity, foreign, electrons, large_searches)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--spectra", type=int, default=2000, help="simulated ones")
    parser.add_argument("--proteins", type=int, default=20_000, help="for large-searches")
    parser.add_argument("--memory", type=float, default=8, help="in GB, for large-searches")
    parser.add_argument("--engines", nargs="*", default=["builtin", "sage"], help="for large-searches")
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        print(f"\n== {name}")
        PARTS[name](arguments)


if __name__ == "__main__":
    main()
