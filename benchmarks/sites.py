"""How often a site is wrong: on simulated truth, and on real spectra beside pyAscore.

python -m benchmarks.sites [simulated] [real]
"""

import json
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.parts import run_parts
from benchmarks.peers import worker
from benchmarks.real_runs import data_folder, quiet_context
from metasearch.plugin import Modification, Peptides, Proteins, Results, Spectra
from metasearch.plugin.ions import ELECTRON, PHOSPHORIC_ACID, top_fragment_charge
from metasearch.plugin.writing import ModificationNames
from metasearch.simulation.fragmentation import fragment
from metasearch.simulation.run import Recipe, SimulatedRun, simulate
from metasearch.workflows.experiment.measuring import with_sites
from metasearch.workflows.gather import gather_evidence
from metasearch.workflows.rescore import rescore
from metasearch.workflows.runs import read_inputs

_FDR = 0.01
_ERROR_RATES = (0.01, 0.02, 0.05)


def _search(spectra: Spectra, proteins: Proteins, variable: list[str], fragment_tol: str = "0.02Da") -> Results:
    search: dict[str, Any] = {"precursor_tol": "20ppm", "fragment_tol": fragment_tol}
    search |= {"fixed_mods": ["Carbamidomethyl@C"], "variable_mods": ["Oxidation@M", *variable]}
    context = quiet_context({"engines": ["builtin"], "passes": [], "search": search})
    return rescore(*gather_evidence(spectra, proteins, context))


def _contested(results: Results, name: str) -> pd.DataFrame:
    """The sites of accepted PSMs that have more places for this modification than copies of it."""
    sites = with_sites(results, quiet_context({})).sites
    sites = sites[(sites["modification"] == name) & (sites["q_value"] <= _FDR)]
    return sites[sites["possible_sites"] > sites.groupby("spectrum_id")["position"].transform("size")]


def _by_etd(run: SimulatedRun) -> SimulatedRun:
    rng, charge = np.random.default_rng(0), run.truth["charge"].to_numpy()
    peaks = fragment(
        Peptides.parse(run.truth["peptidoform"]), charge, rng.normal(0, 0.9, len(charge)), True, rng, ELECTRON
    )
    return replace(run, spectra=Spectra.build(run.spectra.table.assign(activation="ETD"), *peaks))


def simulated() -> None:
    """A site on a wrong peptide counts as wrong."""
    print("| spectra | probability | sites | expected wrong | wrong | moved from psms.tsv |\n" + "|---" * 6 + "|")
    phospho = Recipe(spectra=3000, foreign_share=0.1, unexpected_mods=("Phospho@STY",), unexpected_share=0.9)
    for name, run, tolerance in (
        ("HCD, 0.02 Da", simulate(phospho), "0.02Da"),
        ("CID, 0.5 Da", simulate(replace(phospho, high_resolution=False)), "0.5Da"),
        ("ETD, 0.02 Da", _by_etd(simulate(phospho)), "0.02Da"),
    ):
        sites = _contested(_search(run.spectra, run.proteins, ["Phospho@STY"], tolerance), "Phospho")
        truth = run.truth.set_index("spectrum_id")["peptidoform"].str.replace("I", "L")[sites["spectrum_id"]]
        found = sites["peptidoform"].str.replace("I", "L").to_numpy()
        sites = sites.assign(wrong=found != truth.to_numpy())
        for band, rows in sites.groupby(pd.cut(sites["probability"], [0, 0.75, 0.95, 1.01], right=False)):
            expected, wrong = 1 - rows["probability"].mean(), rows["wrong"].mean()
            moved = (rows["peptidoform"] != rows["psm_peptidoform"]).mean()
            print(f"| {name} | from {band.left:g} | {len(rows):,} | {expected:.1%} | {wrong:.1%} | {moved:.1%} |")


