"""Makes the figures of docs/benchmarks.md, section by section. Each one's output is also kept in benchmarks/work.

python -m benchmarks [SECTION ...]
"""

import argparse
import subprocess
import sys
import time

from benchmarks.real_runs import WORK, data_folder

SECTIONS = {
    "whole-proteome": ["passes whole"],
    "later-passes": ["passes gain rival moved mixed ms1 answers"],
    "several-engines": ["engine_sets"],
    "first-search": [
        "identifications rivals --seeds 3",
        "identifications ablation separate-decoys no-settings --engines builtin --seeds 3",
        "identifications useless-engine --engines builtin,sage --seeds 2",
    ],
    "error-rate": [
        "passes entrapment --first-seed 11 --seeds 7 --runs jurkat-whole",
        "passes entrapment --first-seed 11 --runs hek293-whole,low-input-whole",
        "error_rate entrapment --engines builtin,sage,comet,tandem --seeds 4",
        "error_rate entrapment --engines builtin --seeds 6",
        "error_rate foreign simulated --engines builtin",
        "scale audit",
    ],
    "small-samples": ["small_samples bands", "small_samples blanks --seeds 5"],
    "protein-groups": ["protein_groups --seeds 2"],
    "forms": ["forms"],
    "sites": ["sites"],
    "amounts": ["quantities ratios mixed openms alignment"],
    "reporter-ions": ["compression", "reporters"],
    "fitted-models": ["fragment_model similarity foreign", "retention"],
    "published-methods": ["published_audit", "published_claims --trials 1", "fingerprints accuracy significance"],
    "speed": ["speed start whole pin", "start", "quantities samples"],
    "large-experiments": ["scale copies engines cluster million"],
}


def make(section: str) -> bool:
    """A benchmark that fails does not stop the others, which take hours."""
    succeeded = True
    with (WORK / f"{section}.txt").open("w", buffering=1) as kept:
        for command in SECTIONS[section]:
            started = time.monotonic()
            arguments = [sys.executable, "-u", "-m", *f"benchmarks.{command}".split()]
            with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
                for line in process.stdout or ():
                    kept.write(line)
                    print(line, end="", flush=True)
            ending = "FAILED" if process.returncode else "done"
            for stream in kept, sys.stdout:
                print(f"-- {command}: {ending} after {time.monotonic() - started:.0f} s", file=stream, flush=True)
            succeeded &= not process.returncode
    return succeeded


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    sections = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}")
    data_folder()
    WORK.mkdir(exist_ok=True)
    if failed := [name for name in sections if not make(name)]:
        sys.exit(f"These failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
