"""What the first start adds, and what busy cores and many files cost. Run it on an idle machine.

python -m benchmarks.start [first] [busy] [files]
"""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import joblib

import metasearch
from benchmarks.cost import METASEARCH, cost_of
from benchmarks.parts import run_parts
from metasearch.simulation.run import Recipe, simulate

SAMPLE = Path(__file__).parents[1] / "sample_data"
TOLERANCES = ("--precursor-tol", "20ppm", "--fragment-tol", "0.02Da")


def run_seconds(spectra: Path, *flags: object) -> float:
    inputs = spectra, "--fasta", spectra.with_name("proteins.fasta")
    return cost_of(*METASEARCH, "run", *inputs, "--engines", "builtin", "--no-cache", *flags).seconds


def first() -> None:
    for jobs in sorted({1, joblib.cpu_count()}):
        with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
            cold, warm = (run_seconds(SAMPLE / "spectra.mgf.gz", "--jobs", jobs) for _ in range(2))
        print(f"--jobs {jobs}: first start {cold:.1f} s, second {warm:.1f} s; it adds {cold - warm:.1f} s", flush=True)


def busy() -> None:
    """Beside a loop on every core, a stage that keeps to its threads takes at most twice as long."""
    with tempfile.TemporaryDirectory() as folder:
        simulate(Recipe(spectra=18_000)).write(Path(folder), compress=False)

        def timings() -> dict[str, float]:
            settings = {"engines": ["builtin"], "passes": [], "options.learner.blend.fewest_for_trees": 100}
            resources = metasearch.Resources(jobs=1, cache=False)
            files = Path(folder, "spectra.mgf"), Path(folder, "proteins.fasta")
            return dict(metasearch.search(*files, settings=settings, resources=resources).summary["timings"])

        _, idle = timings(), timings()
        with ExitStack() as stack:
            for _ in range(joblib.cpu_count()):
                stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
            beside = timings()
    for stage, seconds in idle.items():
        print(f"{stage}: idle {seconds:.2f} s, busy {beside[stage]:.2f} s; ratio {beside[stage] / seconds:.1f}")


def files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        simulate(Recipe(spectra=4000)).write(Path(folder), compress=False)
        whole = Path(folder, "spectra.mgf")
        spectra = [f"BEGIN IONS{each}" for each in whole.read_text(encoding="utf-8").split("BEGIN IONS")[1:]]
        (many := Path(folder, "many")).mkdir()
        for number in range(0, len(spectra), 2):
            (many / f"{number}.mgf").write_text("".join(spectra[number : number + 2]), encoding="utf-8")
        one, each = run_seconds(whole, *TOLERANCES), run_seconds(many, *TOLERANCES)
    print(f"{len(spectra):,} spectra in one file {one:.1f} s, two to a file {each:.1f} s; ratio {each / one:.1f}")


if __name__ == "__main__":
    run_parts(__doc__, first, busy, files)
