"""Recognising false further peptides, which match only because a relative is in the spectrum.

A relative is a peptide from the same place in the protein, with another mass. In an isolation window of several
daltons, only the fragments confirm a peptide's mass. A longer or shorter form of the true peptide shares half of them,
and shuffled decoys do not account for that error.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from metasearch.arrays import Array, batches, ragged_ranges
from metasearch.chemistry.ions import SAME_SHIFT, breakage_of, fragment_ions, top_fragment_charge
from metasearch.chemistry.masses import residue_mask
from metasearch.chemistry.peptides import Peptides
from metasearch.model.candidates import Candidates
from metasearch.model.peak_axis import PeakAxis
from metasearch.rescoring.merging.merge import Merged
from metasearch.rescoring.merging.sequence_properties import first_places

_SITES_AWAY = (-2, -1, 1, 2)
_SHORTEST, _LONGEST = 6, 40
_MARGIN, _MORE_IONS = 1.05, 2
# Fragments crowd into a band of about this width around each whole mass.
_BAND = 0.25
_BATCH = 20_000


def outdone_by_relatives(merged: Merged, rows: Array) -> Array:
    """Return whether each of these candidates explains its spectrum clearly worse than one of its relatives does.

    The relative need not fit the precursor.
    """
    outdone = np.zeros(len(rows), np.bool_)
    protein, position = (each[merged.sequence[rows]] for each in first_places(merged.origins))
    proteins = merged.origins.database.proteins
    sites = np.flatnonzero(merged.candidates.search.enzyme.boundaries(proteins.residues, proteins.offsets))
    for batch in batches(np.arange(len(rows)), _BATCH):
        own = merged.candidates.take(rows[batch])
        fit = _Fit(own)
        score, ions = fit(np.arange(len(own)), own.peptides)
        limits = proteins.offsets[protein[batch]], proteins.offsets[protein[batch] + 1]
        cut = _cut_otherwise(own, limits[0] + position[batch], limits, sites, proteins.residues)
        for owner, relatives in (*cut, *_modified_otherwise(own)):
            their_score, their_ions = fit(owner, relatives)
            better = (their_score > _MARGIN * score[owner]) & (their_ions >= ions[owner] + _MORE_IONS)
            outdone[batch[owner[better]]] = True
    return outdone


class _Fit:
    """Scores peptides against the candidates' spectra.

    Calling it returns the summed height (square root of intensity) and the number of the peaks that each peptide
    explains, each less what is expected by chance.
    """

    def __init__(self, own: Candidates) -> None:
        spectra, tolerance = own.spectra.take(own["spectrum"]), own.search.fragment_tol
        self._tolerance = tolerance
        self._axis, self._height = PeakAxis(spectra), np.append(np.sqrt(spectra.intensity), 0)
        self._charge, self._breakage = top_fragment_charge(own["charge"]), breakage_of(spectra.table["activation"])
        window = 2 * tolerance.in_daltons(600.0)
        share = window / min(window + _BAND, 1.0) / own["mass"]
        self._chance = np.diff(np.concatenate([[0], np.cumsum(self._height)])[spectra.offsets]) * share
        self._chance_count = np.diff(spectra.offsets) * share

    def __call__(self, owner: Array, peptides: Peptides) -> tuple[Array, Array]:
        ions = fragment_ions(peptides, self._charge[owner], self._breakage[owner])
        row = owner[ions.peptide]
        first, count = self._axis.matches(row, ions.mz, self._tolerance.in_daltons(ions.mz))
        height = np.where(count > 0, self._height[first], 0) - self._chance[row]
        number = (count > 0) - self._chance_count[row] / 2
        return np.bincount(ions.peptide, height, len(owner)), np.rint(np.bincount(ions.peptide, number, len(owner)))


def _cut_otherwise(
    own: Candidates, start: Array, limits: tuple[Array, Array], sites: Array, residues: Array
) -> Iterator[tuple[Array, Peptides]]:
    """Yield the relatives that have one end moved to a nearby cleavage site, with the candidate that each belongs to.

    The residues that a relative shares with its candidate keep their modifications.
    """
    peptides, fixed = own.peptides, own.search.fixed_shifts().astype(np.float32)
    end = start + peptides.lengths

    def moved(place: Array, away: int) -> Array:
        return sites[
            (np.searchsorted(sites, place, "right" if away > 0 else "left") + away - (away > 0)).clip(0, len(sites) - 1)
        ]

    for away in _SITES_AWAY:
        for first, after in (moved(start, away), end), (start, moved(end, away)):
            length = after - first
            owner = np.flatnonzero(
                (first >= limits[0]) & (after <= limits[1]) & (length >= _SHORTEST) & (length <= _LONGEST)
            )
            places, offsets = ragged_ranges(first[owner], length[owner])
            of = np.repeat(owner, length[owner])
            shared, deltas = (places >= start[of]) & (places < end[of]), fixed[residues[places]]
            deltas[shared] = peptides.deltas[(peptides.offsets[of] + places - start[of])[shared]]
            yield owner, Peptides(residues[places], offsets, deltas, peptides.n_term[owner], peptides.c_term[owner])


def _modified_otherwise(own: Candidates) -> Iterator[tuple[Array, Peptides]]:
    """Yield the relatives that gain or lose one variable modification of a residue, with the candidate of each."""
    peptides, fixed = own.peptides, own.search.fixed_shifts().astype(np.float32)
    for modification in (each for each in own.search.variable_mods if each.terminus is None):
        places = np.flatnonzero(residue_mask(modification.residues)[peptides.residues])
        owner = np.searchsorted(peptides.offsets, places, "right") - 1
        relatives, bare = peptides.take(owner), fixed[peptides.residues[places]]
        deltas, at = relatives.deltas.copy(), relatives.offsets[:-1] + places - peptides.offsets[owner]
        deltas[at] = bare + modification.mass * (np.abs(deltas[at] - bare) < SAME_SHIFT)
        yield owner, replace(relatives, deltas=deltas)
