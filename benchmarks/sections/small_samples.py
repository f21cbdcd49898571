"""Whether the error rate holds in samples like gel bands, and in blanks. Both are made from jurkat-hcd's spectra."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_runs import PYROCOCCUS, Inputs, data, real_run, real_run_with_settings
from benchmarks.scratch import new_folder
from benchmarks.searches import (
    FIRST_SEED,
    RATES,
    accepted,
    audit,
    read_tsv,
    search,
    seeds,
    shared_search,
    two_at_a_time,
)
from benchmarks.spectrum_files import read_mgf, write_mgf
from benchmarks.tables import Table, percent_with_error
from metasearch.files.engine_inputs import write_fasta
from metasearch.plugin import Peptides, Proteins, Spectra
from metasearch.preparing.database.mapping import locate
from metasearch.preparing.fasta import read_fasta

_BANDS, _BLANKS_OF_EACH_KIND = 60, 50
_MOST_PROTEINS_IN_BAND, _PROTEINS_IN_DATABASE = 30, 1000
_NOISE_SPECTRA_IN_BAND, _SPECTRA_IN_BLANK = (0, 30, 300), (30, 100, 300, 1000)
_PEPTIDE_MASS_STEP = 1.0005
_LEVELS = {"peptides": "peptides", "proteins": "protein groups"}


def small_samples() -> list[Table]:
    """Audit samples of a few proteins. The claim is about the mean error over samples, which is 0 for an empty list."""
    human = read_fasta(real_run("jurkat-hcd").fasta, print)
    folders = two_at_a_time([partial(audit, _band(seed, human), 1, seed=seed) for seed in seeds(_BANDS)])
    counts = pd.concat(read_tsv(folder / "audit-by-seed.tsv") for folder in folders)
    rows = []
    for level, name in _LEVELS.items():
        for rate in RATES:
            samples = counts[(counts["level"] == level) & (counts["claimed_fdr"] == rate)]
            errors = samples["errors"] / samples["accepted"].clip(lower=1)
            estimate = percent_with_error(errors.mean(), errors.sem())
            rows.append([f"{name} at {rate:.0%}", (samples["accepted"] > 0).sum(), samples["accepted"].sum(), estimate])
    return [Table([f"{_BANDS} samples", "samples with an answer", "accepted in all", "true error"], rows)]


def blanks() -> list[Table]:
    """Count the blanks in which anything is accepted, all of which is wrong."""
    jurkat, foreign = real_run_with_settings("jurkat-hcd"), _fasta_without_jurkat_peptides()
    rows = []
    for kind, draw, fasta in ("noise", _noise, jurkat.fasta), ("another species", _real_spectra, (foreign,)):
        has_answer = []
        for seed in seeds(_BLANKS_OF_EACH_KIND):
            rng = np.random.default_rng(seed)
            blank = write_mgf(draw(rng.choice(_SPECTRA_IN_BLANK), rng))
            results = search(replace(jurkat, spectra=(blank,), fasta=fasta), seed)
            has_answer.append([len(accepted(getattr(results, level), rate)) > 0 for level in _LEVELS for rate in RATES])
        rows.append([kind, len(has_answer), *np.sum(has_answer, axis=0)])
    return [
        Table(
            ["blanks", "searched", *(f"with {name} at {rate:.0%}" for name in _LEVELS.values() for rate in RATES)], rows
        )
    ]


def _psms_of_whole_run() -> pd.DataFrame:
    return accepted(shared_search(real_run("jurkat-hcd"), FIRST_SEED).psms, 0.01)


def _all_spectra() -> Spectra:
    return read_mgf(real_run("jurkat-hcd").spectra[0])


def _real_spectra(count: int, rng: np.random.Generator) -> Spectra:
    return _all_spectra().take(rng.choice(len(_all_spectra()), count, replace=False))


def _noise(count: int, rng: np.random.Generator) -> Spectra:
    """Return real spectra whose peaks have each been moved by some daltons."""
    real = _real_spectra(count, rng)
    mz = real.mz + _PEPTIDE_MASS_STEP * rng.integers(-30, 31, len(real.mz))
    table = real.table.assign(spectrum_id="noise " + real.table["spectrum_id"], scan=-1)
    return Spectra.build(table, mz, real.intensity, real.offsets)


def _band(seed: int, human: Proteins) -> Inputs:
    """Write the spectra of some proteins among noise, and a database with them. Odd seeds favour abundant proteins."""
    psms, rng = _psms_of_whole_run(), np.random.default_rng(seed)
    sizes = psms["protein_group"].value_counts().sort_index()
    count = int(np.exp(rng.uniform(0, np.log(_MOST_PROTEINS_IN_BAND + 1))))
    groups = rng.choice(sizes.index, count, replace=False, p=sizes / sizes.sum() if seed % 2 else None)
    in_band = _all_spectra().table["spectrum_id"].isin(psms["spectrum_id"][psms["protein_group"].isin(groups)])
    noise = _noise(rng.choice(_NOISE_SPECTRA_IN_BAND), rng)
    spectra = write_mgf(Spectra.concatenate([_all_spectra().take(np.flatnonzero(in_band)), noise]))
    present = np.flatnonzero(np.isin(human.accessions, ";".join(groups).split(";")))
    database = human.take(np.union1d(present, rng.choice(len(human), _PROTEINS_IN_DATABASE, replace=False)))
    fasta = write_fasta(new_folder() / "proteins.fasta", database)
    return replace(real_run_with_settings("jurkat-hcd"), spectra=(spectra,), fasta=(fasta,))


def _fasta_without_jurkat_peptides() -> Path:
    """Write the proteins of Pyrococcus that have none of the peptides accepted in jurkat-hcd."""
    foreign = read_fasta([data(PYROCOCCUS)], print)
    conserved = locate(Peptides.parse(_psms_of_whole_run()["peptide"].drop_duplicates()), foreign).protein
    return write_fasta(new_folder() / "foreign.fasta", foreign.take(np.setdiff1d(np.arange(len(foreign)), conserved)))
