"""How often a modification is put on the wrong site: in simulated spectra, and in real ones beside pyAscore."""

import json
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd

import metasearch
from benchmarks.peers import worker
from benchmarks.real_runs import Inputs, real_run
from benchmarks.scratch import new_folder
from benchmarks.searches import as_leucine, search
from benchmarks.spectrum_files import write_mgf
from benchmarks.tables import Table
from metasearch.plugin import Modification, Peptides, Spectra
from metasearch.plugin.ions import ELECTRON, top_fragment_charge
from metasearch.plugin.writing import ModificationNames
from metasearch.simulation.fragmentation import fragment
from metasearch.simulation.run import Recipe, SimulatedRun, simulate

_CONFIDENT_PROBABILITY, _CONFIDENT_ASCORE = 0.95, 13
_ALKYLATION = ("Carbamidomethyl@C",)


def simulated_sites() -> list[Table]:
    """Give the share of simulated phosphosites that are wrong, beside the share that their probabilities predict."""
    recipe = Recipe(spectra=3000, foreign_share=0.1, unexpected_mods=("Phospho@STY",), unexpected_share=0.9)
    runs = {
        "HCD": (simulate(recipe), "0.02Da"),
        "ion trap": (simulate(replace(recipe, high_resolution=False)), "0.5Da"),
        "ETD": (_fragmented_by_etd(simulate(recipe)), "0.02Da"),
    }
    rows = []
    for name, (run, tolerance) in runs.items():
        run.write_fasta(fasta := new_folder() / "proteins.fasta")
        inputs = Inputs(
            (write_mgf(run.spectra),), (fasta,), "20ppm", tolerance, _ALKYLATION, ("Oxidation@M", "Phospho@STY")
        )
        sites = _contested_sites(search(inputs, passes=()), "Phospho")
        truth = as_leucine(run.truth.set_index("spectrum_id")["peptidoform"])
        sites = sites.assign(wrong=as_leucine(sites["peptidoform"]) != sites["spectrum_id"].map(truth))
        bands = sites.query("probability >= 0.95"), sites.query("0.75 <= probability < 0.95")
        rows.append([name, *(f"{own['wrong'].mean():.1%} ({1 - own['probability'].mean():.1%})" for own in bands)])
    return [Table(["wrong sites (expected)", "probability from 0.95", "0.75 to 0.95"], rows)]


def real_sites() -> list[Table]:
    """Let a modification also sit on residues where it cannot be, and count the confident sites that do."""
    cases = (
        ("modified", "Phospho@STYA", "A", _ALKYLATION, ("GG@K", "Acetyl@K")),
        ("jurkat-hcd", "Phospho@STYA", "A", _ALKYLATION, ()),
        ("jurkat-hcd", "Carbamidomethyl@CSTY", "STY", ("none",), ()),
    )
    rows = []
    for name, moving, impossible, fixed, others in cases:
        run, modification = real_run(name), Modification.parse(moving)
        inputs = Inputs(run.spectra, run.fasta, "20ppm", "0.02Da", fixed, ("Oxidation@M", moving, *others))
        results = search(inputs, passes=())
        sites = _contested_sites(results, modification.name)
        ours = sites["residue"][sites["probability"] >= _CONFIDENT_PROBABILITY].tolist()
        theirs = _confident_by_ascore(results, sites, modification)
        cells = (f"{sum(residue in impossible for residue in own)} of {len(own):,}" for own in (ours, theirs))
        rows.append([f"{name}, `{moving}`", *cells])
    return [Table(["impossible, of confident sites", "metasearch", "pyAscore 1.0"], rows)]


def _fragmented_by_etd(run: SimulatedRun) -> SimulatedRun:
    rng, charges = np.random.default_rng(0), run.truth["charge"].to_numpy()
    signal = rng.normal(0, 0.9, len(charges))
    peaks = fragment(Peptides.parse(run.truth["peptidoform"]), charges, signal, True, rng, ELECTRON)
    return replace(run, spectra=Spectra.build(run.spectra.table.assign(activation="ETD"), *peaks))


def _contested_sites(results: metasearch.Results, name: str) -> pd.DataFrame:
    """Return the sites of accepted PSMs that have more places for this modification than copies of it."""
    sites = results.sites[(results.sites["modification"] == name) & (results.sites["q_value"] <= 0.01)]
    return sites[sites["possible_sites"] > sites.groupby("spectrum_id")["position"].transform("size")]


def _confident_by_ascore(results: metasearch.Results, sites: pd.DataFrame, moving: Modification) -> list[str]:
    """Have pyAscore localise the PSMs of these sites, and return the residues of its confident ones."""
    psms = results.psms[results.psms["spectrum_id"].isin(sites["spectrum_id"])]
    names, matches = ModificationNames(results.modifications), []
    for psm in psms.itertuples():
        mz, intensity = results.spectra.peaks(psm.spectrum_row)
        shifts = names.shifts(psm.peptidoform)
        others = [shift for shift in shifts if shift.name != moving.name]
        matches.append(
            {"peptide": psm.peptide, "count": len(shifts) - len(others), "top_charge": top_fragment_charge(psm.charge)}
            | {"locations": [shift.location for shift in others], "shifts": [shift.mass for shift in others]}
            | {"mz": mz.tolist(), "intensity": intensity.tolist()}
        )
    path = new_folder() / "job.json"
    path.write_text(
        json.dumps({"residues": moving.residues, "mass": moving.mass, "tolerance": 0.02, "matches": matches})
    )
    subprocess.run([*worker("pyascore", "pyascore_worker.py"), path], check=True)
    found = zip(psms["peptide"], json.loads(path.read_text()), strict=True)
    return [peptide[position - 1] for peptide, own in found for position, score in own if score >= _CONFIDENT_ASCORE]
