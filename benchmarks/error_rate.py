"""Is the claimed error rate true? By entrapment on the real runs, and against simulated truth.

python -m benchmarks.error_rate [entrapment] [foreign] [simulated]
"""

import argparse
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.real_runs import inputs_of, jurkat, quiet_context, real_runs
from benchmarks.truth import judged_targets
from metasearch.model.proteins import Proteins
from metasearch.preparing.fasta import read_fasta
from metasearch.simulation.run import Recipe, simulate
from metasearch.workflows.audit.estimate import estimate_error
from metasearch.workflows.audit.trials import run_trials
from metasearch.workflows.gather import gather_evidence
from metasearch.workflows.rescore import rescore
from metasearch.workflows.runs import read_experiment

RATES = (0.01, 0.05)
PEP_BANDS = (0, 0.01, 0.05, 0.2, 0.5, 0.8, 1.0)


def entrapment(seeds: int, settings: dict[str, object]) -> None:
    """What `metasearch audit` does, pooled over the runs."""
    counts = []
    for run in (*real_runs(), jurkat()):
        with quiet_context(run.settings | settings).opened() as context:
            inputs, proteins = read_experiment([run.spectra], [run.fasta], context)
            own = run_trials(inputs.runs, proteins, context, seeds).counts
        counts.append(own[own["claimed_fdr"].isin(RATES)])
        print(run.name, estimate_error(counts[-1]).round(4).to_string(index=False), sep="\n", flush=True)
    print("pooled", estimate_error(pd.concat(counts)).round(4).to_string(index=False), sep="\n")


def foreign(seeds: int, settings: dict[str, object]) -> None:
    """Real proteins of an unrelated organism as the trap. Shuffled entrapment cannot show whether a model has learnt
    to tell natural sequences from shuffled ones; this can."""
    rows = []
    for run in (*real_runs(), jurkat()):
        spectra, own = inputs_of(run)
        strangers = read_fasta([run.fasta.with_name("pyrococcus.fasta.gz")], print)
        both = Proteins.concatenate([own, replace(strangers, accessions="foreign_" + strangers.accessions)])
        for seed in range(1, seeds + 1):
            results = rescore(*gather_evidence(spectra, both, quiet_context(run.settings | settings | {"seed": seed})))
            # Under a true null, foreign targets and their decoys win equally often at any score.
            passing = results.peptides[results.peptides["q_value"] <= 0.2]
            is_foreign = passing["proteins"].str.fullmatch(r"((DECOY_)?foreign_[^;]*;?)+")
            rows.append((run.name, (is_foreign & ~passing["is_decoy"]).sum(), (is_foreign & passing["is_decoy"]).sum()))
    table = pd.DataFrame(rows, columns=["run", "foreign targets", "their decoys"]).groupby("run", sort=False).sum()
    print("peptides at 20% FDR", pd.concat([table, table.sum().to_frame("pooled").T]).to_string(), sep="\n")


def simulated(seeds: int, settings: dict[str, object]) -> None:
    rows, psms = [], []
    for seed in range(1, seeds + 1):
        run = simulate(Recipe(seed=seed))
        given = {"seed": seed, "search.precursor_tol": "20ppm", "search.fragment_tol": "0.02Da"} | settings
        judged = judged_targets(rescore(*gather_evidence(run.spectra, run.proteins, quiet_context(given))), run)
        psms.append(judged["psms"][["pep", "wrong"]])
        for level, table in judged.items():
            rows += [
                (level, rate, len(wrong := table["wrong"][table["q_value"] <= rate]), wrong.sum()) for rate in RATES
            ]
    table = pd.DataFrame(rows, columns=["level", "claimed_fdr", "accepted", "wrong"])
    table["error"] = table["wrong"] / np.maximum(table["accepted"], 1)
    summary = table.groupby(["level", "claimed_fdr"], sort=False).agg(
        accepted=("accepted", "mean"), true_error=("error", "mean"), standard_error=("error", "sem")
    )
    print(summary.round(4).to_string())
    pooled = pd.concat(psms)
    bands = pooled.groupby(pd.cut(pooled["pep"], PEP_BANDS))
    print(bands.agg(psms=("pep", "size"), mean_pep=("pep", "mean"), share_wrong=("wrong", "mean")).round(4).to_string())


PARTS: dict[str, tuple[Callable[[int, dict[str, object]], None], int]] = {
    "entrapment": (entrapment, 3),
    "foreign": (foreign, 1),
    "simulated": (simulated, 10),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="all by default")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--engines", help="such as builtin,sage; all that are found by default")
    parser.add_argument("--passes", help="such as variants, or none; all by default")
    arguments = parser.parse_args()
    settings: dict[str, object] = {"engines": arguments.engines.split(",")} if arguments.engines else {}
    if arguments.passes:
        settings["passes"] = [] if arguments.passes == "none" else arguments.passes.split(",")
    for name in arguments.parts or PARTS:
        print(f"\n== {name}")
        measure, seeds = PARTS[name]
        measure(arguments.seeds or seeds, settings)


if __name__ == "__main__":
    main()
