"""Protein groups beside picked-group-fdr, from the same PSMs: jurkat-hcd against human-whole, with entrapment.

python -m benchmarks.protein_groups [--seeds 3]
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers import worker
from benchmarks.real_runs import FIRST_SEED, data_folder, identify, inputs_of, jurkat, quiet_context
from metasearch.chemistry.enzyme import Enzyme
from metasearch.model.proteins import Proteins
from metasearch.model.results import Results
from metasearch.passes.calibration import probability
from metasearch.preparing.database.entrapment import SUFFIX
from metasearch.preparing.database.shuffling import shuffled_residues
from metasearch.preparing.fasta import read_fasta
from metasearch.workflows.audit.counting import count_entrapped_groups

RATES = (0.01, 0.05)
_ISOFORM = "-made-up"
_SHARE_WITH_ISOFORMS, _SHORTEST_WITH_ISOFORMS = 0.4, 150


def with_isoforms(proteins: Proteins, rng: np.random.Generator) -> Proteins:
    """Some proteins get one or two isoforms that are not in the sample: cut short, or with a stretch left out or
    replaced by a new one."""
    named = {}
    for accession, sequence in zip(proteins.accessions, proteins.sequences(), strict=True):
        if len(sequence) < _SHORTEST_WITH_ISOFORMS or rng.random() > _SHARE_WITH_ISOFORMS:
            continue
        for number in range(rng.integers(1, 3)):
            size = rng.integers(20, 100)
            start = rng.integers(1, len(sequence) - size)
            new = "".join(rng.choice(list(sequence), size))
            rest = ("", sequence[start + size :], new + sequence[start + size :])[rng.integers(3)]
            named[f"{accession}{_ISOFORM}{number}"] = sequence[:start] + rest
    return Proteins.concatenate([proteins, Proteins.from_strings(list(named), named.values())])


def with_copies(proteins: Proteins, seed: int) -> Proteins:
    """Each protein's entrapment copy is a protein of its own."""
    residues = shuffled_residues(proteins, Enzyme.parse("trypsin"), seed * 4 + 3)
    return Proteins.concatenate(
        [proteins, Proteins(proteins.accessions + SUFFIX, proteins.descriptions, residues, proteins.offsets)]
    )


def their_groups(results: Results) -> pd.DataFrame:
    """It gets error probabilities from the scores, since the column `pep` has ties."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "peptides.csv"
        results.peptides[["peptide", "proteins"]].assign(pep=probability(-results.peptides["score"].to_numpy())).to_csv(
            path
        )
        subprocess.run([*worker("picked-group-fdr", "picked_group_worker.py"), path], check=True, capture_output=True)
        return pd.read_csv(path)


def counted(groups: pd.DataFrame, originals: Proteins) -> pd.DataFrame:
    """`only_isoforms` are the groups that name made-up isoforms and no real protein: errors that entrapment lacks."""
    counts = count_entrapped_groups(groups, originals, RATES)
    targets = groups[~groups["is_decoy"] & ~groups["protein_group"].str.contains(SUFFIX)]
    false = targets[[all(_ISOFORM in name for name in group.split(";")) for group in targets["protein_group"]]]
    return counts.assign(only_isoforms=[(false["q_value"] <= rate).sum() for rate in RATES])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    spectra, human = inputs_of(jurkat())[0], read_fasta([data_folder() / "extra/human-whole.fasta.gz"], print)
    rows = []
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.seeds):
        context = quiet_context(jurkat().settings | {"engines": ["builtin"], "seed": seed})
        for name, proteins in (
            ("human-whole", human),
            ("with isoforms", with_isoforms(human, np.random.default_rng(seed))),
        ):
            results = identify(spectra, with_copies(proteins, seed), context)
            for method, groups in (
                ("ours", results.proteins),
                ("picked-group-fdr", their_groups(results)),
            ):
                rows.append(counted(groups, proteins).assign(database=name, method=method))
    columns = ["accepted", "entrapped", "errors", "only_isoforms"]
    table = pd.concat(rows).groupby(["database", "claimed_fdr", "method"])[columns].mean()
    print(table.assign(true_error=100 * table["errors"] / table["accepted"]).round(2).to_string())


if __name__ == "__main__":
    main()
