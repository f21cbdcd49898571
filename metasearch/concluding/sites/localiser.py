"""The probability of each site, from the likelihoods of all arrangements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides, peptidoform
from metasearch.chemistry.tolerance import Tolerance
from metasearch.concluding.sites.arrangements import Arrangements, as_peptides
from metasearch.concluding.sites.likelihood import IonModel, Observations
from metasearch.model.annotation import PHOSPHATE_LOSS, Annotation
from metasearch.model.spectra import Spectra

_BATCH_RESIDUES = 15_000
_TEMPERATURE = 1.5
"""Ions of one bond come and go together, so the likelihood overstates their evidence."""


class Matched(NamedTuple):
    """Peptides that are taken to be right, each with its precursor's charge and its row of the spectra."""

    peptides: Peptides
    charge: Array
    spectrum: Array


class Site(NamedTuple):
    modification: str
    residue: str
    """A letter, "N-term" or "C-term"."""
    position: int
    """In the peptide, from 1. A terminus has the position of its residue."""
    probability: float
    possible_sites: int
    alternatives: str = ""
    """The other likely sites of this modification, as in `T5:0.21;S9:0.02`."""
    determining_ions: str = ""
    """Peaks that this arrangement explains, and the best one without this site does not, as in `b3;y7++`."""

    @property
    def named(self) -> str:
        return _named(self.residue, self.position)

    def rounded(self, digits: int) -> float:
        """The probability, rounded down so that no site passes a threshold by rounding. NaN if it was not scored."""
        return float(np.floor(self.probability * 10**digits + 1e-3) / 10**digits)


class Localised(NamedTuple):
    """The likeliest arrangement."""

    peptidoform: str
    sites: list[Site]


@dataclass(frozen=True)
class Localiser:
    spectra: Spectra
    tolerance: Tolerance
    examples: Matched
    """What the model of the ions learns from."""

    def localise(self, many: Sequence[Arrangements], charge: Array, spectrum: Array) -> list[Localised]:
        found = {}
        for batch in _batches(many):
            counts = [len(many[row]) for row in batch]
            peptides = as_peptides([many[row] for row in batch])
            observed = self._observe(
                Matched(peptides, *(np.repeat(each[batch], counts) for each in (charge, spectrum)))
            )
            scores = self._model.log_likelihoods(observed) / _TEMPERATURE
            explained = _ExplainedPeaks(observed.annotation, len(peptides))
            for row, start in zip(batch, np.cumsum(counts) - counts, strict=True):
                found[row] = _likeliest(many[row], scores[start : start + len(many[row])], explained, start)
        return [found.get(row) or _as_given(each) for row, each in enumerate(many)]

    @cached_property
    def _model(self) -> IonModel:
        return IonModel.fit(self._observe(self.examples), self.tolerance)

    def _observe(self, matched: Matched) -> Observations:
        rows, own = np.unique(matched.spectrum, return_inverse=True)
        return Observations.of(matched.peptides, matched.charge, self.spectra.take(rows), own, self.tolerance)


def _batches(many: Sequence[Arrangements]) -> Iterator[list[int]]:
    """The positions of those that leave a choice, a few at a time, to bound the memory."""
    batch, residues = [], 0
    for row, each in enumerate(many):
        if len(each) > 1:
            batch.append(row)
            residues += len(each) * len(each.sequence)
        if residues > _BATCH_RESIDUES:
            yield batch
            batch, residues = [], 0
    if batch:
        yield batch


class _ExplainedPeaks:
    def __init__(self, annotation: Annotation, peptides: int) -> None:
        self._annotation = annotation
        self._ions = np.flatnonzero((annotation.peak >= 0) & (annotation.ions.variant <= PHOSPHATE_LOSS))
        self._starts = np.searchsorted(annotation.ions.peptide[self._ions], np.arange(peptides + 1))

    def only_by(self, peptide: int, rival: int) -> str:
        own, other = (self._ions[self._starts[each] : self._starts[each + 1]] for each in (peptide, rival))
        peak = self._annotation.peak
        return ";".join(self._annotation.labels(own[(peak[own, None] != peak[other]).all(axis=1)]))


def _likeliest(arrangements: Arrangements, scores: Array, explained: _ExplainedPeaks, start: int) -> Localised:
    # Rounded, so that the given arrangement wins a tie whatever the order in which the terms were added.
    best = int(np.argmax((scores - scores[0]).round(6)))
    posterior = np.exp(scores - scores.max())
    posterior /= posterior.sum()
    sites = []
    for column, location in enumerate(arrangements.locations[best].tolist()):
        held = arrangements.holding(column)
        probability = posterior @ held
        site = _site(arrangements, column, location, float(probability[location]))
        if len(rivals := np.flatnonzero(~held[:, location])):
            others = [at for at in np.argsort(-probability, kind="stable") if not held[best, at]]
            likely = [at for at in others if at == others[0] or probability[at] >= 0.01]
            site = site._replace(
                alternatives=";".join(f"{_named(arrangements.site(at), at)}:{probability[at]:.2f}" for at in likely),
                determining_ions=explained.only_by(start + best, start + rivals[np.argmax(scores[rivals])]),
            )
        sites.append(site)
    return _localised(arrangements, best, sites)


def _as_given(arrangements: Arrangements) -> Localised:
    probability = 1.0 if arrangements.complete else np.nan
    located = enumerate(arrangements.locations[0].tolist())
    return _localised(arrangements, 0, [_site(arrangements, column, at, probability) for column, at in located])


def _localised(arrangements: Arrangements, row: int, sites: list[Site]) -> Localised:
    shifts = arrangements.shifts([row])[0].round(6).tolist()
    deltas = {at: shift for at, shift in enumerate(shifts[1:-1]) if shift}
    text = peptidoform(arrangements.sequence, deltas, shifts[0], shifts[-1])
    return Localised(text, sorted(sites, key=lambda site: site.position))


def _site(arrangements: Arrangements, column: int, location: int, probability: float) -> Site:
    position = min(max(location, 1), len(arrangements.sequence))
    name, possible = arrangements.moving[column].name, arrangements.possible_sites[column]
    return Site(name, arrangements.site(location), position, probability, possible)


def _named(site: str, position: int) -> str:
    return f"{site}{position}" if len(site) == 1 else site
