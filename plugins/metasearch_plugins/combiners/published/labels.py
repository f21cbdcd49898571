"""Labels that come from proteins, and the decoys that may be used while training."""

from pathlib import Path

import numpy as np

from metasearch.plugin import Array, Candidates, InputError, NotApplicable, Proteins, Training
from metasearch.plugin.supervision import find_proteins, read_accessions

FEWEST_EXAMPLES = 10

ProteinList = str | tuple[str, ...]
"""The path of a FASTA file or of a list of accessions, or the accessions themselves."""


def accessions_of(listed: ProteinList) -> tuple[str, ...]:
    return read_accessions(Path(listed).expanduser()) if isinstance(listed, str) else listed


def proteins_of(candidates: Candidates) -> Proteins:
    if candidates.proteins is None or not len(candidates.proteins):
        raise NotApplicable("the hits name no proteins; give the FASTA file with --fasta")
    return candidates.proteins


def named_proteins(accessions: tuple[str, ...], training: Training) -> Array:
    """A mask of the candidates' proteins."""
    mask, missing = find_proteins(accessions, proteins_of(training.candidates))
    if not mask.any():
        raise InputError(f"none of the listed proteins ({', '.join(accessions[:3])}) is among those that were searched")
    if missing:
        training.notify(f"{len(missing):,} of the listed proteins, such as {missing[0]}, were not found.")
    return mask


def rows_in(candidates: Candidates, proteins: Array) -> Array:
    """A mask of the rows whose peptide is in one of the proteins or in its decoy twin."""
    assert candidates.families is not None
    return candidates.families @ proteins.astype(np.int32) > 0


def working_decoys(candidates: Candidates) -> Array:
    """The spare set if there is one. If not, the training folds' own decoys: held-out rows are still not seen."""
    return candidates["is_spare_decoy"] if candidates["is_spare_decoy"].any() else candidates["is_decoy"]


def check_enough(right: Array) -> None:
    if right.sum() < FEWEST_EXAMPLES:
        raise NotApplicable(f"fewer than {FEWEST_EXAMPLES} matches belong to the proteins that are taken as present")


def wrong_examples(training: Training, right: Array, eligible: Array) -> Array:
    """The other targets, as in the papers. A database that holds little but the sample has too few of those."""
    candidates = training.candidates
    check_enough(right)
    wrong = eligible & ~right & ~candidates["is_decoy"]
    if wrong.sum() >= max(FEWEST_EXAMPLES, 0.1 * right.sum()):
        return wrong
    training.notify(
        "Few matches lie outside the proteins that are taken as present, so decoys serve as wrong examples."
    )
    return wrong | (eligible & working_decoys(candidates))
