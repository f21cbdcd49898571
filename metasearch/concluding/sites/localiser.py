"""Computing the probability of each modification site from the likelihoods of all arrangements of the modifications."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metasearch.arrays import Array
from metasearch.chemistry.peptides import Peptides
from metasearch.chemistry.tolerance import Tolerance
from metasearch.concluding.sites.arrangements import Arrangements, as_peptides, as_text
from metasearch.concluding.sites.likelihood import IonModel, Observations
from metasearch.model.annotation import PHOSPHATE_LOSS, Annotation
from metasearch.model.spectra import Spectra

_BATCH_RESIDUES = 15_000
_CUT_THOUGH_BLOCKED = 0.003
_TEMPERATURE = 1.5
"""Log-likelihoods are divided by this. The ions of one bond tend to appear together, so treating them as independent
overstates their evidence."""


class Matched(NamedTuple):
    """Peptides that are assumed to be correct, each with its precursor's charge and the row of its spectrum."""

    peptides: Peptides
    charge: Array
    spectrum: Array


class Site(NamedTuple):
    """One localised modification of a peptide."""

    modification: str
    residue: str
    """The residue's letter, or "N-term" or "C-term"."""
    position: int
    """The position in the peptide, counted from 1. A terminus has the position of its residue."""
    probability: float
    possible_sites: int
    alternatives: str = ""
    """The other likely sites of this modification, as in `T5:0.21;S9:0.02`."""
    determining_ions: str = ""
    """The site-determining ions, as in `b3;y7++`: the peaks that this arrangement explains, and that the best
    arrangement without this site does not."""

    @property
    def named(self) -> str:
        return _named(self.residue, self.position)

    def rounded(self, digits: int) -> float:
        """Return the probability rounded down, so that no site passes a threshold by rounding. It is NaN if
        unscored."""
        return float(np.floor(self.probability * 10**digits + 1e-3) / 10**digits)


class Localised(NamedTuple):
    """The likeliest arrangement of a match's modifications, with the probability of each of its sites."""

    peptidoform: str
    sites: list[Site]
    form: int = 0
    """The position, in the match's list of `PossibleForm`s, of the one that this arrangement belongs to."""


class PossibleForm(NamedTuple):
    """One set of modifications that a match may have."""

    arrangements: Arrangements
    log_prior: float = 0.0
    cut_after: str = ""
    """The residues after which the enzyme cuts. It is empty if the peptide's C-terminus needs no cleavage: the peptide
    ends its protein, or the search is non-specific."""


@dataclass(frozen=True)
class Localiser:
    """Scores every arrangement of a match's modifications against its spectrum."""

    spectra: Spectra
    tolerance: Tolerance
    examples: Matched
    """The matches to which the model of the fragment ions (`IonModel`) is fitted."""

    def localise(self, many: Sequence[Sequence[PossibleForm]], charge: Array, spectrum: Array) -> list[Localised]:
        """Return the likeliest arrangement of each match.

        `many` lists the possible forms of each match, starting with the one that the search reported. `charge` and
        `spectrum` (a row of `spectra`) also have one entry for each match.
        """
        found, sizes = {}, [sum(len(form.arrangements) for form in forms) for forms in many]
        for batch in _batches(many, sizes):
            counts = [sizes[row] for row in batch]
            peptides = as_peptides([form.arrangements for row in batch for form in many[row]])
            observed = self._observe(
                Matched(peptides, *(np.repeat(each[batch], counts) for each in (charge, spectrum)))
            )
            scores = self._model.log_likelihoods(observed) / _TEMPERATURE
            explained = _ExplainedPeaks(observed.annotation, len(peptides))
            for row, start in zip(batch, np.cumsum(counts) - counts, strict=True):
                found[row] = _likeliest(many[row], scores[start : start + sizes[row]], explained, start)
        return [found.get(row) or _as_given(forms[0]) for row, forms in enumerate(many)]

    @cached_property
    def _model(self) -> IonModel:
        return IonModel.fit(self._observe(self.examples), self.tolerance)

    def _observe(self, matched: Matched) -> Observations:
        rows, own = np.unique(matched.spectrum, return_inverse=True)
        return Observations.of(matched.peptides, matched.charge, self.spectra.take(rows), own, self.tolerance)


