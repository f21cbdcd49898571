"""Does the error rate hold in gel bands and blanks? With `builtin` and the default passes.

python -m benchmarks.small_samples [bands] [blanks] [--seeds 10] [--first-seed 11]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.real_runs import identify, inputs_of, jurkat, quiet_context
from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides
from metasearch.model.evidence import Evidence
from metasearch.model.hits import Hits
from metasearch.model.spectra import Spectra
from metasearch.passes.choice import with_passes_settled
from metasearch.preparing.database.entrapment import with_entrapment
from metasearch.preparing.database.mapping import locate
from metasearch.preparing.fasta import read_fasta
from metasearch.workflows.audit.trials import judge
from metasearch.workflows.context import RunContext
from metasearch.workflows.gather import search_database
from metasearch.workflows.rescore import rescore

RATES = (0.01, 0.05)
_SAMPLES_PER_SEED = 20
_NOISE_SPECTRA = (0, 30, 300)
_BLANK_SPECTRA = (30, 100, 300, 1000)
_PEPTIDE_MASS_STEP = 1.0005


def context_of(seed: int) -> RunContext:
    context = quiet_context(jurkat().settings | {"engines": ["builtin"], "seed": seed})
    return replace(context, settings=with_passes_settled(context.settings, context.searcher()))


@cache
def accepted_in_whole_run() -> pd.DataFrame:
    psms = identify(*inputs_of(jurkat()), context_of(1)).psms
    return psms[(psms["q_value"] <= 0.01) & ~psms["is_decoy"]]


def spectra_by_protein() -> list[Array]:
    return [rows.to_numpy() for _, rows in accepted_in_whole_run().groupby("protein_group")["spectrum_row"]]


def noise(rng: np.random.Generator, count: int) -> Spectra:
    """Real spectra whose peaks have each been moved by some daltons."""
    spectra = inputs_of(jurkat())[0]
    taken = spectra.take(rng.choice(len(spectra), count, replace=False))
    mz = taken.mz + _PEPTIDE_MASS_STEP * rng.integers(-30, 31, len(taken.mz))
    return Spectra.build(
        taken.table.assign(spectrum_id="noise " + taken.table["spectrum_id"]), mz, taken.intensity, taken.offsets
    )


def part_of(evidence: Evidence, rows: Array) -> Evidence:
    """A spectrum's hits do not depend on the other spectra, so one search serves for many samples."""
    rows, hits = np.unique(rows), {}
    for name, own in evidence.hits.items():
        table = own.table[own.table["spectrum"].isin(rows)].reset_index(drop=True)
        hits[name] = Hits(table.assign(spectrum=np.searchsorted(rows, table["spectrum"])), own.scores)
    return replace(evidence, spectra=evidence.spectra.take(rows), hits=hits)


def bands(seed: int) -> Iterator[pd.DataFrame]:
    """The spectra of 1 to 30 proteins of jurkat-hcd, among noise, with entrapment. Every other sample favours abundant
    proteins."""
    (spectra, targets), context, rng = inputs_of(jurkat()), context_of(seed), np.random.default_rng(seed)
    both = Spectra.concatenate([spectra, noise(rng, 2000)])
    evidence = search_database(both, with_entrapment(targets, context.settings.search.enzyme, seed), context)
    proteins = spectra_by_protein()
    sizes = np.array([len(rows) for rows in proteins])
    for sample in range(_SAMPLES_PER_SEED):
        count = int(np.exp(rng.uniform(0, np.log(31))))
        chosen = rng.choice(len(proteins), count, replace=False, p=sizes / sizes.sum() if sample % 2 else None)
        background = rng.choice(np.arange(len(spectra), len(both)), rng.choice(_NOISE_SPECTRA), replace=False)
        rows = np.concatenate([background, *(proteins[at] for at in chosen)])
        yield judge(part_of(evidence, rows), targets, context).counts.assign(
            sample=sample, present=count, with_several_spectra=(sizes[chosen] > 1).sum()
        )


def blanks(seed: int) -> Iterator[pd.DataFrame]:
    """Noise against human proteins, and human spectra against the proteins of Pyrococcus that have none of their
    peptides. Whatever is accepted is wrong."""
    (spectra, human), context, rng = inputs_of(jurkat()), context_of(seed), np.random.default_rng(seed)
    foreign = read_fasta([jurkat().fasta.with_name("pyrococcus.fasta.gz")], print)
    conserved = locate(Peptides.parse(accepted_in_whole_run()["peptide"].drop_duplicates()), foreign).protein
    foreign = foreign.take(np.setdiff1d(np.arange(len(foreign)), conserved))
    for kind, given, proteins in ("noise", noise(rng, 3000), human), ("wrong species", spectra, foreign):
        evidence = search_database(given, proteins, context)
        for sample in range(_SAMPLES_PER_SEED // 2):
            rows = rng.choice(len(given), rng.choice(_BLANK_SPECTRA), replace=False)
            summary = rescore(part_of(evidence, rows), context, only_to_count=True).summary
            counts = zip(RATES, (summary["counts"], summary["counts_at_5_percent"]), strict=True)
            table = [(level, rate, count) for rate, own in counts for level, count in own.items()]
            yield (
                pd.DataFrame(table, columns=["level", "claimed_fdr", "accepted"])
                .eval("errors = accepted")
                .assign(sample=sample, kind=kind)
            )


def summarised(counts: pd.DataFrame) -> pd.DataFrame:
    """The claim is about the mean over samples of the share of errors, which is 0 where nothing is accepted."""
    counts = counts.assign(
        share=100 * counts["errors"] / counts["accepted"].clip(lower=1), answered=counts["accepted"] > 0
    )
    return counts.groupby([*counts.columns.intersection(["kind"]), "level", "claimed_fdr"]).agg(
        samples=("share", "size"),
        answered=("answered", "sum"),
        accepted=("accepted", "sum"),
        errors=("errors", "sum"),
        true_error=("share", "mean"),
        standard_error=("share", "sem"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["bands", "blanks"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=11, help="the test was tuned on seeds 1 to 10")
    arguments = parser.parse_args()
    for name in arguments.parts:
        part, seeds = {"bands": bands, "blanks": blanks}[name], range(arguments.seeds)
        counts = pd.concat([table for seed in seeds for table in part(arguments.first_seed + seed)])
        print(name, summarised(counts).round(2).to_string(), sep="\n", flush=True)
        if "present" in counts:
            drawn = counts.query("level == 'proteins' and claimed_fdr == 0.01")
            present, several = drawn[["present", "with_several_spectra"]].sum()
            print(f"{present} proteins were drawn, {several} of them with several spectra.")


if __name__ == "__main__":
    main()
