"""Small simulated experiments, written as files."""

from dataclasses import replace

import numpy as np
import pandas as pd

import metasearch
from metasearch.plugin import PROTON, Peptides, Spectra
from metasearch.plugin.ions import fragment_ions
from metasearch.plugin.isobaric import LABELS
from metasearch.simulation.run import Recipe, simulate

SAMPLE = Recipe(spectra=300, proteins=150, present_proteins=80, signal=0.8, foreign_share=0.15)
QUICK = {"engines": ["builtin"], "fdr": 0.05, "options.combiner.decoy-guided.repeats": 1}
TOLERANCES = {"search.precursor_tol": "20ppm", "search.fragment_tol": "0.02Da"}
TABLES = ("psms", "coisolated", "peptides", "proteins", "sites")


def write_run(folder, name, run):
    """The FASTA goes beside it."""
    return run.write(folder, compress=False).rename(folder / f"{name}.mgf")


def write_replicates(folder, names, recipe=SAMPLE):
    return [
        write_run(folder, name, simulate(replace(recipe, replicate=number))) for number, name in enumerate(names, 1)
    ]


def drifted(run, ppm):
    table = run.spectra.table.assign(precursor_mz=run.spectra.table["precursor_mz"] * (1 + ppm * 1e-6))
    return replace(run, spectra=replace(run.spectra, table=table))


def labelled(run, name):
    """Clean spectra of the run's peptides, with an isobaric label and its reporter ions."""
    label = next(each for each in LABELS if each.name == name)
    plain = Peptides.parse(run.truth["peptidoform"])
    deltas = plain.deltas + np.float32(label.mass) * (plain.residues == ord("K"))
    peptides = replace(plain, deltas=deltas, n_term=plain.n_term + np.float32(label.mass))
    ions, reporters = fragment_ions(peptides), [channel.mz for channel in label.channels] + [label.mass + PROTON]
    peaks = [np.append(ions.mz[ions.peptide == row], reporters) for row in range(len(peptides))]
    table = run.spectra.table.assign(precursor_mz=peptides.masses() / 2 + PROTON, charges=1 << 2)
    mz, offsets = np.concatenate(peaks), np.cumsum([0, *map(len, peaks)])
    return replace(run, spectra=Spectra.build(table, mz, np.random.default_rng(0).uniform(500, 1000, len(mz)), offsets))


def search(files, settings=None, plugins=(), profile=None, **resources):
    return metasearch.search(
        files,
        files[0].with_name("proteins.fasta"),
        profile=profile,
        settings=None if profile else QUICK | (settings or {}),
        resources=metasearch.Resources(**{"jobs": 1} | resources),
        plugins=plugins,
    )


def accepted(table):
    return table[(table["q_value"] <= 0.05) & ~table["is_decoy"]]


def assert_same_tables(first, second):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True, obj=name)


def notices(results):
    return "\n".join(results.summary["notices"])
