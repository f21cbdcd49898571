"""The right form of a sequence, and peptides with an irregular end. With `builtin` and the default passes.

python -m benchmarks.forms [deamidation] [trimethyl] [semi] [library]
"""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.parts import run_parts
from benchmarks.real_runs import data_folder, identify, inputs_of, jurkat, quiet_context
from metasearch.chemistry.ions import fragment_ions
from metasearch.chemistry.masses import ISOTOPE_STEP
from metasearch.chemistry.peptides import Peptides
from metasearch.concluding.sites.forms import DEAMIDATION
from metasearch.model.proteins import Proteins
from metasearch.model.results import Results
from metasearch.model.spectra import Spectra
from metasearch.preparing.fasta import read_fasta
from metasearch.simulation.run import Recipe, simulate
from metasearch.workflows.gather import gather_evidence
from metasearch.workflows.rescore import rescore

_BUILTIN = {"engines": ["builtin"]}


@cache
def whole() -> Proteins:
    return read_fasta([data_folder() / "extra/human-whole.fasta.gz"], print)


@cache
def sure_matches() -> pd.DataFrame:
    psms = identify(inputs_of(jurkat())[0], whole(), quiet_context(_BUILTIN | {"passes": []})).psms
    return psms[(psms["q_value"] <= 0.001) & ~psms["is_decoy"]]


def searched(spectra: Spectra, proteins: Proteins, **settings: object) -> Results:
    results = rescore(*gather_evidence(spectra, proteins, quiet_context(_BUILTIN | settings)))
    print(*(each for each in results.summary["notices"] if "searched" in each), results.summary["timings"], sep="\n")
    return results


def judged(results: Results, truth: pd.Series) -> str:
    """`truth` are peptidoforms by spectrum_id. A form is right if it has the right modifications, wherever they sit."""

    def shifts(forms: pd.Series) -> pd.Series:
        return forms.map(lambda form: sorted(re.findall(r"\[(.*?)\]", form)))

    def plain(forms: pd.Series) -> pd.Series:
        return forms.str.replace(r"\[.*?\]|-", "", regex=True).str.replace("I", "L")

    psms = results.psms[results.psms["q_value"] <= 0.01].join(truth.rename("true"), on="spectrum_id", how="inner")
    psms = psms[plain(psms["peptidoform"]) == plain(psms["true"])]
    assert results.sites is not None
    sites = results.sites[results.sites["probability"] >= 0.95].merge(psms[["candidate", "true"]])
    sites = sites[sites["modification"] != "Oxidation"]
    at_site = [
        Peptides.parse([own]).deltas[at - 1] == Peptides.parse([true]).deltas[at - 1]
        for own, true, at in zip(sites["peptidoform"], sites["true"], sites["position"], strict=True)
    ]
    right = (shifts(psms["peptidoform"]) == shifts(psms["true"])).mean()
    return (
        f"{right:.1%} of {len(psms)} are right; {len(at_site) - sum(at_site)} of {len(at_site)} sites at 0.95 are wrong"
    )


def deamidation() -> None:
    """In real spectra of jurkat-hcd, the fragments that hold one N or Q are moved, and so is the precursor. In as many
    others, only the precursor is moved, to the next isotope peak."""
    spectra, rng, sure = inputs_of(jurkat())[0], np.random.default_rng(1), sure_matches()
    chosen = sure[sure["peptide"].str.contains("[NQ]") & (sure["isotope_error"] == 0)].sample(600, random_state=1)
    plain, table, mz = Peptides.parse(chosen["peptidoform"]), spectra.table.copy(), spectra.mz.copy()
    deltas = plain.deltas.copy()
    for number in range(0, len(chosen), 2):
        own = np.arange(*plain.offsets[number : number + 2])
        deltas[rng.choice(own[np.isin(plain.residues[own], list(b"NQ"))])] += DEAMIDATION.mass
    changed = replace(plain, deltas=deltas)
    before, after = (fragment_ions(each, 2, satellites=True) for each in (plain, changed))
    for number, (row, charge) in enumerate(zip(chosen["spectrum_row"], chosen["charge"], strict=True)):
        table.loc[row, "precursor_mz"] += (ISOTOPE_STEP if number % 2 else DEAMIDATION.mass) / charge
        ions, peaks = np.flatnonzero(before.peptide == number), np.arange(*spectra.offsets[row : row + 2])
        off = np.abs(spectra.mz[peaks, None] - before.mz[ions])
        mz[peaks] += (after.mz - before.mz)[ions][off.argmin(axis=1)] * (off.min(axis=1) < 0.015)
    results = searched(Spectra.build(table, mz, spectra.intensity, spectra.offsets), whole())
    truth = pd.Series(changed.proforma().to_numpy(), chosen["spectrum_id"].to_numpy())
    print("deamidated:", judged(results, truth[::2]), "\nisotope peaks:", judged(results, truth[1::2]))


def trimethyl() -> None:
    """Simulated, with accurate precursors and ion-trap fragments."""
    alike = ("Acetyl@K", "Trimethyl@K")
    run = simulate(Recipe(spectra=3000, high_resolution=False, signal=1.0, unexpected_mods=alike, unexpected_share=0.6))
    results = searched(run.spectra, run.proteins, **{"search.variable_mods": ["Oxidation@M", *alike]})
    truth = run.truth.set_index("spectrum_id")["peptidoform"]
    print("acetyl and trimethyl:", judged(results, truth[truth.str.contains(r"K\[")]))


def _semi_found(results: Results, wanted: pd.Series) -> str:
    accepted = results.peptides["peptide"][results.peptides["q_value"] <= 0.01].str.replace("I", "L")
    return f"{wanted.str.replace('I', 'L').isin(accepted).mean():.1%} of {len(wanted):,} are found"


def _without_sites_before(peptides: pd.Series) -> Proteins:
    """The K or R before each becomes a Q, wherever it occurs."""
    text = "\n".join(whole().sequences())
    edited, folded = bytearray(text.encode()), text.replace("I", "L")
    for peptide in peptides.str.replace("I", "L"):
        at = folded.find(peptide)
        while at > 0:
            edited[at - 1] = ord("Q") if text[at - 1] in "KR" else edited[at - 1]
            at = folded.find(peptide, at + 1)
    return Proteins.from_strings(whole().accessions, edited.decode().split("\n"))


def semi() -> None:
    """A third of the peptides lose the cleavage site before them. Those that the edit destroys are left out."""
    wanted = sure_matches()["peptide"].drop_duplicates().sample(frac=1 / 3, random_state=1)
    proteins = _without_sites_before(wanted)
    text = "\n".join(proteins.sequences()).replace("I", "L")
    wanted = wanted[[peptide in text for peptide in wanted.str.replace("I", "L")]]
    print("a third without a site:", _semi_found(searched(inputs_of(jurkat())[0], proteins), wanted))


def library() -> None:
    """200 spectra alone, whose peptides all lack a site, so that the first search finds no protein."""
    chosen = sure_matches().drop_duplicates("protein_group").sample(200, random_state=1)
    spectra = inputs_of(jurkat())[0].take(np.sort(chosen["spectrum_row"]))
    print(
        "all without a site:",
        _semi_found(searched(spectra, _without_sites_before(chosen["peptide"])), chosen["peptide"]),
    )


if __name__ == "__main__":
    run_parts(__doc__, deamidation, trimethyl, semi, library)
