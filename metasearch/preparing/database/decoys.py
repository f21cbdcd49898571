"""The target and decoy database that the engines search."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metasearch.errors import InputError
from metasearch.model.database import DECOY, SPARE_DECOY, TARGET, Database
from metasearch.model.proteins import Proteins
from metasearch.model.settings import Settings
from metasearch.preparing.database.own_decoys import OUR_PREFIX, database_as_given
from metasearch.preparing.database.shuffling import SHORTEST_WITH_TWINS, shuffled_residues

_PREFIX = {DECOY: OUR_PREFIX, SPARE_DECOY: "DECOY2_"}
_SIZE_MISMATCH = 0.05
# In a database of more residues than this, the six-residue sequences that are not targets, and so can be decoys, have
# rare compositions and seldom match a spectrum.
_CROWDED = 5_000_000


def targets_only(proteins: Proteins, settings: Settings, notify: Callable[[str], None]) -> Proteins:
    """Return the proteins without any decoys that came with the FASTA, and tell the user if there were some."""
    given = database_as_given(proteins, settings.decoys.tag, notify)
    decoys = given.proteins.accessions[given.kind == DECOY]
    if len(decoys) == len(proteins):
        raise InputError(f"every protein in the FASTA is marked as a decoy (such as {decoys[0]}); give the targets")
    if len(decoys):
        notify(
            f"The FASTA already holds {len(decoys):,} decoys (such as {decoys[0]}). They are left out and new ones "
            "are made; `--decoys fasta` uses them instead."
        )
        return given.proteins.take(np.flatnonzero(given.kind == TARGET))
    return proteins


def build_database(
    proteins: Proteins, settings: Settings, notify: Callable[[str], None], spare: bool = False
) -> Database:
    """Return the targets with their decoys, which are made here or taken from the FASTA, as `settings.decoys` says.

    `spare` adds a second, independently shuffled set of decoys.
    """
    if settings.decoys.method == "fasta":
        database = _with_own_decoys(proteins, settings, notify)
    else:
        targets = targets_only(proteins, settings, notify)
        database = Database(targets, np.full(len(targets), TARGET, np.int8), np.arange(len(targets)), aligned=True)
        database = _add_decoys(database, DECOY, settings)
    _warn_of_short_peptides(database, settings, notify)
    return _add_decoys(database, SPARE_DECOY, settings) if spare else database


def _warn_of_short_peptides(database: Database, settings: Settings, notify: Callable[[str], None]) -> None:
    roomy = database.proteins.lengths[database.kind == TARGET].sum() <= _CROWDED
    shortest = SHORTEST_WITH_TWINS + (not (roomy and database.aligned and settings.search.specificity == "full"))
    if settings.search.min_length < shortest:
        notify(
            f"In this search, peptides of fewer than {shortest} residues have too few decoys like them, because many "
            f"of their shuffles are targets too, so their error is understated. Set search.min_length to {shortest}."
        )


def _add_decoys(database: Database, kind: int, settings: Settings) -> Database:
    rows = np.flatnonzero(database.kind == TARGET)
    targets = database.proteins if len(rows) == len(database.proteins) else database.proteins.take(rows)
    reverse = kind == DECOY and settings.decoys.method == "reverse"
    search, seed = settings.search, settings.seed * 4 + kind
    decoys = replace(
        targets,
        accessions=_PREFIX[kind] + targets.accessions,
        residues=shuffled_residues(targets, search.enzyme, seed, min_length=search.min_length, reverse=reverse),
    )
    return Database(
        Proteins.concatenate([database.proteins, decoys]),
        np.concatenate([database.kind, np.full(len(rows), kind, np.int8)]),
        np.concatenate([database.twin, rows]),
        database.aligned,
    )


def _with_own_decoys(proteins: Proteins, settings: Settings, notify: Callable[[str], None]) -> Database:
    database = database_as_given(proteins, settings.decoys.tag, notify)
    targets, decoys = (int(database.proteins.lengths[database.kind == kind].sum()) for kind in (TARGET, DECOY))
    if not decoys or not targets:
        raise InputError(
            f"`--decoys fasta` needs both targets and decoys, but the FASTA has no {'targets' if decoys else 'decoys'}."
            " Name their prefix or suffix with --decoy-tag"
        )
    if decoys < targets * (1 - _SIZE_MISMATCH):
        raise InputError(
            f"the FASTA's decoys have {decoys:,} residues against {targets:,} in its targets, so they would understate "
            "the error rate. Leave out `--decoys fasta` to have decoys made"
        )
    if decoys > targets * (1 + _SIZE_MISMATCH):
        notify("The FASTA holds more decoys than targets, so the error rate is overstated.")
    return database
