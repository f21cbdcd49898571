"""Checks against known answers, for the wrong matches that neither decoys nor entrapment can stand for."""

from dataclasses import replace

import numpy as np
import pandas as pd

import metasearch
from benchmarks.real_runs import data, real_run
from benchmarks.searches import FIRST_SEED, RATES, accepted, as_leucine, read_tsv, search, shared_search
from benchmarks.spectrum_files import read_mgf, write_mgf
from benchmarks.tables import Table
from metasearch.plugin import Spectra
from metasearch.simulation.coisolation import overlaid

_ADDED_INTENSITY = 0.3


def near_misses() -> list[Table]:
    """Search jurkat-hcd with false precursors and as known mixtures, and compare two runs with their authors' hits."""
    jurkat = real_run("jurkat-hcd")
    spectra, unedited = read_mgf(jurkat.spectra[0]), shared_search(jurkat, FIRST_SEED)
    return [_moved_precursors(spectra, unedited), _known_pairs(spectra, unedited), _authors_answers(unedited)]


def _search_like(unedited: metasearch.Results, edited: Spectra) -> pd.DataFrame:
    """Return the matches of edited spectra, searched with the tolerances that were inferred before the edit."""
    inferred = unedited.settings.search
    tolerances = {"precursor_tol": str(inferred.precursor_tol), "fragment_tol": str(inferred.fragment_tol)}
    return search(replace(real_run("jurkat-hcd"), spectra=(write_mgf(edited),), **tolerances)).matches


def _spectrum_peptide_pairs(table: pd.DataFrame) -> set[tuple[str, str]]:
    return set(zip(table["spectrum_id"], as_leucine(table["peptide"]), strict=True))


def _moved_precursors(spectra: Spectra, unedited: metasearch.Results) -> Table:
    """Move every other precursor by 8 to 200 m/z. The rest stay, since `coisolated` needs some explained spectra."""
    rng, is_moved = np.random.default_rng(FIRST_SEED), np.arange(len(spectra)) % 2 == 0
    steps = rng.uniform(8, 200, len(spectra)) * rng.choice([-1, 1], len(spectra)) * is_moved
    moved = replace(spectra, table=spectra.table.assign(precursor_mz=spectra.table["precursor_mz"] + steps))
    before, after = (
        matches[matches["spectrum_id"].isin(spectra.table["spectrum_id"][is_moved])]
        for matches in (unedited.matches, _search_like(unedited, moved))
    )
    rows = []
    for rate in RATES:
        usual, left = (accepted(matches, rate)["peptide"].nunique() for matches in (before, after))
        decoys = after["peptide"][after["is_decoy"] & (after["q_value"] <= rate)].nunique()
        rows.append([f"at {rate:.0%} FDR", usual, left, decoys, f"{(left - decoys) / usual:.1%}"])
    return Table(["moved precursors", "peptides before", "after", "decoys after", "excess, of those before"], rows)


def _known_pairs(spectra: Spectra, unedited: metasearch.Results) -> Table:
    """Add surely identified spectra to others within 1 m/z, and look for the added peptides."""
    sure = accepted(unedited.psms, 0.002).query("charge <= 3").drop_duplicates("peptide").sort_values("precursor_mz")
    hosts, guests = (sure.iloc[start::12][: len(sure) // 12].reset_index(drop=True) for start in (0, 3))
    is_near = (guests["precursor_mz"] - hosts["precursor_mz"]).between(0.03, 1.0)
    hosts, guests = hosts[is_near], guests[is_near]
    ids = pd.Index(spectra.table["spectrum_id"])
    matches = _search_like(
        unedited, _mixed(*(spectra.take(ids.get_indexer(own["spectrum_id"])) for own in (hosts, guests)))
    )

    host_of = dict(zip(guests["spectrum_id"], hosts["spectrum_id"], strict=True))
    plausible = unedited.matches[unedited.matches["q_value"] <= 0.2]
    known = _spectrum_peptide_pairs(plausible.assign(spectrum_id=plausible["spectrum_id"].replace(host_of)))
    added = _spectrum_peptide_pairs(guests.assign(spectrum_id=hosts["spectrum_id"]))
    rows = []
    for rate in RATES:
        found = _spectrum_peptide_pairs(accepted(matches, rate))
        shares = len(found & added) / len(added), len(found - known) / len(found)
        rows.append([f"at {rate:.0%} FDR", len(added), *(f"{share:.1%}" for share in shares)])
    return Table(["known pairs", "pairs", "added peptides found", "matches that neither spectrum gives alone"], rows)


def _mixed(hosts: Spectra, guests: Spectra) -> Spectra:
    host_totals, guest_totals = (np.add.reduceat(own.intensity, own.offsets[:-1]) for own in (hosts, guests))
    scale = np.repeat(_ADDED_INTENSITY * host_totals / guest_totals, np.diff(guests.offsets))
    return overlaid(hosts, np.arange(len(hosts)), replace(guests, intensity=guests.intensity * scale))


def _authors_answers(jurkat: metasearch.Results) -> Table:
    modified = shared_search(real_run("modified"), FIRST_SEED)
    titled = modified.spectra.table
    answers = {
        "jurkat-hcd": (jurkat, read_tsv(data("extra/jurkat-hcd/authors_hits.tsv"))),
        "modified": (modified, titled.assign(peptide=titled["title"].str.extract(r"^([A-Z]+)")[0])),
    }
    rows = []
    for name, (results, given) in answers.items():
        for pass_name, psms in accepted(results.psms, 0.01).groupby("pass"):
            agreeing = _spectrum_peptide_pairs(psms) & _spectrum_peptide_pairs(given)
            rows.append([f"{name}, `{pass_name}`", len(psms), f"{len(agreeing) / len(psms):.1%}"])
    return Table(["the authors' answers", "PSMs at 1% FDR", "with the authors' sequence"], rows)
