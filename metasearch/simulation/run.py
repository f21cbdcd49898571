"""A simulated LC-MS/MS run: trypsin, fixed carbamidomethyl C, some oxidised M. Search it at 20 ppm."""

import gzip
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.arrays import Array, ragged_ranges
from metasearch.chemistry.masses import AMINO_ACIDS, ISOTOPE_STEP, PROTON, residue_mask
from metasearch.chemistry.peptides import Peptides
from metasearch.files.tsv import write_tsv
from metasearch.model.proteins import Proteins
from metasearch.model.search_settings import SearchSettings
from metasearch.model.spectra import Spectra
from metasearch.preparing.database.digestion import digest
from metasearch.simulation.coisolation import HALF_WINDOW, overlaid, pick_guests
from metasearch.simulation.fragmentation import fragment
from metasearch.simulation.mzml import write_mzml
from metasearch.simulation.proteome import random_proteins
from metasearch.simulation.variants import cut_short, modify_unexpectedly

_SEARCH = SearchSettings(min_length=7, max_length=28, missed_cleavages=1)
_OTHERS_PER_SPECTRUM = 12
_BATCH = 25_000
_GRADIENT_SECONDS = 3600
_RETENTION = np.zeros(256)
_RETENTION[list(AMINO_ACIDS.encode())] = (
    1.2,
    0.3,
    0,
    0.6,
    9.5,
    -0.2,
    -2.8,
    7.4,
    -2.6,
    8.6,
    5,
    -0.8,
    1.4,
    -0.3,
    -1.8,
    -0.2,
    0.9,
    4.4,
    10.6,
    4.2,
)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The parameters of a simulated run."""

    seed: int = 1
    replicate: int = 0
    """The number of the replicate. Recipes that differ only in this give runs of the same sample."""
    spectra: int = 2000
    proteins: int = 600
    present_proteins: int = 250
    """How many of the proteins are in the sample."""
    foreign_share: float = 0.3
    """The share of spectra whose peptide is not in the database."""
    high_resolution: bool = True
    """If true, the fragments are accurate enough for a tolerance of 0.02 Da, and otherwise for 0.5 Da."""
    signal: float = 0.0
    """The mean log intensity of a typical y ion above the noise floor. Higher is easier."""
    coisolated_share: float = 0.0
    """The share of spectra that get a second, weaker peptide, provided that one of similar m/z elutes with them."""
    unexpected_mods: tuple[str, ...] = ()
    """Modifications of residues, such as `Phospho@STY`, that the usual search does not expect."""
    unexpected_share: float = 0.15
    """The share of spectra that get one of those, if their peptide has a site for it."""
    semi_share: float = 0.0
    """The share of spectra whose peptide has lost residues at its N-terminus."""


@dataclass(frozen=True)
class SimulatedRun:
    """A simulated run, with the true peptide of each spectrum."""

    spectra: Spectra
    proteins: Proteins
    truth: pd.DataFrame
    """A row for each spectrum, with spectrum_id, peptide, peptidoform, charge, protein and in_database."""
    present: list[str]
    """The accessions of the proteins in the sample."""
    coisolated: pd.DataFrame
    """A row for each co-isolated second peptide, with the columns of `truth`."""
    precursors: pd.DataFrame
    """The precursor ions of all the peptides, co-isolated ones included, with mz, charge, apex and abundance."""

    def write_mzml(self, path: Path) -> Path:
        """Write the run as mzML, with MS1 scans and isolation windows, and return `path`."""
        stated = self.spectra.table["precursor_mz"]
        table = self.spectra.table.assign(isolation_low=stated - HALF_WINDOW, isolation_high=stated + HALF_WINDOW)
        write_mzml(path, replace(self.spectra, table=table), self.precursors, np.random.default_rng(0))
        return path

    def write_fasta(self, path: Path) -> None:
        entries = zip(self.proteins.accessions, self.proteins.descriptions, self.proteins.sequences(), strict=True)
        path.write_text("".join(">{} {}\n{}\n".format(*entry) for entry in entries))

    def write(self, folder: Path, compress: bool = True) -> Path:
        """Write the spectra (whose path is returned), proteins.fasta, truth.tsv and known_proteins.txt."""
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / ("spectra.mgf.gz" if compress else "spectra.mgf")
        with gzip.GzipFile(path, "wb", 6, mtime=0) if compress else path.open("wb") as stream:
            for row, spectrum in enumerate(self.spectra.table.itertuples()):
                charge = f"CHARGE={spectrum.charges.bit_length() - 1}+\n" if spectrum.charges else ""
                peaks = np.column_stack(self.spectra.peaks(row))
                stream.write(
                    f"BEGIN IONS\nTITLE={spectrum.title}\nSCANS={spectrum.scan}\nPEPMASS={spectrum.precursor_mz}\n"
                    f"{charge}RTINSECONDS={spectrum.retention_time}\n".encode()
                )
                stream.write(b"%.4f %d\n" * len(peaks) % tuple(peaks.ravel().tolist()) + b"END IONS\n")
        self.write_fasta(folder / "proteins.fasta")
        write_tsv(self.truth, folder / "truth.tsv")
        if len(self.coisolated):
            write_tsv(self.coisolated, folder / "truth-coisolated.tsv")
        (folder / "known_proteins.txt").write_text("".join(f"{accession}\n" for accession in self.present))
        return path


def simulate(recipe: Recipe, proteins: Proteins | None = None) -> SimulatedRun:
    """Simulate a run. If `proteins` are given, they are used in place of random ones."""
    rng = np.random.default_rng(recipe.seed)
    proteins = proteins or random_proteins(recipe.proteins, rng)
    present = np.sort(rng.permutation(len(proteins))[: recipe.present_proteins])
    strangers = random_proteins(max(len(present), 50), rng, prefix="FOREIGN")
    sample = Proteins.concatenate([proteins.take(present), strangers])
    abundance_of = rng.normal(0, 1.3, len(sample))
    if recipe.replicate:
        rng = np.random.default_rng([recipe.seed, recipe.replicate])
    protein, peptides, abundance = _draw_peptides(sample, len(present), recipe, rng, abundance_of)

    others = replace(recipe, spectra=int(_OTHERS_PER_SPECTRUM * recipe.spectra * recipe.coisolated_share))
    other_protein, other_peptides = protein[:0], peptides.take(np.zeros(0, np.int64))
    if others.spectra:
        other_protein, other_peptides, _ = _draw_peptides(sample, len(present), others, rng, abundance_of)
    if recipe.semi_share:
        peptides = cut_short(peptides, recipe.semi_share, rng)
    if recipe.unexpected_mods:
        peptides = modify_unexpectedly(peptides, recipe.unexpected_mods, recipe.unexpected_share, rng)
    time, other_time = np.split(
        _retention_times(Peptides.concatenate([peptides, other_peptides]), rng), [len(peptides)]
    )
    order = np.argsort(time, kind="stable")
    protein, peptides, abundance, time = protein[order], peptides.take(order), abundance[order], time[order]
    count, mass = len(peptides), peptides.masses()
    charge = _charges(peptides, rng)
    isotope = rng.choice(3, count, p=[0.92, 0.07, 0.01])
    error_ppm = 1.5 + time / _GRADIENT_SECONDS + rng.normal(0, 2.5, count)
    ids = [f"simulated.{scan}" for scan in range(1, count + 1)]
    table = pd.DataFrame({"run": "spectra", "spectrum_id": ids, "title": ids, "index": np.arange(count)}).assign(
        scan=np.arange(1, count + 1),
        precursor_mz=((mass * (1 + error_ppm * 1e-6) + isotope * ISOTOPE_STEP) / charge + PROTON).round(5),
        charges=np.where(rng.random(count) < 0.03, 0, 1 << charge),
        retention_time=time.round(2),
    )
    signal = recipe.signal + 0.15 * (abundance - abundance.mean()) + rng.normal(0, 0.9, count)
    spectra = _fragmented(table, peptides, charge, signal, recipe, rng)

    other_charge = _charges(other_peptides, rng)
    other_mz = other_peptides.masses() / other_charge + PROTON
    hosts, guests = pick_guests(table, other_mz, other_time, recipe.coisolated_share, rng)
    distinct = peptides.sequences().to_numpy()[hosts] != other_peptides.take(guests).sequences().to_numpy()
    hosts, guests = hosts[distinct], guests[distinct]
    second, weaker = other_peptides.take(guests), signal[hosts] - rng.exponential(0.4, len(hosts))
    if len(hosts):
        spectra = overlaid(
            spectra, hosts, _fragmented(table.take(hosts), second, other_charge[guests], weaker, recipe, rng)
        )

    def truth(rows: Array, own: Peptides, own_charge: Array, own_protein: Array) -> pd.DataFrame:
        names = {
            "spectrum_id": table["spectrum_id"].array[rows],
            "peptide": own.sequences(),
            "peptidoform": own.proforma(),
        }
        origin = {"protein": sample.accessions[own_protein], "in_database": own_protein < len(present)}
        return pd.DataFrame(names | {"charge": own_charge} | origin)

    rows = np.concatenate([np.arange(count), hosts])
    precursors = {
        "mz": np.concatenate([mass / charge + PROTON, other_mz[guests]])
        * (1 + (1.5 + time[rows] / _GRADIENT_SECONDS) * 1e-6),
        "charge": np.concatenate([charge, other_charge[guests]]),
        "apex": time[rows],
        "abundance": 1e5 * np.exp(np.concatenate([signal, weaker])),
    }
    return SimulatedRun(
        spectra,
        proteins,
        truth(np.arange(count), peptides, charge, protein),
        proteins.accessions[present].tolist(),
        truth(hosts, second, other_charge[guests], other_protein[guests]),
        pd.DataFrame(precursors),
    )


def _charges(peptides: Peptides, rng: np.random.Generator) -> Array:
    bases = peptides.sum_over_residues(residue_mask("KRH")[peptides.residues]).astype(np.int64)
    return np.clip(1 + rng.binomial(bases, 0.85) + (rng.random(len(peptides)) < peptides.masses() / 9000), 1, 4)


def _fragmented(
    table: pd.DataFrame, peptides: Peptides, charge: Array, signal: Array, recipe: Recipe, rng: np.random.Generator
) -> Spectra:
    parts = []
    for rows in np.array_split(np.arange(len(table)), -(-len(table) // _BATCH)):
        peaks = fragment(peptides.take(rows), charge[rows], signal[rows], recipe.high_resolution, rng)
        parts.append(Spectra.build(table.take(rows), *peaks))
    return Spectra.concatenate(parts)


def _draw_peptides(
    sample: Proteins, present: int, recipe: Recipe, rng: np.random.Generator, abundance_of: Array
) -> tuple[Array, Peptides, Array]:
    """Draw a peptide for each spectrum. Return their proteins, the peptides and their log abundances."""
    starts, lengths = digest(sample, _SEARCH)
    protein = np.searchsorted(sample.offsets, starts, side="right") - 1
    sites = np.cumsum(_SEARCH.enzyme.boundaries(sample.residues, sample.offsets))
    missed = sites[starts + lengths - 1] - sites[starts]
    abundance = abundance_of[protein] + rng.normal(0, 1, len(starts)) - 1.8 * missed
    # The instrument picks abundant peptides more often, but dynamic exclusion keeps that in bounds.
    weight = np.exp(0.8 * abundance)
    is_foreign = protein >= present
    weight *= np.where(is_foreign, recipe.foreign_share, 1 - recipe.foreign_share)
    weight /= np.bincount(is_foreign, np.exp(0.8 * abundance))[is_foreign.astype(np.int64)]
    drawn = rng.choice(len(starts), recipe.spectra, p=weight / weight.sum())

    flat, offsets = ragged_ranges(starts[drawn], lengths[drawn].astype(np.int64))
    residues = sample.residues[flat]
    deltas = np.where(residues == ord("C"), _SEARCH.fixed_mods[0].mass, 0).astype(np.float32)
    deltas[(residues == ord("M")) & (rng.random(len(residues)) < 0.2)] = _SEARCH.variable_mods[0].mass
    unmodified_ends = np.zeros((2, len(drawn)), np.float32)
    return protein[drawn], Peptides(residues, offsets, deltas, *unmodified_ends), abundance[drawn]


def _retention_times(peptides: Peptides, rng: np.random.Generator) -> Array:
    """Return simulated retention times.

    They are additive in composition, plus a part that depends on the order of residues and that no simple model can
    learn.
    """
    residues = peptides.residues
    pairs = rng.normal(0, 0.8, (256, 256))[residues, np.roll(residues, 1)]
    pairs[peptides.offsets[:-1]] = 0
    oxidised = (residues == ord("M")) & (peptides.deltas > 0)
    index = peptides.sum_over_residues(_RETENTION[residues] + pairs - 4 * oxidised) / peptides.lengths**0.25
    return _GRADIENT_SECONDS / (1 + np.exp((18 - index) / 9)) + rng.normal(0, 12, len(peptides)).clip(-60, 60) + 60
