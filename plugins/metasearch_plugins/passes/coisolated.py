"""The peptides that were isolated together with the chosen one, or instead of it."""

import numpy as np
from pydantic import Field

from metasearch.plugin import (
    ISOTOPE_STEP,
    Array,
    Findings,
    NotApplicable,
    Pass,
    Peptides,
    PluginSettings,
    Queries,
    Tolerance,
)
from metasearch.plugin.ions import ion_mz
from metasearch_plugins.envelopes import precursors_seen
from metasearch_plugins.passes.affordable import affordable_proteins

_USUAL_HALF_WIDTH = 1.25
_TRIAL_HALF_WIDTH, _TRIAL_SPECTRA, _TRIAL_FORMS = 3.0, 1000, 2e5
_MOST_FORMS = 1.6e7
_ENOUGH_TO_JUDGE = 25
_WIDEST = 6.0
_SOFT_EDGE = 0.15
# An isotope peak may be inside the window while the monoisotopic one is below it.
_ISOTOPES_BELOW = 1.0
_PLAUSIBLE_SHARE = 0.06
_RANKS = 3
_WORTH_A_SEARCH_OF_ITS_OWN = 0.4
_OF_ENVELOPES = Tolerance(10, "ppm")
_LEAST_EXPLAINED = 0.02


class Coisolated(Pass):
    """Searches the whole isolation window, at every plausible charge, on the peaks that are still unexplained."""

    name = "coisolated"
    by_block = True
    by_default = True
    further_peptides = True

    class Settings(PluginSettings):
        window: float | None = Field(None, gt=0, le=2 * _WIDEST)
        """The isolation width in m/z, for spectra that state none. None: inferred."""
        charges: tuple[int, ...] | None = None
        """None: those that are common among the matches so far."""

    settings: Settings

    def survey(self, found: Findings) -> dict[str, tuple[float, float]]:
        unknown = _without_window(found)
        if self.settings.window or not len(unknown) or not _has_enough_explained(found):
            return {"window": ((self.settings.window or 2 * _USUAL_HALF_WIDTH) / 2,) * 2}
        return {"window": self._usual_window(found, unknown)}

    def plan(self, found: Findings) -> list[Queries]:
        if not _has_enough_explained(found):
            # With the main peptides' peaks all still there, a wide window finds mostly their relatives.
            raise NotApplicable("too few spectra are explained to look for further peptides in them")
        table = found.spectra.table
        stated, low, high = (table[name].to_numpy() for name in ("precursor_mz", "isolation_low", "isolation_high"))
        rows = np.flatnonzero(np.isfinite(stated))
        unknown, (below, above) = _without_window(found), found.surveyed["window"]
        low, high = np.maximum(low, stated - _WIDEST), np.minimum(high, stated + _WIDEST)
        low[unknown], high[unknown] = stated[unknown] - below, stated[unknown] + above
        charges = self.settings.charges or _plausible_charges(found.matches["charge"].to_numpy())
        # A search has one tolerance, so windows of much the same width go together.
        width_class = np.ceil(np.log(np.maximum(high[rows] - low[rows], 0.5)) / np.log(1.5))
        groups = [rows[width_class == each] for each in np.unique(width_class)]
        proteins = affordable_proteins(found, found.search, _MOST_FORMS, or_all=True)
        windows = [
            _window_queries(found, own, low[own], high[own], charge, *scope)
            for scope in _scopes(found, proteins)
            for own in groups
            for charge in charges
        ]
        return [*windows, *_envelope_queries(found, proteins)]

    def _usual_window(self, found: Findings, rows: Array) -> tuple[float, float]:
        """How far the window reaches below and above the stated precursor, from where doubly charged matches lie."""
        sample = rows[:: -(-len(rows) // _TRIAL_SPECTRA)]
        stated = found.spectra.table["precursor_mz"].to_numpy()
        search = found.search.model_copy(
            update={"precursor_tol": Tolerance(2 * _TRIAL_HALF_WIDTH, "Da"), "isotope_errors": (0,), "ranks": 1}
        )
        abundant = affordable_proteins(found, search, _TRIAL_FORMS)
        matches = found.try_out([Queries(spectra=sample, search=search, charge=2, proteins=abundant)])
        matches = matches[matches["probability"] > 0.9]
        if len(matches) < _ENOUGH_TO_JUDGE:
            return _USUAL_HALF_WIDTH, _USUAL_HALF_WIDTH
        offsets = ion_mz(Peptides.parse(matches["peptidoform"]).masses(), 2) - stated[matches["spectrum"]]
        lowest, highest = np.quantile(offsets, [0.03, 0.97])
        below, above = (max(round(float(each), 1), 0.35) for each in (-lowest - _ISOTOPES_BELOW / 2, highest))
        found.notify(
            f"The spectra state no isolation window. From {len(matches):,} co-isolated peptides it is taken to reach "
            f"{below:g} m/z below the precursor and {above:g} above."
        )
        return below, above


def _has_enough_explained(found: Findings) -> bool:
    return len(found.matches) >= max(_LEAST_EXPLAINED * len(found.spectra), 1)


def _without_window(found: Findings) -> Array:
    table = found.spectra.table
    return np.flatnonzero(np.isfinite(table["precursor_mz"]) & ~(table["isolation_high"] > table["isolation_low"]))


def _plausible_charges(seen: Array) -> list[int]:
    counts = np.bincount(seen, minlength=4)
    return [z for z in range(1, len(counts)) if z in (2, 3) or counts[z] > _PLAUSIBLE_SHARE * len(seen)]


def _scopes(found: Findings, proteins: Array | None) -> list[tuple[Array | None, int]]:
    """The proteins and the ranks of each search. A faint peptide is accepted only in a protein that is known, and it
    stands out among those alone. Elsewhere only the best match has a chance."""
    known, lengths = np.flatnonzero(found.support > 0), found.proteins.lengths
    if proteins is None and lengths[known].sum() < _WORTH_A_SEARCH_OF_ITS_OWN * lengths.sum():
        return [(known, _RANKS), (None, 1)]
    return [(proteins, _RANKS)]


def _envelope_queries(found: Findings, proteins: Array | None) -> list[Queries]:
    """Among all the peptides of a window, a faint one may not be one of the best few. At its own mass it is."""
    seen = precursors_seen(found.spectra)
    search = found.search.model_copy(update={"precursor_tol": _OF_ENVELOPES, "isotope_errors": (0,), "ranks": _RANKS})
    return [
        Queries(
            spectra=own["spectrum"].to_numpy(),
            search=search,
            precursor_mz=own["mz"].to_numpy(np.float64),
            charge=int(charge),
            proteins=proteins,
        )
        for charge, own in seen.groupby("charge")
    ]


def _window_queries(
    found: Findings, rows: Array, low: Array, high: Array, charge: int, proteins: Array | None, ranks: int
) -> Queries:
    low, high = low - _SOFT_EDGE - _ISOTOPES_BELOW * ISOTOPE_STEP / charge, high + _SOFT_EDGE
    tolerance = Tolerance(round(float((high - low).max()) * charge / 2, 2), "Da")
    search = found.search.model_copy(update={"precursor_tol": tolerance, "isotope_errors": (0,), "ranks": ranks})
    return Queries(spectra=rows, search=search, precursor_mz=(low + high) / 2, charge=charge, proteins=proteins)
