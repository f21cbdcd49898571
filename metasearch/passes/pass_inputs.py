"""What a pass is shown, and the check of what it asks for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.errors import MetasearchError, PluginError
from metasearch.host.kinds.later_pass import Findings, Pass, Queries
from metasearch.model.search_settings import SearchSettings
from metasearch.notices import Notify
from metasearch.passes.best_matches import SHOWN, FoundSoFar
from metasearch.passes.rounds import PassSearch
from metasearch.preparing.database.digestion import REQUIRED_TERMINI
from metasearch.searching.database_parts import numbered_proteins


class PassInputs:
    """Calls a pass plugin with its `Findings`, in which nothing tells targets from decoys, and checks its answer."""

    def __init__(
        self,
        plugin: Pass,
        so_far: FoundSoFar,
        support: Array,
        search: PassSearch,
        notify: Notify,
        attach: Callable[[str, pd.DataFrame], None],
    ) -> None:
        """`support` has, for each protein of the search's database, the value that `protein_support` gives."""
        settings, database = search.settings, search.database
        self._plugin, self.search = plugin, search
        self._order = np.random.default_rng(settings.seed).permutation(len(database.proteins))
        shuffled = database.proteins.take(self._order)
        self._found = partial(
            Findings,
            spectra=search.spectra,
            explained=so_far.explained,
            matches=so_far.matches,
            proteins=numbered_proteins(shuffled.residues, shuffled.offsets),
            support=support[self._order],
            search=settings.search,
            widen=frozenset(settings.widen or ()),
            notify=notify,
            attach=attach,
        )

    def survey(self) -> Mapping[str, Any]:
        """Return what the plugin decides from a sample of the spectra. It is empty unless the plugin sets
        `by_block`."""
        # A plugin without `by_block` may predate `Pass.survey`, and use that name for something else.
        with self._blamed():
            return self._plugin.survey(self._found(try_out=self._try_out)) if self._plugin.by_block else {}

    def queries(self, surveyed: Mapping[str, Any]) -> list[Queries]:
        """Return the searches that the plugin asks for, given its survey. Their `proteins` are rows of the database."""
        found = self._found(try_out=self._try_out, surveyed=surveyed)
        with self._blamed():
            return self._checked(self._plugin.plan(found))

    def _try_out(self, asked: Sequence[Queries]) -> pd.DataFrame:
        evidence = self.search.once(self._checked(asked))
        return self.search.likely(evidence).table[SHOWN] if evidence else self._found.keywords["matches"].iloc[:0]

    def _checked(self, asked: Sequence[Queries]) -> list[Queries]:
        plugin, order = self._plugin, self._order
        if not isinstance(asked, Sequence) or not all(isinstance(each, Queries) for each in asked):
            raise PluginError(f"the pass '{plugin.name}' must return a list of Queries")
        for each in asked:
            if fault := _fault(each, self._found(try_out=self._try_out), plugin.further_peptides):
                raise PluginError(f"the pass '{plugin.name}' {fault}")
        kept = (each for each in asked if len(each.spectra))
        return [replace(each, proteins=None if each.proteins is None else order[each.proteins]) for each in kept]

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (MetasearchError, MemoryError, OSError):
            raise
        except Exception as error:
            raise PluginError(f"the pass '{self._plugin.name}' failed: {type(error).__name__}: {error}") from error


def _fault(queries: Queries, found: Findings, further: bool) -> str:
    def are_rows(rows: Array, count: int) -> bool:
        return (
            isinstance(rows, np.ndarray)
            and rows.ndim == 1
            and rows.dtype.kind in "iu"
            and bool(((rows >= 0) & (rows < count)).all())
        )

    if not are_rows(queries.spectra, len(found.spectra)):
        return "must give `spectra` as an array of rows of found.spectra"
    if queries.proteins is not None and not are_rows(queries.proteins, len(found.proteins)):
        return "must give `proteins` as an array of rows of found.proteins"
    if not further and (queries.precursor_mz is not None or queries.charge is not None):
        return "moves precursors or changes charges, so it must set further_peptides"
    if queries.precursor_mz is not None and np.shape(queries.precursor_mz) != queries.spectra.shape:
        return "must give one precursor_mz for each of its spectra"
    if queries.search.enzyme != found.search.enzyme:
        return "changes the enzyme, for which the decoys were made"
    if fixed := sorted(_widened(queries.search, found.search) - found.widen):
        return f"widens {' and '.join(fixed)}, which the user has fixed"
    return ""


def _widened(later: SearchSettings, first: SearchSettings) -> set[str]:
    grown = {
        "specificity": REQUIRED_TERMINI[later.specificity] < REQUIRED_TERMINI[first.specificity],
        "missed_cleavages": later.missed_cleavages > first.missed_cleavages,
        "variable_mods": not set(later.variable_mods) <= {*first.variable_mods, *first.fixed_mods},
    }
    return {key for key, wider in grown.items() if wider}
