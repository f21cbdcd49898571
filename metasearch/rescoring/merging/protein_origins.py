"""Which proteins each distinct sequence comes from, and so whether it is a target."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array, vstack

from metasearch.arrays import Array, ragged_ranges
from metasearch.chemistry.peptides import Peptides
from metasearch.model.database import DECOY, TARGET, Database
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.preparing.database.digestion import REQUIRED_TERMINI
from metasearch.preparing.database.mapping import Occurrences, enzymatic_termini, locate
from metasearch.preparing.database.own_decoys import OUR_PREFIX, detect_decoy_tag

UNPLACED = 99
"""The value in `ProteinOrigins.kind` for a sequence that is in no protein."""

NO_CLAIMS = pd.DataFrame(columns=["sequence", "proteins", "is_decoy"]).astype({"sequence": "int64", "is_decoy": "bool"})
EMPTY_DATABASE = Database(Proteins.from_strings([], []), np.zeros(0, np.int8), np.zeros(0, np.int64))


@dataclass(frozen=True)
class ProteinOrigins:
    """For a list of distinct peptide sequences, the proteins that each comes from and whether it is a target."""

    database: Database
    """The searched proteins, followed by any that only a result file names. The latter have no sequence."""
    kind: Array
    """For each sequence: TARGET, DECOY, SPARE_DECOY or UNPLACED."""
    in_targets: Array
    """For each sequence, whether it occurs anywhere in a target protein, at cleavage sites or not."""
    found: Occurrences
    """The places in the database where each sequence occurs and best fits the enzyme. If a target has one, decoys are
    omitted."""
    termini: Array
    """For each sequence, the most enzymatic termini (0 to 2) that it has at any place, or -1 if it is not in the
    database."""
    membership: csr_array
    """A boolean matrix with a row for each sequence and a column for each protein of `database`."""

    @classmethod
    def concatenate(cls, parts: Sequence["ProteinOrigins"]) -> "ProteinOrigins":
        """Join the parts' sequences, one part after another, and renumber their proteins to fit one shared database."""
        databases = list({id(part.database): part.database for part in reversed(parts)}.values())
        database = _one_database(databases)
        accessions = pd.Index(database.proteins.accessions)
        columns = {id(each): accessions.get_indexer(each.proteins.accessions) for each in databases}
        places, memberships, start = [], [], 0
        for part in parts:
            found, members, column = part.found, part.membership, columns[id(part.database)]
            places.append((found.peptide + start, column[found.protein], found.position))
            shape = members.shape[0], len(accessions)
            memberships.append(csr_array((members.data, column[members.indices], members.indptr), shape=shape))
            start += len(part.kind)
        kind, in_targets, termini = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("kind", "in_targets", "termini")
        )
        found = Occurrences(*map(np.concatenate, zip(*places, strict=True)))
        return cls(database, kind, in_targets, found, termini, vstack(memberships, format="csr"))

    def take(self, rows: Array) -> "ProteinOrigins":
        """Return the origins of only the sequences at these rows, which must be distinct."""
        first, after = (np.searchsorted(self.found.peptide, rows, side) for side in ("left", "right"))
        found = self.found.take(ragged_ranges(first, after - first)[0])
        found = replace(found, peptide=np.repeat(np.arange(len(rows)), after - first))
        return ProteinOrigins(
            self.database, self.kind[rows], self.in_targets[rows], found, self.termini[rows], self.membership[rows]
        )

    def accessions(self) -> pd.Series:
        """Return the accessions of each sequence's proteins, joined by ";"."""
        names = pa.array(self.database.proteins.accessions, pa.large_string()).take(self.membership.indices)
        lists = pa.LargeListArray.from_arrays(self.membership.indptr.astype(np.int64), names)
        return pd.Series(pc.binary_join(lists, pa.scalar(";", pa.large_string())), dtype="str")


