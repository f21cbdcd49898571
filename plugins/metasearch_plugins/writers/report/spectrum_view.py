"""What the spectrum viewer draws for each match: peaks, their ions, the spectrum's other peptides, and sites."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from metasearch.plugin import Array, Peptides, Results, Spectra
from metasearch.plugin.annotation import PHOSPHATE_LOSS, annotate, intensity_ranks, spectrum_of_peaks
from metasearch.plugin.writing import ModificationNames

MOST_PEAKS, _MOST_WEAKER_IONS = 100, 40
_MOST_PEPTIDES = 6
_DETERMINING, _MAIN, _SATELLITE, _UNEXPLAINED = range(4)
_PEAK = np.dtype([("mz", "<f4"), ("mark", "<u2"), ("height", "u1")])


class SpectrumView:
    """`shown` are the matches that can be opened: some of `listed`, with its index."""

    def __init__(self, results: Results, listed: pd.DataFrame, shown: pd.DataFrame, all_peaks: bool = False) -> None:
        self._all_peaks = all_peaks
        self._results, self._names = results, ModificationNames(results.modifications)
        spectrum = listed["spectrum_row"][listed["spectrum_row"].isin(shown["spectrum_row"])]
        self._spectrum = shown["spectrum_row"].to_numpy()
        # A row for each peptide of each view, numbered from 0 with the match that was opened first.
        views = pd.DataFrame({"view": np.arange(len(shown)), "opened": shown.index, "spectrum": self._spectrum})
        best = spectrum[spectrum.groupby(spectrum).cumcount() < _MOST_PEPTIDES].rename("spectrum")
        drawn = pd.concat([views.assign(match=shown.index), views.merge(best.rename_axis("match").reset_index())])
        drawn = drawn.drop_duplicates(["view", "match"])
        drawn = drawn.take(np.lexsort((drawn["match"] != drawn["opened"], drawn["view"])))
        drawn = listed.loc[drawn["match"]].reset_index(drop=True).assign(view=drawn["view"].to_numpy())
        self._sites = _sites_by_row(results, drawn)
        given = enumerate(drawn["peptidoform"].tolist())
        forms = [self._sites[row][0].peptidoform if row in self._sites else form for row, form in given]
        self._drawn = drawn.assign(number=drawn.groupby("view").cumcount(), likeliest=pd.array(forms, "str"))
        self._opened = np.flatnonzero(self._drawn["number"] == 0).tolist()

    def site_summaries(self) -> list[str]:
        """For each match, such as `S3 0.98, T7 0.51`. A site without a rival is left out."""
        return [
            ", ".join(
                f"{site.named} {'not scored' if np.isnan(site.probability) else f'{_down(site.probability, 2):.2f}'}"
                for site in self._sites.get(row, ())
                if site.possible_sites > 1
            )
            for row in self._opened
        ]

    def data(self) -> dict[str, Any]:
        """For spectrum.js. All but `marks` lie beside the matches."""
        peptides: list[list[list[Any]]] = [[] for _ in self._opened]
        columns = ("view", "likeliest", "peptidoform", "charge", "q_value")
        for view, likeliest, given, charge, q_value in zip(
            *(self._drawn[name].tolist() for name in columns), strict=True
        ):
            # The first peptide's name is in the table already, unless another arrangement is drawn.
            is_named = peptides[view] or likeliest != given
            peptides[view].append([likeliest, *([self._names.spelled(likeliest), charge, q_value] if is_named else [])])
        sites = [
            [
                [site.modification, site.named, _down(site.probability, 3), site.alternatives, site.determining_ions]
                for site in self._sites.get(row, ())
                if site.possible_sites > 1
            ]
            for row in self._opened
        ]
        if not (self._results.has_peaks and self._opened):
            return {"peptides": peptides, "sites": sites, "peaks": [], "marks": []}
        spectra = self._results.spectra_at(self._spectrum)
        mark, marks = self._marks(spectra)
        role = np.array([_UNEXPLAINED, *(role for *_, role in marks)])[mark]
        kept = np.arange(len(mark)) if self._all_peaks else _worth_drawing(spectra, role)
        return {"peptides": peptides, "sites": sites, "peaks": _encoded(spectra, mark, kept), "marks": marks}

    def _marks(self, spectra: Spectra) -> tuple[Array, list[list[Any]]]:
        """For each peak, its mark's position from 1, or 0; and the marks, as [label, peptide's number, role]."""
        drawn, peptides = self._drawn, Peptides.parse(self._drawn["likeliest"])
        tolerance = [self._results.search_of(run).fragment_tol for run in drawn["run"].tolist()]
        found = annotate(peptides, drawn["charge"].to_numpy(), spectra, drawn["view"].to_numpy(), tolerance)
        is_main = found.ions.variant <= PHOSPHATE_LOSS
        ions = np.flatnonzero((found.peak >= 0) & (is_main | found.plain_is_seen))
        row, role = found.ions.peptide[ions], np.where(is_main[ions], _MAIN, _SATELLITE)
        parts = [getattr(found.ions, name)[ions] for name in ("series", "number", "charge", "variant")]
        kind = np.ravel_multi_index(parts, [int(part.max(initial=0)) + 1 for part in parts])
        _, example, kind = np.unique(kind, return_index=True, return_inverse=True)
        labels = found.labels(ions[example])
        kind_of = {label: number for number, label in enumerate(labels)}
        determining = [
            opened * len(labels) + kind_of[label]
            for opened in self._opened
            for site in self._sites.get(opened, ())
            for label in site.determining_ions.split(";")
            if label
        ]
        role[np.isin(row * len(labels) + kind, determining)] = _DETERMINING

        number = drawn["number"].to_numpy()[row]
        sizes = [3, int(number.max(initial=0)) + 1, max(len(labels), 1)]
        codes, mark_of_ion = np.unique(np.ravel_multi_index((role, number, kind), sizes), return_inverse=True)
        # A peak that several ions explain goes to the first by role, then by peptide, then in the order of the ions.
        order = np.lexsort((number, role))
        peaks, first = np.unique(found.peak[ions[order]], return_index=True)
        mark = np.zeros(len(spectra.mz), np.int64)
        mark[peaks] = mark_of_ion[order[first]] + 1
        return mark, [[labels[k], n, r] for r, n, k in np.transpose(np.unravel_index(codes, sizes)).tolist()]


def _sites_by_row(results: Results, drawn: pd.DataFrame) -> dict[int, list[Any]]:
    if results.sites is None or results.sites.empty:
        return {}
    keys = drawn[["candidate", "peptidoform"]].rename(columns={"peptidoform": "psm_peptidoform"})
    own = keys.reset_index(names="row").merge(results.sites[results.sites["candidate"].isin(keys["candidate"])])
    own["named"] = own["residue"].where(own["residue"].str.len() > 1, own["residue"] + own["position"].astype("str"))
    by_row: dict[int, list[Any]] = {}
    for site in own.astype(object).itertuples(index=False):
        by_row.setdefault(site.row, []).append(site)
    return by_row


def _down(probability: float, digits: int) -> float:
    """So that no site passes a threshold by rounding."""
    return float(np.floor(probability * 10**digits + 1e-3) / 10**digits)


def _worth_drawing(spectra: Spectra, role: Array) -> Array:
    """Each spectrum's strongest peaks, and some weaker ions."""
    owner, ranks = spectrum_of_peaks(spectra), intensity_ranks(spectra)
    weaker = np.flatnonzero((ranks >= MOST_PEAKS) & (role <= _MAIN))
    weaker = weaker[np.lexsort((ranks[weaker], role[weaker], owner[weaker]))]
    weaker = weaker[np.arange(len(weaker)) - np.searchsorted(owner[weaker], owner[weaker]) < _MOST_WEAKER_IONS]
    return np.sort(np.append(np.flatnonzero(ranks < MOST_PEAKS), weaker))


def _encoded(spectra: Spectra, mark: Array, kept: Array) -> list[str]:
    """For each spectrum, its peaks among `kept` as packed records, in base64."""
    owner, tallest = spectrum_of_peaks(spectra), np.full(len(spectra), 1e-30)
    np.maximum.at(tallest, owner, spectra.intensity.astype(np.float64))
    records = np.empty(len(kept), _PEAK)
    records["mz"], records["mark"] = spectra.mz[kept], mark[kept]
    records["height"] = np.sqrt(spectra.intensity[kept].clip(0) / tallest[owner[kept]]) * 255
    return [
        base64.b64encode(own.tobytes()).decode()
        for own in np.split(records, np.searchsorted(kept, spectra.offsets[1:-1]))
    ]
