"""An engine, written to be read rather than to be fast."""

import numpy as np
import pandas as pd
from pydantic import Field

from metasearch.plugin import (
    ISOTOPE_STEP,
    PROTON,
    RESIDUE_MASS,
    WATER,
    Array,
    Engine,
    Hits,
    InputError,
    Installation,
    PluginSettings,
    Score,
    SearchJob,
    SearchSettings,
    digest,
    peptidoform,
)

SCORES = (Score("matched_ions"), Score("matched_share"))


class PeakCount(Engine):
    """Counts the b and y ions among a spectrum's strongest peaks."""

    name = "peak-count"
    by_default = False

    class Settings(PluginSettings):
        peaks: int = Field(100, ge=1)

    def detect(self) -> Installation:
        return Installation("1")

    def limitations(self, search: SearchSettings) -> list[str]:
        if any(mod.terminus for mod in search.fixed_mods):
            raise InputError("peak-count cannot search fixed modifications of a terminus")
        return ["peak-count leaves out variable modifications."] if search.variable_mods else []

    def search(self, job: SearchJob) -> Hits:
        shift = np.zeros(256)
        for mod in job.search.fixed_mods:
            shift[list(mod.residues.encode())] = mod.mass
        residue_mass = RESIDUE_MASS + shift
        sequences, masses = _peptides_by_mass(job, residue_mass)
        rows = []
        for row, charge in enumerate(job.charges):
            mz, intensity = job.spectra.peaks(row)
            peaks = np.sort(mz[np.argsort(-intensity, kind="stable")[: self.settings.peaks]])
            observed = (job.spectra.table["precursor_mz"].iat[row] - PROTON) * charge
            scored = [
                (_matched_ions(residue_mass[list(sequences[i])], peaks, job.search), sequences[i])
                for i in _within_tolerance(masses, observed, job.search)
            ]
            # Equal scores go by sequence, never by position in the database.
            for rank, (matched, sequence) in enumerate(sorted(scored, reverse=True)[: job.search.ranks], start=1):
                text = peptidoform(sequence.decode(), dict(enumerate(shift[list(sequence)])))
                rows.append((row, charge, rank, text, matched, matched / (2 * len(sequence) - 2)))
        columns = ["spectrum", "charge", "rank", "peptidoform", *(score.name for score in SCORES)]
        return Hits(pd.DataFrame(rows, columns=columns), SCORES)


def _peptides_by_mass(job: SearchJob, residue_mass: Array) -> tuple[list[bytes], Array]:
    text = job.proteins.residues.tobytes()
    starts, lengths = digest(job.proteins, job.search)
    sequences = list({text[start:end] for start, end in zip(starts, starts + lengths, strict=True)})
    masses = np.array([residue_mass[list(sequence)].sum() + WATER for sequence in sequences])
    order = np.argsort(masses, kind="stable")  # a peptide with X has no mass, and goes last
    return [sequences[i] for i in order], masses[order]


def _within_tolerance(masses: Array, observed: float, search: SearchSettings) -> set[int]:
    width = search.precursor_tol.in_daltons(observed)
    centres = (observed - error * ISOTOPE_STEP for error in search.isotope_errors)
    return {i for centre in centres for i in range(*np.searchsorted(masses, [centre - width, centre + width]))}


def _matched_ions(residue_masses: Array, peaks: Array, search: SearchSettings) -> int:
    prefixes = np.cumsum(residue_masses)
    ions = np.concatenate([prefixes[:-1], prefixes[-1] - prefixes[:-1] + WATER]) + PROTON
    width = search.fragment_tol.in_daltons(ions)
    return int(np.sum(np.searchsorted(peaks, ions + width) > np.searchsorted(peaks, ions - width)))
