"""The published combiners: their true error rate, and their sensitivity on samples of known proteins."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.real_runs import OPENMS_EXAMPLES, Inputs, real_run_with_settings
from benchmarks.scratch import cache_folder, new_folder
from benchmarks.searches import FIRST_SEED, audit, read_tsv, run_command, two_at_a_time
from benchmarks.tables import Table, percent_with_error
from metasearch.preparing.fasta import read_fasta
from metasearch.simulation.run import Recipe, simulate

_FLAGS_AS_PUBLISHED = {
    "peparml": ["--set=options.combiner.peparml.split=spectrum"],
    "adtree": ["--features=sequest,adtree,spectrum-intensity,protein-evidence-published"],
    "mude": ["--set=options.combiner.mude.folds=1"],
    "mumal": ["--set=options.combiner.mumal.folds=1", "--set=options.learner.network.max_updates=1000000000"],
}
_COMBINERS = ("vote", "supervised", "peparml", "peptideprophet", "mude", "mumal", "adtree", "decoy-guided")
_UPS_ENTRIES = 118
"""The human FASTA file begins with the UPS proteins and the contaminants."""


def published_error_rate() -> list[Table]:
    """Audit each published method in its safe form and as published."""
    rows = [
        [f"`{combiner}`", _pooled_error(combiner), _pooled_error(combiner, *flags)]
        for combiner, flags in _FLAGS_AS_PUBLISHED.items()
    ]
    return [Table(["true error of peptides at a claimed 5%", "safe form", "as published"], rows)]


def published_sensitivity() -> list[Table]:
    """Run `metasearch evaluate` on three samples of known proteins."""
    samples = {"ups2-qtof": _evaluate_ups2(), "BSA": _evaluate_bsa(), "simulated": _evaluate_simulated()}
    labels = {"engine alone": "`builtin` alone"} | {combiner: f"`{combiner}`" for combiner in _COMBINERS}
    rows = [[label, *(f"{sample[method]:.2f}" for sample in samples.values())] for method, label in labels.items()]
    return [Table(["sensitivity at 10% true FDR", *samples], rows)]


def _pooled_error(combiner: str, *flags: str) -> str:
    usual = f"--combiner={combiner}", "--passes=none", "--fdr=0.05", "--set=search.ranks=10"
    inputs = [real_run_with_settings(name) for name in ("ups2-qtof", "hek293-hcd")]
    folders = two_at_a_time([partial(audit, each, 2, *usual, *flags) for each in inputs])
    runs = pd.concat(read_tsv(folder / "audit.tsv") for folder in folders)
    runs = runs.query("level == 'peptides' and claimed_fdr == 0.05")
    weights = runs["accepted"] / runs["accepted"].sum()
    standard_error = np.sqrt(((weights * runs["standard_error"]) ** 2).sum())
    return percent_with_error((weights * runs["estimated_error"]).sum(), standard_error)


def _evaluate(inputs: Inputs, known: Sequence[str], engines: str) -> pd.Series:
    """Return the sensitivity of each combiner on all these engines, and of `builtin` alone."""
    (known_file := new_folder() / "known.txt").write_text("\n".join(known))
    flags = f"--known={known_file}", f"--engines={engines}", f"--seed={FIRST_SEED}", f"--cache-dir={cache_folder()}"
    variants = (f"--variant={combiner}" for combiner in _COMBINERS)
    metrics = read_tsv(run_command("evaluate", *inputs.arguments(), *flags, "--trials=1", *variants) / "metrics.tsv")
    return metrics.query("method != 'engine alone' or engines == 'builtin'").set_index("method")["sensitivity_true_10"]


def _evaluate_ups2() -> pd.Series:
    inputs = real_run_with_settings("ups2-qtof")
    inputs = replace(inputs, fixed_mods=("none",), variable_mods=("Carbamidomethyl@C", "Oxidation@M"))
    return _evaluate(inputs, read_fasta(inputs.fasta, print).accessions[:_UPS_ENTRIES], "comet,sage,builtin")


def _evaluate_bsa() -> pd.Series:
    """Evaluate OpenMS's example, whose FASTA file has the known proteins after those of Sorangium cellulosum."""
    fasta = OPENMS_EXAMPLES / "TOPPAS/data/BSA_Identification/18Protein_SoCe_Tr_detergents_trace.fasta"
    known = [accession for accession in read_fasta([fasta], print).accessions if "_SORC" not in accession]
    spectra = tuple(sorted(OPENMS_EXAMPLES.glob("BSA/BSA?.mzML")))
    return _evaluate(Inputs(spectra, (fasta,), "10ppm", "0.5Da", ("Carbamidomethyl@C",)), known, "sage,builtin")


def _evaluate_simulated() -> pd.Series:
    """Evaluate 18 proteins among 3,000, on an ion trap, with most spectra from outside the database."""
    run = simulate(Recipe(spectra=1500, proteins=3000, present_proteins=18, foreign_share=0.6, high_resolution=False))
    folder = new_folder()
    inputs = Inputs((run.write(folder),), (folder / "proteins.fasta",), "20ppm", "0.5Da", ("Carbamidomethyl@C",))
    return _evaluate(inputs, run.present, "comet,sage,builtin")
