"""Joining result files to the user's spectra, or else to each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import InputError
from metasearch.importing.keys import Pairing, pairings
from metasearch.importing.sources import Source
from metasearch.model.spectra import Spectra
from metasearch.notices import Notify
from metasearch.preparing.names import made_unique, run_name

_NEARLY_ALL = 0.9
_BEYOND_CHANCE = 5
_PLAINLY_UNRELATED = 0.3


def join_to_spectra(sources: Sequence[Source], spectra: Spectra, notify: Notify) -> list[Array]:
    """Return, for each result file, the row in `spectra` of each of its queries, or -1 for the few that fit none.

    A query is a spectrum as the result file describes it. Raises InputError if a file cannot be joined with confidence.
    """
    joined = []
    for source in sources:
        rows = np.full(len(source.queries), -1)
        for own, queries in _runs_of(source):
            best = _best_pairing(source, queries, spectra.table)
            if best is None or best.confirmed.sum() < _NEARLY_ALL * len(own) or not _convincing(best):
                raise _doubt(source, best, len(own), "the spectrum files")
            rows[own] = np.where(best.confirmed, best.rows, -1)
            left = len(own) - best.confirmed.sum()
            notify(_report(source, best, len(own)) + f" The other {left:,} do not fit and are left out." * bool(left))
        joined.append(rows)
    return joined


def join_to_each_other(sources: Sequence[Source], notify: Notify) -> tuple[Spectra, list[Array]]:
    """Work out which queries of the result files are the same spectrum, when the spectrum files are not given.

    Returns the spectra, and for each file the row of each of its queries. One engine's files define the runs: the
    engine whose files embed their spectra, or else the one with the file that answers the most spectra.
    """

    def precedence(number: int) -> tuple[bool, bool, int]:
        source = sources[number]
        return source.is_decoy_search, source.result.spectra is None, -len(source.queries)

    order = sorted(range(len(sources)), key=precedence)
    founder = sources[order[0]].result.engine
    order.sort(key=lambda number: (sources[number].is_decoy_search, sources[number].result.engine != founder))
    known, stated_runs = _KnownSpectra(), set[str]()
    joined = [np.full(len(source.queries), -1) for source in sources]
    for number in order:
        source, earlier = sources[number], known.table
        for own, queries in _runs_of(source):
            best = _best_pairing(source, queries, earlier) if len(earlier) else None
            paired = int((best.rows >= 0).sum()) if best else 0
            if best and best.confirmed.sum() >= _NEARLY_ALL * paired and _convincing(best):
                rows = np.where(best.confirmed, best.rows, -1)
                run = earlier["run"].iloc[rows[rows >= 0]].mode().iloc[0]
                rows[rows < 0] = known.add(queries[rows < 0], run)
                notify(
                    _report(source, best, len(own)) + " No earlier file has the others." * (not best.confirmed.all())
                )
            else:
                unrelated = not best or best.exact < max(_BEYOND_CHANCE, _PLAINLY_UNRELATED * paired)
                # Another engine's file that cannot be joined is most likely a mistake, unless it names another run.
                names_another_run = queries["run"].iloc[0] not in ("", *stated_runs) and "" not in stated_runs
                may_stand_alone = (source.result.engine == founder or names_another_run) and not source.is_decoy_search
                if not (unrelated and (may_stand_alone or len(own) < _BEYOND_CHANCE)):
                    raise _doubt(source, best, len(own), "the other result files")
                if len(earlier):
                    notify(
                        f"{source.path.name} shares no spectrum with the files before it, so it is a run of its own."
                    )
                rows = known.add_run(source, queries)
                stated_runs.add(queries["run"].iloc[0])
            joined[number][own] = rows
    return known.spectra(), joined


class _KnownSpectra:
    def __init__(self) -> None:
        self._parts = [Spectra.build(pd.DataFrame())]
        self.table = self._parts[0].table.assign(peptide_mz=np.nan)

    def add_run(self, source: Source, queries: pd.DataFrame) -> Array:
        wanted = queries["run"].iloc[0] or run_name(source.path.absolute().name)
        run = made_unique(pd.Series([*self.table["run"].unique(), wanted], dtype="str")).iloc[-1]
        embedded = source.result.spectra
        if embedded is not None and embedded.table["spectrum_id"].is_unique:
            rows = pd.Index(embedded.table["spectrum_id"]).get_indexer(queries["spectrum_id"])
            if (rows >= 0).all():
                rows += len(self.table)
                self._append(replace(embedded, table=embedded.table.assign(run=run)), np.nan)
                return rows
        return self.add(queries, run)

    def add(self, queries: pd.DataFrame, run: str) -> Array:
        rows = len(self.table) + np.arange(len(queries))
        self._append(Spectra.build(queries.assign(run=run)), queries["peptide_mz"].to_numpy())
        return rows

    def _append(self, spectra: Spectra, peptide_mz: Array | float) -> None:
        self._parts.append(spectra)
        self.table = pd.concat([self.table, spectra.table.assign(peptide_mz=peptide_mz)], ignore_index=True)

    def spectra(self) -> Spectra:
        """Return all the spectra, with their titles as ids where they have any.

        The titles are the user's own names, unlike an engine's query numbers.
        """
        spectra = Spectra.concatenate(self._parts)
        table = spectra.table
        titles = table["title"].str.strip()
        names = titles.where(titles != "", table["spectrum_id"]).groupby(table["run"]).transform(made_unique)
        return replace(spectra, table=table.assign(spectrum_id=names.astype("str")))


def _runs_of(source: Source) -> list[tuple[Array, pd.DataFrame]]:
    return [(own, source.queries.take(own)) for own in source.queries.groupby("run", sort=False).indices.values()]


def _best_pairing(source: Source, queries: pd.DataFrame, spectra: pd.DataFrame) -> Pairing | None:
    """Return the best way to pair the queries with the spectra, or None if there is none.

    Each run is tried by itself, and then all the runs together, since a search may have merged several.
    """
    runs = spectra.groupby("run", sort=False).indices
    name = queries["run"].iloc[0] or run_name(source.path.name)
    scopes = [runs[run] for run in sorted(runs, key=lambda run: run != name)] + [np.arange(len(spectra))] * (
        len(runs) > 1
    )
    found = []
    for scope in scopes:
        for each in pairings(queries, spectra.take(scope)):
            found.append(replace(each, rows=np.where(each.rows >= 0, scope[each.rows], -1)))
        if any(each.exact == len(queries) for each in found):
            break
    return max(found, key=lambda pairing: pairing.strength, default=None)


def _convincing(pairing: Pairing) -> bool:
    """Return whether enough pairs are confirmed to rule out chance. A few numbers and rough masses can agree by
    luck."""
    confirmed = int(pairing.confirmed.sum())
    return confirmed >= _BEYOND_CHANCE or (confirmed > 0 and (pairing.by_name or pairing.exact == confirmed))


def _report(source: Source, pairing: Pairing, total: int) -> str:
    return (
        f"{source.path.name}: {pairing.confirmed.sum():,} of {total:,} spectra joined by {pairing.description}, "
        "confirmed by precursor mass."
    )


def _doubt(source: Source, best: Pairing | None, total: int, other: str) -> InputError:
    tried = "no title, scan or position fits"
    if best:
        tried = (
            f"the best join, by {best.description}, gives the right precursor mass for {best.confirmed.sum():,} of them"
        )
    return InputError(
        f"its {total:,} spectra cannot be joined to {other} with confidence: {tried}. Check that all the files come "
        "from the same spectra, and give those with --spectra",
        source.path,
    )