def _batches(many: Sequence[Sequence[PossibleForm]], sizes: Sequence[int]) -> Iterator[list[int]]:
    """Yield the positions of the matches that have more than one arrangement, in small batches to limit memory."""
    batch, residues = [], 0
    for row, size in enumerate(sizes):
        if size > 1:
            batch.append(row)
            residues += size * len(many[row][0].arrangements.sequence)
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


def _likeliest(forms: Sequence[PossibleForm], scores: Array, explained: _ExplainedPeaks, start: int) -> Localised:
    is_blocked = np.concatenate([form.arrangements.blocking_the_cut(form.cut_after) for form in forms])
    priors = [np.full(len(form.arrangements), form.log_prior - np.log(len(form.arrangements))) for form in forms]
    scores = scores + np.concatenate(priors) + np.log(_CUT_THOUGH_BLOCKED) * is_blocked
    # Rounded, so that the given arrangement wins a tie whatever the order in which the terms were added.
    best, starts = int(np.argmax((scores - scores[0]).round(6))), np.cumsum([0, *map(len, priors)])
    number = int(np.searchsorted(starts, best, "right")) - 1
    posterior, arrangements, sites = np.exp(scores - scores.max()), forms[number].arrangements, []
    posterior /= posterior.sum()
    for column, location in enumerate(arrangements.locations[best - starts[number]].tolist()):
        held = np.vstack([form.arrangements.holding(arrangements.moving[column].mass) for form in forms])
        probability = posterior @ held
        site = _site(arrangements, column, location, float(probability[location]))
        if len(rivals := np.flatnonzero(~held[:, location])):
            others = [at for at in np.argsort(-probability, kind="stable") if not held[best, at] and held[:, at].any()]
            likely = [at for at in others if at == others[0] or probability[at] >= 0.01]
            site = site._replace(
                alternatives=";".join(f"{_named(arrangements.site(at), at)}:{probability[at]:.2f}" for at in likely),
                determining_ions=explained.only_by(start + best, start + rivals[np.argmax(scores[rivals])]),
            )
        sites.append(site)
    return _localised(forms[number], best - starts[number], sites)._replace(form=number)


def _as_given(form: PossibleForm) -> Localised:
    probability = 1.0 if form.arrangements.complete else np.nan
    located = enumerate(form.arrangements.locations[0].tolist())
    return _localised(form, 0, [_site(form.arrangements, column, at, probability) for column, at in located])


def _localised(form: PossibleForm, row: int, sites: list[Site]) -> Localised:
    """Return arrangement `row` of the form, with its sites sorted by position.

    The probability of a site that would have blocked the enzyme's cleavage is halved. Whatever the fragments say, such
    a site is more often something else of the same mass.
    """
    sequence = form.arrangements.sequence
    if form.arrangements.blocking_the_cut(form.cut_after)[row]:
        is_last = [site.position == len(sequence) and len(site.residue) == 1 for site in sites]
        sites = [
            site._replace(probability=site.probability / 2) if last else site
            for site, last in zip(sites, is_last, strict=True)
        ]
    return Localised(
        as_text(sequence, form.arrangements.shifts([row])[0]), sorted(sites, key=lambda site: site.position)
    )


def _site(arrangements: Arrangements, column: int, location: int, probability: float) -> Site:
    position = min(max(location, 1), len(arrangements.sequence))
    name, possible = arrangements.moving[column].name, arrangements.possible_sites[column]
    return Site(name, arrangements.site(location), position, probability, possible)


def _named(site: str, position: int) -> str:
    return f"{site}{position}" if len(site) == 1 else site
