"""Checking what an engine returns, cutting it up for the cache, and putting it together again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides
from metasearch.errors import PluginError
from metasearch.model.hits import Hits, Score
from metasearch.scheduling.packing import Stored

_COLUMNS = {"spectrum": "int64", "charge": "int64", "rank": "int64", "peptidoform": "str"}
_OWN_DATABASE_COLUMNS = {"proteins": "str", "is_decoy": "bool"}
_SCORE_KINDS = ("higher", "lower", "evalue", "plain", "info")


def checked_hits(hits: object, name: str, charges: Array, own_database: bool) -> Hits:
    """Validate what an engine returned, and raise PluginError if it breaks the plugin contract.

    Returns the hits with only the declared columns, in fixed types, sorted by spectrum and rank.
    """

    def fail(fault: str) -> NoReturn:
        raise PluginError(f"the engine '{name}' {fault}")

    if not isinstance(hits, Hits) or not isinstance(hits.table, pd.DataFrame):
        fail(f"must return Hits that hold a DataFrame, not {type(getattr(hits, 'table', hits)).__name__}")
    scores = tuple(hits.scores) if isinstance(hits.scores, tuple | list) else ()
    if not scores or not all(isinstance(score, Score) and score.kind in _SCORE_KINDS for score in scores):
        fail(f"must declare its scores as a tuple of Score, of the kinds {', '.join(_SCORE_KINDS)}")
    if scores[0].kind in ("plain", "info"):
        fail(f"must put its main score first, and '{scores[0].name}' has no direction")
    names = [*_COLUMNS, *_OWN_DATABASE_COLUMNS, *(score.name for score in scores)]
    if len(set(names)) < len(names) or not hits.table.columns.is_unique:
        fail("gives two columns or scores the same name")
    types = _COLUMNS | (_OWN_DATABASE_COLUMNS if own_database else {}) | {score.name: "float64" for score in scores}
    given = hits.table if len(hits.table) else pd.DataFrame(columns=list(types))
    if missing := [column for column in types if column not in given]:
        fail(f"returned hits without the column {', '.join(missing)}")
    columns = {}
    for column, dtype in types.items():
        try:
            columns[column] = given[column].astype(dtype)
        except (ValueError, TypeError, OverflowError):
            fail(f"returned values in the column {column} that are not of the type {dtype}")
        if dtype != "float64" and given[column].isna().any():
            fail(f"left gaps in the column {column}")
    table = pd.DataFrame(columns)
    spectrum = table["spectrum"].to_numpy()
    if (outside := (spectrum < 0) | (spectrum >= len(charges))).any():
        fail(f"returned a hit for spectrum {spectrum[outside][0]}, but the job's rows are 0 to {len(charges) - 1}")
    if (wrong := table["charge"].to_numpy() != charges[spectrum]).any():
        fail(f"returned a hit for spectrum {spectrum[wrong][0]} with another charge than the one in job.charges")
    if (table["rank"] < 1).any():
        fail("must count ranks from 1")
    try:
        Peptides.parse(table["peptidoform"].drop_duplicates())
    except ValueError as error:
        fail(f"returned a peptidoform that cannot be read: {error}")
    return Hits(table.sort_values(["spectrum", "rank"], kind="stable", ignore_index=True), scores)


def split_by_piece(hits: Hits, positions: Sequence[Array]) -> list[Hits]:
    """Split one job's checked hits into a `Hits` for each piece, in which `spectrum` is a position in that piece.

    `positions` has an array for each piece, with the position in the piece of each spectrum that it gave to the job.
    """
    starts = np.cumsum([0, *map(len, positions)])
    edges = np.searchsorted(hits.table["spectrum"].to_numpy(), starts)
    tables = [hits.table.iloc[edges[i] : edges[i + 1]].reset_index(drop=True) for i in range(len(positions))]
    return [
        Hits(table.assign(spectrum=own[table["spectrum"].to_numpy() - start]), hits.scores)
        for table, own, start in zip(tables, positions, starts, strict=False)
    ]


@dataclass(frozen=True)
class StoredHits:
    """One engine's hits for the spectra of one block, in the pieces in which they were searched or imported."""

    pieces: Sequence[tuple[Array, Stored[Hits]]]
    """For each piece, the rows of the block that its spectra have, and its hits."""
    most: int
    """An upper bound on the number of hits."""
    ranks: int | None = None
    """How many hits to keep for each spectrum and charge when the pieces are joined. It is None unless the spectra were
    searched more than once."""

    def load(self) -> Hits:
        """Read all the pieces into one table, in which `spectrum` is a row of the block."""
        answers = [(rows, stored.load()) for rows, stored in self.pieces]
        # Skip empty pieces: an engine that reads its scores' names from its output may not know them all when it finds
        # nothing.
        filled = [(rows, hits) for rows, hits in answers if len(hits.table)] or answers[:1]
        scores = {score.name: score for _, hits in filled for score in hits.scores}
        tables = [hits.table.assign(spectrum=rows[hits.table["spectrum"].to_numpy()]) for rows, hits in filled]
        joined = Hits(pd.concat(tables, ignore_index=True), tuple(scores.values()))
        return reranked(joined, self.ranks) if self.ranks else joined


def reranked(hits: Hits, ranks: int) -> Hits:
    """Rank the hits of several searches of the same spectra together, by the main score, and keep the best `ranks`.

    Otherwise a hit's rank would reveal which part of the database it came from, such as the decoys.
    """
    table, main = hits.table, hits.scores[0]
    score = np.nan_to_num(main.oriented(table[main.name].to_numpy()), nan=-np.inf)
    form, texts = pd.factorize(table["peptidoform"])
    blind_tiebreak = pd.util.hash_array(texts.to_numpy(object))[form]
    order = np.lexsort((blind_tiebreak, table["rank"], -score, table["charge"], table["spectrum"]))
    table = table.take(order).drop_duplicates(["spectrum", "charge", "peptidoform"])
    table = table.assign(rank=table.groupby(["spectrum", "charge"]).cumcount() + 1)
    return Hits(table[table["rank"] <= ranks].reset_index(drop=True), hits.scores)
