"""Do further engines cost or gain peptides? Whole runs with the default passes, each set on the same searches.

python -m benchmarks.engine_sets [--seeds 3] [--first-seed 11]
"""

import argparse

import pandas as pd

from benchmarks.real_runs import FIRST_SEED, inputs_of, jurkat, quiet_context, real_runs
from metasearch.workflows.gather import gather_evidence
from metasearch.workflows.rescore import rescore

ENGINES = ("builtin", "sage", "comet", "tandem")
SETS = (ENGINES[:1], *((ENGINES[0], other) for other in ENGINES[1:]), ENGINES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments, rows = parser.parse_args(), []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
        for run in (*real_runs(), jurkat()):
            settings = run.settings | {"engines": ENGINES, "seed": seed}
            evidence, context = gather_evidence(*inputs_of(run), quiet_context(settings))
            for engines in SETS:
                summary = rescore(evidence.only(engines), context.changed(engines=engines), only_to_count=True).summary
                counts = (summary[key]["peptides"] for key in ("counts", "counts_at_5_percent"))
                rows.append((run.name, "+".join(engines), *counts))
                print(seed, *rows[-1], flush=True)
    table = pd.DataFrame(rows, columns=["run", "engines", "1%", "5%"])
    for rate in "1%", "5%":
        means = table.pivot_table(rate, "engines", "run", sort=False)
        print(f"\nPeptides at {rate}\n{means.assign(total=means.sum(axis=1)).round().to_string()}")


if __name__ == "__main__":
    main()
