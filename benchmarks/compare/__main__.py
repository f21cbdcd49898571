"""Run two versions through the command line on the same inputs and seeds, and print how their results differ.

A version's results are kept in benchmarks/work/compare, so only what is new is searched.
"""

import argparse
import hashlib
import json
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from benchmarks.compare.cases import CASES, FOLDER, Case
from benchmarks.compare.figures import Difference, differing_tables, figures_of, paired_difference
from benchmarks.compare.versions import Version
from benchmarks.cost import cost_of


@dataclass(frozen=True)
class Search:
    version: Version
    case: Case
    seed: int
    flags: Sequence[str]

    @cached_property
    def arguments(self) -> list[str]:
        """Each search has one core, and several run side by side."""
        usual = "--engines", "builtin", "--seed", self.seed, "--jobs", 1, "--no-cache"
        return list(map(str, ("run", *self.case.inputs(self.seed), *usual, *self.flags)))

    @property
    def folder(self) -> Path:
        summary = hashlib.sha256(repr(self.arguments).encode()).hexdigest()[:8]
        return self.version.folder / f"{self.case.name}-{self.seed}-{summary}"

    @property
    def is_done(self) -> bool:
        return (self.folder / "cost.json").exists()

    def run(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        cost = cost_of(*self.version.command, *self.arguments, "-o", self.folder)
        shutil.rmtree(self.folder / "data")
        costs = {"processor seconds": cost.cpu_seconds, "peak memory, in MB": 1000 * cost.gigabytes}
        (self.folder / "cost.json").write_text(json.dumps(costs))
        print(f"{self.version.label}: {self.case.name}, seed {self.seed}: {cost.seconds:.0f} s", file=sys.stderr)


def run_all(searches: Sequence[Search]) -> None:
    left = {search.folder: search for search in searches if not search.is_done}
    with ThreadPoolExecutor(joblib.cpu_count()) as pool:
        try:
            list(pool.map(Search.run, left.values()))
        except subprocess.SubprocessError as failure:
            sys.exit(f"A search failed:\n{failure}")
        finally:
            pool.shutdown(cancel_futures=True)


def show(case: Case, base: Sequence[Search], new: Sequence[Search]) -> bool:
    """Print the figures of one case. Returns whether its tables are identical."""
    before, after = (pd.DataFrame([figures_of(case, each.folder) for each in own]) for own in (base, new))
    before, after = (own.reindex(columns=list(dict.fromkeys([*before, *after]))) for own in (before, after))
    rows = {name: paired_difference(before[name], after[name]) for name in before}
    for name in ("peptides at 1%", "groups at 1%") if case.kind == "small" else ():
        rows[f"{name}, worst seed"] = paired_difference(before[name], after[name], np.min)
    differing = set().union(*(differing_tables(old.folder, own.folder) for old, own in zip(base, new, strict=True)))
    verdict = f"these tables differ: {', '.join(sorted(differing))}" if differing else "the tables are identical"
    print(f"\n{case.name}, {len(base)} seeds: {verdict}")
    print(f"  {'':38}{'base':>10}{'new':>10}{'difference ± s.e.':>22}")
    for name, difference in rows.items():
        print(f"  {name:38}{_as_text(difference)}")
    return not differing


def _as_text(figure: Difference) -> str:
    digits = 0 if figure.base >= 1000 else 1 if figure.base >= 20 else 3
    change = f"{figure.new - figure.base:+,.{digits}f} ± {figure.standard_error:,.{digits}f}"
    return f"{figure.base:>10,.{digits}f}{figure.new:>10,.{digits}f}{change:>22}"


def main() -> None:
    names = [case.name for case in CASES]
    parser = argparse.ArgumentParser(prog="make compare", description=__doc__)
    parser.add_argument("base", help="a commit")
    parser.add_argument("--new", help="another commit; by default, the files as they are now")
    parser.add_argument("--cases", help=f"some of {', '.join(names)}, joined by commas; or `small`, or `all`")
    parser.add_argument("--seeds", type=int, help="by default two, and three for the small runs")
    parser.add_argument("--flags", default="", help="more flags for every search")
    given = parser.parse_args()
    wanted = set(given.cases.split(",")) if given.cases else {case.name for case in CASES if case.by_default}
    if unknown := wanted - {*names, "small", "all"}:
        parser.error(f"there is no case {min(unknown)}")
    started = time.monotonic()
    versions = [Version.of(commit, FOLDER) for commit in (given.base, given.new)]
    searches = {
        case: [
            [Search(each, case, seed + 1, shlex.split(given.flags)) for seed in range(given.seeds or case.seeds)]
            for each in versions
        ]
        for case in CASES
        if wanted & {case.name, case.kind, "all"}
    }
    run_all([search for sides in searches.values() for pair in zip(*sides, strict=True) for search in pair])
    print(f"base: {versions[0].label}; new: {versions[1].label}. Figures are means over the seeds.")
    identical = [show(case, *sides) for case, sides in searches.items()]
    verdict = "All tables are identical" if all(identical) else f"Tables differ in {identical.count(False)} cases"
    print(f"\n{verdict}. This took {(time.monotonic() - started) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
