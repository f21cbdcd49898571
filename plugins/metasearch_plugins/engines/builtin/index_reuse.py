"""Recent indexes are kept, as a run searches the same proteins again and again: in jobs, and in later passes."""

import threading
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from metasearch.plugin import Array, Proteins, SearchSettings, digest
from metasearch_plugins.engines.builtin.index import PeptideIndex, build_index, list_forms, wanted_masses

_MOST_KEPT_FORMS, _MOST_KEPT_INDEXES = 20_000_000, 4  # 600 MB in all; a human proteome and its decoys take half
_LEAST_WANTED_SHARE, _MOSTLY_WANTED = 0.2, 0.6
_SAMPLED_PEPTIDES = 2000
_DECIDES_THE_FORMS = (
    "enzyme", "specificity", "missed_cleavages", "min_length", "max_length", "fixed_mods", "variable_mods",
    "max_variable_mods",
)  # fmt: skip


def is_worth_keeping(forms: int, matching: int) -> bool:
    """Whether to index all the forms, for later searches too, and not only those that match a precursor."""
    return _LEAST_WANTED_SHARE * forms <= matching and forms <= _MOST_KEPT_FORMS


class RecentIndexes:
    """The indexes that one command has built. It lives in the cache of the command's jobs."""

    def __init__(self) -> None:
        self.kept: list[tuple[list[object], Array, PeptideIndex]] = []
        self._deciding = threading.Lock()

    def index_for(
        self, proteins: Proteins, search: SearchSettings, low: Array, high: Array, pool: Executor
    ) -> PeptideIndex:
        """An index of at least the forms within the mass windows. Which others it holds changes no result."""
        settings = [getattr(search, name) for name in _DECIDES_THE_FORMS]
        with self._deciding:  # a job that needs the same index waits for it
            for made_with, offsets, index in self.kept:
                same_proteins = np.array_equal(offsets, proteins.offsets) and np.array_equal(
                    index.forms.residues, proteins.residues
                )
                if made_with == settings and same_proteins:
                    return index
            # The copy is the index's own, and is writable whatever the original, so the kernels are compiled once.
            proteins = replace(proteins, residues=np.array(proteins.residues))
            starts, lengths = digest(proteins, search)
            wanted, step = wanted_masses(low, high), len(starts) // _SAMPLED_PEPTIDES + 1
            everything, sample = np.ones_like(wanted), (starts[::step].copy(), lengths[::step].copy())
            needed, whole = (
                step * len(list_forms(proteins, *sample, search, each)[0]) for each in (wanted, everything)
            )
            if is_worth_keeping(whole, needed) and (_may_recur(search) or needed > _MOSTLY_WANTED * whole):
                self._make_room(whole)
                index = build_index(proteins, starts, lengths, search, everything, pool)
                self.kept.append((settings, np.array(proteins.offsets), index))
                return index
        return build_index(proteins, starts, lengths, search, wanted, pool)

    def _make_room(self, forms: int) -> None:
        """Drop the smallest indexes first, since they are the quickest to build again."""
        kept = self.kept
        kept.sort(key=lambda entry: -len(entry[-1].key))
        while len(kept) >= _MOST_KEPT_INDEXES or forms + sum(len(entry[-1].key) for entry in kept) > _MOST_KEPT_FORMS:
            kept.pop()


def _may_recur(search: SearchSettings) -> bool:
    """A narrow search for rare variants is made once, and its forms are many."""
    is_plain = search.specificity == "full" and search.missed_cleavages <= 2 and len(search.variable_mods) <= 1
    return is_plain or search.precursor_tol.daltons >= 1
