"""A small simulated sample with complete fragment ladders: any engine that works identifies most of it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from metasearch.arrays import Array, offsets_from, ragged_ranges
from metasearch.chemistry.masses import AMINO_ACIDS, ISOTOPE_STEP, PROTON, RESIDUE_MASS, WATER
from metasearch.chemistry.peptides import Peptides
from metasearch.model.ms1 import Ms1Traces
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra
from metasearch.preparing.database.digestion import digest
from metasearch.searching.database_parts import numbered_proteins
from metasearch.searching.pieces import numbered_table

SEARCH = SearchSettings(missed_cleavages=1, max_length=25)
_PROTEINS, _PROTEIN_LENGTH = 120, 400
_PRESENT, _ABSENT = 300, 100
_NOISE_PEAKS = 25
_ISOTOPES, _NOISE_TRACES = 4, 40


@dataclass(frozen=True)
class Sample:
    """The simulated spectra and proteins that the conformance checks use, with the true answers."""

    proteins: Proteins
    spectra: Spectra
    charges: Array
    peptides: Peptides
    """The true peptide of each spectrum."""
    findable: Array
    """For each spectrum, whether its true peptide is in `proteins`."""


@cache
def simulated_sample() -> Sample:
    rng = np.random.default_rng(0)
    residues = rng.choice(np.frombuffer(AMINO_ACIDS.encode(), np.uint8), 2 * _PROTEINS * _PROTEIN_LENGTH)
    everything = numbered_proteins(residues, np.arange(2 * _PROTEINS + 1) * _PROTEIN_LENGTH)
    forms, protein = peptidoforms_of(everything, rng)
    present = rng.choice(np.flatnonzero(protein < _PROTEINS // 2), _PRESENT, replace=False)
    absent = rng.choice(np.flatnonzero(protein >= _PROTEINS), _ABSENT, replace=False)
    chosen = rng.permutation(np.concatenate([present, absent]))
    peptides, charges = forms.take(chosen), rng.choice([2, 2, 3], len(chosen))
    precursor_mz = peptides.masses() * rng.normal(1, 2e-6, len(chosen)) / charges + PROTON
    greasy = peptides.sum_over_residues(np.isin(peptides.residues, list(b"FILMVWY")))
    table = numbered_table(precursor_mz, 600 + 200 * greasy + rng.normal(0, 60, len(chosen)), charges)
    mz, intensity = zip(*(_peaks(peptides, row, rng) for row in range(len(chosen))), strict=True)
    offsets = offsets_from(np.array([len(peaks) for peaks in mz]))
    spectra = Spectra.build(table, np.concatenate(mz), np.concatenate(intensity), offsets)
    spectra = replace(spectra, ms1=_ms1(precursor_mz, charges, rng))
    return Sample(everything.take(np.arange(_PROTEINS)), spectra, charges, peptides, protein[chosen] < _PROTEINS)


def peptidoforms_of(proteins: Proteins, rng: np.random.Generator) -> tuple[Peptides, Array]:
    """Digest the proteins, and return one peptidoform of each peptide and the row of its protein.

    Each has the fixed modification, and now and then the variable one.
    """
    starts, lengths = digest(proteins, SEARCH)
    positions, offsets = ragged_ranges(starts, lengths.astype(np.int64))
    residues = proteins.residues[positions]
    deltas = np.where(residues == ord("C"), SEARCH.fixed_mods[0].mass, 0).astype(np.float32)
    sites = offsets[:-1] + rng.integers(lengths)
    deltas[sites[residues[sites] == ord("M")]] = SEARCH.variable_mods[0].mass
    bare_ends = np.zeros(len(starts), np.float32)
    protein = np.searchsorted(proteins.offsets, starts, "right") - 1
    return Peptides(residues, offsets, deltas, bare_ends, bare_ends), protein


def _ms1(precursor_mz: Array, charges: Array, rng: np.random.Generator) -> Ms1Traces:
    """Simulate MS1 traces: each precursor's isotopes, with Poisson heights, among noise. All peak mid-way in time."""
    count, isotope = len(charges), np.arange(_ISOTOPES)
    envelope = (precursor_mz * charges / 1800)[:, None] ** isotope / np.cumprod(isotope.clip(1))
    own = precursor_mz[:, None] + isotope * ISOTOPE_STEP / charges[:, None]
    mz = np.hstack([own, precursor_mz[:, None] + rng.uniform(-2, 3, (count, _NOISE_TRACES))])
    heights = np.hstack([1e6 * envelope, rng.lognormal(10, 1, (count, _NOISE_TRACES))])
    order = np.argsort(mz, axis=1)
    mz, heights = np.take_along_axis(mz, order, 1).ravel(), np.take_along_axis(heights, order, 1).ravel()
    times = np.arange(Ms1Traces.SCANS, dtype=np.float32) - (Ms1Traces.SCANS - 1) / 2
    profiles = np.exp(-((times / 3) ** 2)) * rng.lognormal(0, 0.2, (len(mz), len(times)))
    edges = np.arange(count + 1) * (_ISOTOPES + _NOISE_TRACES)
    covered, levels = precursor_mz[:, None] + np.array([-2, 3]), Ms1Traces.to_levels(heights[:, None] * profiles)
    return Ms1Traces(edges[:-1], edges[1:], covered, np.tile(times, (count, 1)), mz.astype(np.float32), levels)


def _peaks(peptides: Peptides, row: int, rng: np.random.Generator) -> tuple[Array, Array]:
    span = slice(peptides.offsets[row], peptides.offsets[row + 1])
    prefixes = np.cumsum(RESIDUE_MASS[peptides.residues[span]] + peptides.deltas[span])
    ladders = np.concatenate([prefixes[:-1], prefixes[-1] - prefixes[:-1] + WATER]) + PROTON
    mz = np.concatenate([ladders * rng.normal(1, 2e-6, len(ladders)), rng.uniform(150, prefixes[-1], _NOISE_PEAKS)])
    return mz, np.concatenate([rng.lognormal(8, 0.6, len(ladders)), rng.lognormal(6, 0.6, _NOISE_PEAKS)])
