"""The entrapment audit of each published method, in its safe form and as published.

python -m benchmarks.published_audit [--seeds 3] [--jobs N]
"""

import argparse
from dataclasses import replace
from typing import Any

import pandas as pd

from benchmarks.real_runs import inputs_of, quiet_context, real_runs
from metasearch.audit.estimate import estimate_error
from metasearch.audit.trials import run_trials
from metasearch.config.resources import Resources

RUNS = ("ups2-qtof", "hek293-hcd")
CLAIMED = 0.05
_PEPARML = {"combiner": "peparml", "engines": ["builtin", "sage"]}
_ADTREE = {"combiner": "adtree", "engines": ["builtin"], "search.ranks": 10}
_MUMAL = {"combiner": "mumal", "engines": ["builtin"], "fdr": CLAIMED}
FORMS: dict[str, dict[str, Any]] = {
    "peparml": _PEPARML,
    "peparml, split = spectrum": _PEPARML | {"options.combiner.peparml.split": "spectrum"},
    "peparml, split = none": _PEPARML | {"options.combiner.peparml.split": "none"},
    "adtree": _ADTREE,
    "adtree, published PHC and PCR": _ADTREE
    | {"features": ["sequest", "adtree", "spectrum-intensity", "protein-evidence-published"]},
    "mumal, max_updates = 200,000": _MUMAL | {"options.learner.network.max_updates": 200_000},
    "mumal, folds = 1": _MUMAL | {"options.combiner.mumal.folds": 1},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=Resources().jobs)
    arguments = parser.parse_args()
    runs = [run for run in real_runs() if run.name in RUNS]
    print(f"Peptides at a claimed {CLAIMED:.0%}: accepted, and estimated true error with its standard error")
    for form, settings in FORMS.items():
        counts = {}
        for run in runs:
            context = replace(quiet_context(run.settings | settings), resources=Resources(jobs=arguments.jobs))
            counts[run.name] = run_trials(*inputs_of(run), context, arguments.seeds).counts
        counts["pooled"] = pd.concat(counts.values())
        print(form, *(f"{name}: {_describe(table)}" for name, table in counts.items()), sep=" | ", flush=True)


def _describe(counts: pd.DataFrame) -> str:
    row = estimate_error(counts).set_index(["level", "claimed_fdr"]).loc["peptides", CLAIMED]
    return f"{row['accepted']:,.0f}, {row['estimated_error']:.1%} ± {row['standard_error']:.1%}"


if __name__ == "__main__":
    main()
