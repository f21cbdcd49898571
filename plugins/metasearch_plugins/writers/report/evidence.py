"""The page of `metasearch show`: all the evidence for some proteins or peptides."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.pages import Page
from metasearch.plugin.quantities import design_of
from metasearch.plugin.writing import ModificationNames
from metasearch_plugins.writers.report.elution import add_protein_amounts, elutions
from metasearch_plugins.writers.report.proteins import counted_peptides
from metasearch_plugins.writers.report.scripts import add_script
from metasearch_plugins.writers.report.spectrum_view import SpectrumView
from metasearch_plugins.writers.sites import distinct_sites
from metasearch_plugins.writers.subjects import Subject

_OF_PSMS = [
    "run",
    "spectrum_id",
    "peptidoform",
    "charge",
    "retention_time",
    "mass_error_ppm",
    "score",
    "q_value",
    "pass",
]
_HEADINGS = {"retention_time": "minutes", "mass_error_ppm": "error (ppm)"}


def evidence_page(results: Results, subjects: Sequence[Subject], queries: Sequence[str]) -> Page:
    rate = f"{results.settings.fdr * 100:g}% FDR"
    page = Page(
        ", ".join(queries), f"The evidence in {results.summary['spectra']:,} spectra. Accepted means at {rate}."
    )
    wanted = _matches_of(results, pd.concat([each.peptides for each in subjects]))
    by_subject = [wanted[_plain(wanted).isin(_plain(each.peptides))] for each in subjects]
    shown = pd.concat(by_subject, ignore_index=True)
    view = SpectrumView(results, *_with_companions(results, shown), all_peaks=True)
    shown["sites"], first, described = view.site_summaries(), 0, []
    for number, (subject, own) in enumerate(zip(subjects, by_subject, strict=True)):
        psms = shown.iloc[first : first + len(own)]
        described.append(_add_subject(page, results, subject, psms, number) | {"firstPsm": first, "psms": len(psms)})
        first += len(own)
    add_script(page, "sequence.js")
    add_script(page, "spectrum.js", spectra=view.data())
    design = design_of(results)
    add_script(page, "elution.js")
    add_script(page, "evidence.js", subjects=described, runs=(design["run"] + " " + design["channel"]).str.strip())
    return page


def _plain(table: pd.DataFrame) -> pd.Series:
    return table["peptide"].str.replace("I", "L")


def _matches_of(results: Results, peptides: pd.DataFrame) -> pd.DataFrame:
    """Not from `results.matches`, which takes seconds to sort in a large experiment."""
    parts = [table[_plain(table).isin(_plain(peptides))] for table in (results.psms, results.coisolated)]
    return pd.concat(parts).sort_values("score", ascending=False, kind="stable", ignore_index=True)


def _with_companions(results: Results, shown: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The other accepted peptides of those spectra, and `shown` as rows of that table."""
    parts = [table[table["spectrum_row"].isin(shown["spectrum_row"])] for table in (results.psms, results.coisolated)]
    listed = pd.concat(parts).sort_values("score", ascending=False, kind="stable")
    is_accepted = (listed["q_value"] <= results.settings.fdr) & ~listed["is_decoy"]
    listed = listed[is_accepted | listed["candidate"].isin(shown["candidate"])].reset_index(drop=True)
    return listed, listed.take(pd.Index(listed["candidate"]).get_indexer(shown["candidate"]))


def _add_subject(page: Page, results: Results, subject: Subject, psms: pd.DataFrame, number: int) -> dict[str, Any]:
    fdr, places, group = results.settings.fdr, results.places, subject.group
    page.section(subject.title, subject.introduction)
    sequence = places.sequences.get(subject.accession, "")
    covering = subject.peptides["peptide"][~(subject.peptides["q_value"] > fdr)].tolist()
    if group is not None:
        page.headline(_figures(group.iloc[0], fdr))
        add_protein_amounts(page, results, group["protein_group"].iloc[0])
        covering = counted_peptides(group, subject.peptides)[0]
    elif not covering:
        covering = subject.peptides["peptide"].tolist()[:1]
    peptides = _peptide_table(subject, results)
    page.text(f"Peptides: {len(peptides):,}, by position." + " Click one for its best spectrum." * results.has_peaks)
    page.table(peptides, name=f"peptides {number}")
    sites = _sites(results, subject, psms)
    if len(sites):
        page.text("Modified sites, red in the sequence, each with the probability from the PSM that places it best.")
        page.table(sites[["site", "modification", "probability", "psm_count", "q_value", "sequence_window"]])
    page.text(f"PSMs: {len(psms):,}, best first, accepted or not." + " Click one for its spectrum." * results.has_peaks)
    table = psms[_OF_PSMS].assign(
        peptidoform=psms["peptidoform"].map(ModificationNames(results.modifications).spelled),
        retention_time=psms["retention_time"] / 60,
    )
    if (psms["sites"] != "").any():
        table.insert(3, "sites", psms["sites"])
    page.table(table.dropna(axis=1, how="all").rename(columns=_HEADINGS), name=f"psms {number}")
    best = pd.Series(np.arange(len(psms)), _plain(psms).array).groupby(level=0).first()
    return {
        "sequence": sequence,
        "spans": [
            [place.start, place.end] for peptide in covering for place in places.find(peptide, subject.accession)
        ],
        "sites": [[site.position, f"{site.modification} at {site.site}"] for site in sites.itertuples()],
        "peptideOfPsm": pd.Index(_plain(peptides)).get_indexer(_plain(psms)),
        "elutions": elutions(results, peptides["peptide"]),
        "bestPsm": best.reindex(_plain(peptides), fill_value=0),
    }