def trace_origins(
    sequences: Peptides, database: Database | None, claims: pd.DataFrame, search: SearchSettings, tag: str | None
) -> ProteinOrigins:
    """Find each sequence in the database, and decide whether it is a target or a decoy.

    `claims` has the columns sequence, proteins and is_decoy, as result files state them. It is used only for sequences
    that are not in the database.
    """
    database = database or EMPTY_DATABASE
    count = len(sequences)
    kind, best_termini, in_targets = (
        np.full(count, UNPLACED, np.int8),
        np.full(count, -1, np.int8),
        np.zeros(count, "?"),
    )
    found = Occurrences(*np.zeros((3, 0), np.int64))
    if len(database.proteins):
        found = locate(sequences, database.proteins)
        termini = enzymatic_termini(found, sequences.lengths, database.proteins, search.enzyme)
        kinds = database.kind[found.protein]
        in_targets[found.peptide[kinds == TARGET]] = True
        np.maximum.at(best_termini, found.peptide, termini)
        plausible = termini >= np.minimum(best_termini[found.peptide], REQUIRED_TERMINI[search.specificity])
        np.minimum.at(kind, found.peptide[plausible], kinds[plausible])
        found = found.take(plausible & (kinds == kind[found.peptide]))

    claims = claims[kind[claims["sequence"]] == UNPLACED]
    np.minimum.at(kind, claims["sequence"].to_numpy(), np.where(claims["is_decoy"], DECOY, TARGET).astype(np.int8))
    claims = claims[claims["is_decoy"] == (kind[claims["sequence"]] == DECOY)]
    database, claimed_rows, claimed_proteins = with_named_proteins(database, claims, tag)
    pairs = np.concatenate([found.peptide, claimed_rows]), np.concatenate([found.protein, claimed_proteins])
    membership = csr_array((np.ones(len(pairs[0]), np.bool_), pairs), shape=(count, len(database.proteins)))
    return ProteinOrigins(database, kind, in_targets, found, best_termini, membership)


def with_named_proteins(database: Database, claims: pd.DataFrame, tag: str | None) -> tuple[Database, Array, Array]:
    if claims.empty:
        return database, np.zeros(0, np.int64), np.zeros(0, np.int64)
    pairs = claims.drop_duplicates()
    pairs = pairs.assign(proteins=pairs["proteins"].fillna("").str.split(";")).explode("proteins")
    pairs = pairs[pairs["proteins"] != ""]
    name_of_pair, names = pd.factorize(pairs["proteins"])
    decoy_tag = detect_decoy_tag(names, tag)
    twin_names = np.array([decoy_tag.strip(name) if decoy_tag else name for name in names], object)[name_of_pair]
    is_decoy, accessions = pairs["is_decoy"].to_numpy(bool), pairs["proteins"].to_numpy(object)
    tagged = accessions != twin_names
    # A separate decoy search may use the targets' accessions, so its decoys get our prefix. A target peptide that is
    # also in a decoy protein does not list that protein.
    accessions = np.where(is_decoy & ~tagged, OUR_PREFIX + accessions, accessions)
    kept = is_decoy | ~tagged
    named = pd.DataFrame({"accession": accessions, "twin": twin_names, "is_decoy": is_decoy})[kept]
    new = named.drop_duplicates("accession")
    new = new[_rows_of(new["accession"], database) < 0].sort_values("accession")
    if len(new):
        index = pd.Index([*database.proteins.accessions, *new["accession"]])
        database = Database(
            Proteins.concatenate(
                [database.proteins, Proteins.from_strings(new["accession"].tolist(), [""] * len(new))]
            ),
            np.concatenate([database.kind, np.where(new["is_decoy"], DECOY, TARGET).astype(np.int8)]),
            np.concatenate([database.twin, index.get_indexer(new["twin"])]),
            database.aligned,
        )
    return database, pairs["sequence"].to_numpy(np.int64)[kept], _rows_of(named["accession"], database)


def _rows_of(accessions: pd.Series, database: Database) -> Array:
    """The row of each accession in the database, or -1."""
    return pd.Index(database.proteins.accessions, object).get_indexer(pd.Index(accessions, object))


def _one_database(databases: Sequence[Database]) -> Database:
    """Return a database with the proteins of all of these.

    They differ only when results were imported, since those may name further proteins, and may lack decoys.
    """
    whole = databases[0]
    for other in databases[1:]:
        new = np.flatnonzero(~pd.Index(other.proteins.accessions).isin(whole.proteins.accessions))
        if len(new):
            proteins = Proteins.concatenate([whole.proteins, other.proteins.take(new)])
            twin = pd.Index(proteins.accessions).get_indexer(other.proteins.accessions[other.twin[new]])
            twin[other.twin[new] < 0] = -1
            kind = np.concatenate([whole.kind, other.kind[new]])
            whole = replace(whole, proteins=proteins, kind=kind, twin=np.concatenate([whole.twin, twin]))
    return whole
