"""Working out which spectrum each query of a result file is.

Every way of naming a spectrum (title, id, scan number, position) is tried as a key, and the precursor masses decide.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.preparing.names import scans_in

_SHORTENED = "scan without its last two digits"
_EXACT_MZ = 0.02
_MOST_SHARING_A_KEY = 12
# Room for isotope errors, average masses, and the wide windows of low-resolution searches.
_ROUGH_DALTONS, _ROUGH_SHARE = 4.5, 0.001


@dataclass(frozen=True)
class Pairing:
    """The result of joining a result file's queries to the spectra by one key."""

    description: str
    rows: Array
    """For each query, the row of its spectrum, or -1 if it has none."""
    confirmed: Array
    """For each query, whether its precursor roughly agrees with that of its spectrum."""
    exact: int
    """The number of confirmed pairs whose precursor m/z agree within 0.02."""
    by_name: bool

    @property
    def strength(self) -> tuple[int, int]:
        """A sort key that is higher for a better pairing: more precursors that agree, and then fewer pairs in all."""
        return self.exact + int(self.confirmed.sum()), -int((self.rows >= 0).sum())


def pairings(queries: pd.DataFrame, spectra: pd.DataFrame) -> list[Pairing]:
    """Return the pairings that the keys give, best first. Among equals, those by name come before those by number."""
    found = []
    for description, by_name, own, theirs in _keys(queries, spectra):
        usable = np.flatnonzero(theirs != "" if by_name else theirs >= 0)
        rows = _look_up(own, _best_known_mz(queries), theirs.take(usable), _best_known_mz(spectra)[usable])
        if (rows >= 0).any():
            rows = np.where(rows >= 0, usable[rows], -1)
            found.append(_judged(description, rows, by_name, queries, spectra))
            if found[-1].exact == len(queries):
                break
    return sorted(found, key=lambda pairing: pairing.strength, reverse=True)


def _best_known_mz(table: pd.DataFrame) -> Array:
    return np.asarray(table["precursor_mz"].fillna(table.get("peptide_mz", np.nan)))


def _look_up(own: pd.Series, own_mz: Array, theirs: pd.Series, their_mz: Array) -> Array:
    """Return the position in `theirs` of each key in `own`, or -1.

    A scan may be listed with several precursors. The one with the nearest m/z is then chosen.
    """
    codes, distinct = pd.factorize(theirs)
    wanted = pd.Index(distinct).get_indexer(own)
    if len(distinct) == len(theirs):
        return np.asarray(wanted)
    # Ignore a key that very many spectra share, since one of their masses would fit by chance.
    wanted[np.bincount(codes)[wanted] > _MOST_SHARING_A_KEY] = -1
    left = pd.DataFrame({"key": wanted, "mz": np.nan_to_num(own_mz), "query": np.arange(len(own))}).sort_values(
        "mz", kind="stable"
    )
    right = pd.DataFrame({"key": codes, "mz": np.nan_to_num(their_mz), "row": np.arange(len(codes))}).sort_values(
        "mz", kind="stable"
    )
    nearest = pd.merge_asof(left, right, on="mz", by="key", direction="nearest").sort_values("query")
    return np.asarray(nearest["row"].fillna(-1), np.int64)


def _keys(queries: pd.DataFrame, spectra: pd.DataFrame) -> Iterator[tuple[str, bool, pd.Series, pd.Series]]:
    names = {"title": spectra["title"].str.strip(), "id": spectra["spectrum_id"]}
    for own_label, own in ("title", queries["title"]), ("id", queries["spectrum_id"].str.strip()):
        for label, theirs in names.items():
            yield own_label if label == own_label else f"{own_label} as {label}", True, own, theirs
    trimmed = queries["title"].str.replace(r"\.\d+\.\d+\.\d+$", "", regex=True).str.strip()
    yield "title without its .scan.scan.charge", True, trimmed, names["title"]

    numbers = {
        "scan": queries["scan"],
        # Some converters number a scan's precursors scan * 100 + 1, + 2 and so on.
        _SHORTENED: queries["scan"].where(queries["scan"] >= 100, -1) // 100,
        "the scan in the title": scans_in(queries["title"]),
        "index": queries["index"],
        "id": pd.to_numeric(queries["spectrum_id"].str.extract(r"(\d{1,15})$")[0]).fillna(-1).astype(np.int64),
    }
    order = pd.Series(np.arange(len(spectra)), spectra.index)
    references = {
        "scan": spectra["scan"],
        "the scan in the title": scans_in(spectra["title"]),
        "position from 0": spectra["index"],
        "position from 1": spectra["index"].where(spectra["index"] < 0, spectra["index"] + 1),
        "position among tandem spectra, from 0": order,
        "position among tandem spectra, from 1": order + 1,
        _SHORTENED: spectra["scan"].where(spectra["scan"] >= 100, -1) // 100,
        "scan plus one": spectra["scan"].where(spectra["scan"] < 0, spectra["scan"] + 1),
        "scan less one": spectra["scan"] - 1,
    }
    for own_label, own in numbers.items():
        for label, theirs in references.items() if (own >= 0).any() else ():
            if not own_label == label == _SHORTENED:
                yield own_label if label == own_label else f"{own_label} as {label}", False, own, theirs
    own, theirs = ((table["precursor_mz"] * 1e4).round().fillna(-1).astype(np.int64) for table in (queries, spectra))
    # Two runs share some precursors by chance, so this last resort is tried only if it pairs nearly every query.
    if own.isin(theirs[theirs >= 0]).mean() > 0.9:
        yield "precursor m/z", False, own, theirs


def _judged(description: str, rows: Array, by_name: bool, queries: pd.DataFrame, spectra: pd.DataFrame) -> Pairing:
    own, theirs = _best_known_mz(queries), _best_known_mz(spectra)[rows]
    room = _ROUGH_DALTONS / queries["charge"].clip(lower=1).to_numpy() + _ROUGH_SHARE * own
    near = (np.abs(own - theirs) <= room) | (np.abs(queries["peptide_mz"].to_numpy() - theirs) <= room)
    # If either side has no precursor mass, a pair is trusted only if it was joined by name.
    confirmed = (rows >= 0) & (near | (by_name & np.isnan(own - theirs)))
    return Pairing(description, rows, confirmed, int(np.sum(confirmed & (np.abs(own - theirs) <= _EXACT_MZ))), by_name)