def _figures(group: pd.Series, fdr: float) -> list[tuple[str, str, str]]:
    figures = [
        (f"{group['peptide_count']:,}", "peptides", f"{group['unique_peptide_count']:,} unique to this group"),
        (f"{group['psm_count']:,}", "PSMs", ""),
    ]
    if pd.notna(group["length"]):
        size = f"of {group['length']:,} residues, {group['mass'] / 1000:.1f} kDa"
        figures.insert(0, (f"{group['coverage']:.0%}", "coverage", size))
    if pd.notna(group["q_value"]):
        figures.append(
            (f"{group['q_value']:.2g}", "q-value", "accepted" if group["q_value"] <= fdr else "NOT accepted")
        )
    return figures


def _peptide_table(subject: Subject, results: Results) -> pd.DataFrame:
    """By position, the accepted ones first."""
    peptides, places = subject.peptides, results.places
    found = [places.find(peptide, subject.accession) for peptide in peptides["peptide"].tolist()]
    rows = [own[0][1:] if own else (None,) * 4 for own in found]
    placed = pd.DataFrame(rows, peptides.index, ["start", "end", "before", "after"]).astype(
        {"start": "Int64", "end": "Int64"}
    )
    others = peptides["proteins"].str.split(";").map(lambda names: ";".join(n for n in names if n != subject.accession))
    table = (
        peptides[["peptide"]]
        .join(placed)
        .assign(
            PSMs=peptides["psm_count"],
            q_value=peptides["q_value"],
            accepted=np.where(peptides["q_value"] > results.settings.fdr, "no", "yes"),
            **{"inferred group": peptides["protein_group"], "also in": others},
        )
    )
    table = table.sort_values(["accepted", "start"], ascending=[False, True], kind="stable")
    unneeded = ["accepted"] * bool(table["q_value"].isna().all()) + ["also in", "inferred group"] * bool(
        (others == "").all()
    )
    return table.drop(columns=unneeded).dropna(axis=1, how="all")


def _sites(results: Results, subject: Subject, psms: pd.DataFrame) -> pd.DataFrame:
    """Those of the accepted PSMs, or of all if none is, at their positions in this protein."""
    passing = psms[~(psms["q_value"] > results.settings.fdr)]
    counted = passing if len(passing) else psms
    sites = results.sites
    if sites is None or sites.empty:
        return pd.DataFrame()
    sites, places, names = (
        sites[sites["candidate"].isin(counted["candidate"])],
        results.places,
        ModificationNames(results.modifications),
    )
    peptide = dict(zip(counted["candidate"], counted["peptide"], strict=True))
    positions = [
        [place.start - 1 + position for place in places.find(peptide[row], subject.accession, names.protein_ends(form))]
        for row, form, position in zip(sites["candidate"], sites["peptidoform"], sites["position"], strict=True)
    ]
    here = sites.assign(protein=subject.accession, protein_position=positions).explode("protein_position")
    here = distinct_sites(here.dropna(subset="protein_position").astype({"protein_position": "Int64"}))
    here = here.sort_values("protein_position").assign(position=lambda table: table["protein_position"].astype(int))
    spelt = here["residue"].astype("str") + np.where(here["residue"].str.len() > 1, " at ", "")
    return here.assign(
        site=spelt + here["position"].astype("str"),
        sequence_window=[places.window(subject.accession, at) for at in here["position"]],
    )
