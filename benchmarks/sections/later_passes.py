"""What the later passes add to the first search, with `builtin` alone and no settings."""

import numpy as np

import metasearch
from benchmarks.real_runs import real_run
from benchmarks.searches import accepted, accepted_counts, seeds, shared_search
from benchmarks.tables import Table, slashed
from metasearch.preparing.fasta import read_fasta

_HEADLINE_RUNS = ("jurkat-hcd", "hek293-hcd", "low-input")
_OTHER_RUNS = ("hek293-mzml", "long-gradient", "modified", "human-tmt6", "ups2-qtof", "ecoli-iontrap", "yeast-iontrap")
_RIVALS_MEASURED_APART = {
    "Comet + Percolator": ((5475, 5883), (343, 378), (215, 259)),
    "Comet + MS2Rescore": ((5569, 5874), (319, 378), (202, 262)),
    "Sage, wide + Percolator": ((5811, 6162), (433, 469), (234, 267)),
}
"""The peptides at 1% and 5% FDR in each of the headline runs."""


def headline() -> list[Table]:
    """Count the peptides of three runs beside those of other programs, as means over three seeds."""
    first = [[_first_search(name, seed) for seed in seeds(3)] for name in _HEADLINE_RUNS]
    whole = [[shared_search(real_run(name), seed) for seed in seeds(3)] for name in _HEADLINE_RUNS]
    first_counts, whole_counts = (
        np.array([accepted_counts(*(results.peptides for results in run)) for run in runs]) for runs in (first, whole)
    )
    gains = whole_counts / np.max(list(_RIVALS_MEASURED_APART.values()), axis=0) - 1
    rows = [[f"{rival} (measured apart)", *map(slashed, counts)] for rival, counts in _RIVALS_MEASURED_APART.items()]
    rows += [
        ["metasearch, first search only", *map(slashed, first_counts)],
        ["**metasearch**", *(f"**{slashed(counts)}**" for counts in whole_counts)],
        ["gain over the best of the other programs", *("{:.0%} / {:.0%}".format(*gain) for gain in gains)],
        ["added at 1%: new sequences / variants of found ones", *map(_added_peptides, whole)],
    ]
    return [Table(["peptides at 1% / 5% FDR", *_HEADLINE_RUNS], rows), _by_half(first[0], whole[0])]


def later_passes() -> list[Table]:
    """Count the peptides of the other real runs with and without the later passes, with one seed."""
    (seed,) = seeds(1)
    first = [len(accepted(_first_search(name, seed).peptides, 0.05)) for name in _OTHER_RUNS]
    whole = [len(accepted(shared_search(real_run(name), seed).peptides, 0.05)) for name in _OTHER_RUNS]
    return [Table(["peptides at 5% FDR", *_OTHER_RUNS], [["first search only", *first], ["with the passes", *whole]])]


def _first_search(name: str, seed: int) -> metasearch.Results:
    return shared_search(real_run(name), seed, passes=())


def _added_peptides(repeats: list[metasearch.Results]) -> str:
    later = [counts for results in repeats for name, counts in results.summary["passes"].items() if name != "first"]
    return slashed(sum(counts[key] for counts in later) / len(repeats) for key in ("new_peptides", "variant_peptides"))


def _by_half(first: list[metasearch.Results], whole: list[metasearch.Results]) -> Table:
    """Split jurkat-hcd's gain by protein, since the fragment model was fitted to every other protein of the FASTA."""
    accessions = read_fasta(real_run("jurkat-hcd").fasta, print).accessions

    def mean_count(repeats: list[metasearch.Results], half: np.ndarray) -> float:
        leading = [accepted(results.peptides, 0.01)["proteins"].str.split(";").str[0] for results in repeats]
        return np.mean([proteins.isin(half).sum() for proteins in leading])

    rows = []
    for label, half in ("was fitted to", accessions[::2]), ("never saw", accessions[1::2]):
        before, after = mean_count(first, half), mean_count(whole, half)
        rows.append([f"in proteins that the fragment model {label}", before, after, f"{after / before - 1:.0%}"])
    return Table(["jurkat-hcd's peptides at 1% FDR", "first search only", "with the passes", "gain"], rows)