def _ascores(results: Results, sites: pd.DataFrame, moving: Modification, loss: float) -> pd.DataFrame:
    psms = results.psms[results.psms["spectrum_id"].isin(sites["spectrum_id"])]
    names, matches = ModificationNames(results.modifications), []
    for psm in psms.itertuples():
        mz, intensity = results.spectra.peaks(results.candidates["spectrum"].iloc[psm.candidate])
        shifts = names.shifts(psm.peptidoform)
        others = [shift for shift in shifts if shift.name != moving.name]
        matches.append(
            {"peptide": psm.peptide, "count": len(shifts) - len(others), "top_charge": top_fragment_charge(psm.charge)}
            | {"locations": [shift.location for shift in others], "shifts": [shift.mass for shift in others]}
            | {"mz": mz.tolist(), "intensity": intensity.tolist()}
        )
    job = {"residues": moving.residues, "mass": moving.mass, "tolerance": 0.02, "loss": loss, "matches": matches}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "job.json"
        path.write_text(json.dumps(job))
        subprocess.run([*worker("pyascore", "pyascore_worker.py"), path], check=True)
        found = zip(psms["peptide"], json.loads(path.read_text()), strict=True)
    rows = [(peptide[position - 1], score) for peptide, own in found for position, score in own]
    return pd.DataFrame(rows, columns=["residue", "score"])


def _compare(label: str, results: Results, moving: Modification, impossible: str) -> None:
    """Both localise the same PSMs. A site that is no likelier than its rival is never counted."""
    sites = _contested(results, moving.name)
    methods = {"metasearch": (sites.assign(score=sites["probability"]), 0.5, 0.95)}
    methods["pyAscore"] = _ascores(results, sites, moving, 0), 0, 13
    if moving.name == "Phospho":
        methods["pyAscore with losses"] = _ascores(results, sites, moving, PHOSPHORIC_ACID), 0, 13
    for method, (table, undecided, confident) in methods.items():
        table = table[table["score"] > undecided].assign(wrong=table["residue"].isin(list(impossible)))
        by_score = table.groupby("score")["wrong"].agg(["size", "sum"])[::-1].cumsum()
        right, rate = by_score["size"] - by_score["sum"], by_score["sum"] / by_score["size"]
        counts = " | ".join(f"{np.max(right[rate <= most].to_numpy(), initial=0):,}" for most in _ERROR_RATES)
        sure = table["wrong"][table["score"] >= confident]
        print(f"| {label} | {method} | {len(sites):,} | {len(sure):,} | {sure.sum()} | {counts} |", flush=True)


def real() -> None:
    rates = " | ".join(f"right at {rate:.0%}" for rate in _ERROR_RATES)
    print(f"| data | method | sites | confident | of those, impossible | {rates} |\n" + "|---" * 8 + "|")
    phospho, extra = Modification.parse("Phospho@STYA"), data_folder() / "extra"
    for name, fasta, others in (
        ("modified", extra / "human-extended.fasta.gz", ["GG@K", "Acetyl@K"]),
        ("jurkat-hcd", data_folder() / "proteomes/human.fasta.gz", []),
    ):
        inputs = read_inputs([extra / name / "spectra.mgf.gz"], [fasta], quiet_context({}))
        results = _search(*inputs, [str(phospho), *others])
        _compare(f"{name}, phosphate", results, phospho, "A")
    # Alkylation is known to sit on cysteine. Letting it move gives many more real spectra with a known site.
    alkyl, search = Modification.parse("Carbamidomethyl@CSTY"), results.settings.search
    search = search.model_copy(update={"fixed_mods": (), "variable_mods": (alkyl,)})
    unfixed = replace(results, settings=results.settings.model_copy(update={"search": search}))
    plain = unfixed.psms[~unfixed.psms["peptidoform"].str.contains("[+79.9", regex=False)]
    _compare("jurkat-hcd, alkylation", replace(unfixed, psms=plain), alkyl, "STY")


if __name__ == "__main__":
    run_parts(__doc__, simulated, real)
