"""Building the result tables that users see: candidates, PSMs, peptides and proteins."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from metasearch.arrays import Array, ragged_ranges
from metasearch.chemistry.ions import ion_mz
from metasearch.concluding.confidence import Confidence, above_every_decoy
from metasearch.concluding.winners import Winners
from metasearch.concluding.yields import credited_winners
from metasearch.model.candidates import Candidates
from metasearch.model.proteins import Proteins
from metasearch.rescoring.merging.merge import Merged

_STATISTICS = ["is_decoy", "score", "q_value", "pep"]
_PSM_COLUMNS = [
    "run", "spectrum_id", "charge", "peptide", "peptidoform", "proteins", *_STATISTICS, "engines", "votes", "scan",
    "retention_time", "precursor_mz", "mass", "mass_error_ppm", "isotope_error", "pass", "protein_group",
    "class_q_value", "candidate", "spectrum_row",
]  # fmt: skip


def candidate_table(merged: Merged, scores: Array, spectrum_rows: Array, alone: Mapping[str, Array]) -> pd.DataFrame:
    """Return the table of all candidate matches, with the final score and each engine's own scores.

    `alone` maps an engine to the q-value that each candidate has when that engine is used alone.
    """
    candidates = merged.candidates
    columns = {"spectrum": spectrum_rows[candidates["spectrum"]]}
    columns |= {name: candidates.table[name] for name in ("charge", "peptide", "peptidoform")}
    columns["proteins"] = merged.origins.accessions().array.take(merged.sequence)
    columns |= {
        "is_decoy": candidates["is_decoy"],
        "score": scores,
        "mass": candidates["mass"],
        "pass": candidates.table["pass"],
    }
    columns |= dict(candidates.engine_scores.items())
    for engine in candidates.engines:
        columns[f"{engine}:q_value"] = alone.get(engine, np.full(len(candidates), np.nan))
    return pd.DataFrame(columns, copy=False)


def described_matches(candidates: Candidates, rows: Array, spectrum_rows: Array) -> pd.DataFrame:
    """Return the columns of the PSM table that can be computed within one block of spectra, for these `rows`.

    The column `is_coisolated` is included too.
    """
    psms = candidates.table.take(rows).reset_index(drop=True)
    spectra = candidates.spectra.table.take(psms["spectrum"]).reset_index(drop=True)
    own_mz = ion_mz(psms["mass"], psms["charge"].clip(lower=1))
    return pd.concat([spectra[["run", "spectrum_id"]], psms[["charge", "peptide", "peptidoform"]]], axis=1).assign(
        engines=_proposers(candidates, rows),
        votes=psms["votes"],
        scan=spectra["scan"].astype("Int64").mask(spectra["scan"] < 0),
        retention_time=spectra["retention_time"],
        precursor_mz=spectra["precursor_mz"].mask(psms["is_coisolated"], own_mz),
        mass=psms["mass"],
        mass_error_ppm=psms["mass_error"] / psms["mass"] * 1e6,
        isotope_error=psms["isotope_error"],
        **{"pass": psms["pass"]},
        spectrum_row=spectrum_rows[psms["spectrum"]],
        is_coisolated=psms["is_coisolated"],
        faims_voltage=spectra["faims_voltage"],
    )


def psm_table(winners: Winners, confidence: Confidence, ranked: pd.DataFrame) -> pd.DataFrame:
    """Return the PSM table for `ranked`, which is a selection of the rows of `confidence.psms`.

    `winners.table` must have the columns that `described_matches` gives.
    """
    rows = ranked["winner"].to_numpy()
    columns = {name: winners.table[name].array.take(rows) for name in _PSM_COLUMNS if name in winners.table}
    columns["proteins"] = winners.origins.accessions().array.take(winners["sequence"][rows])
    columns["protein_group"] = _names(
        winners, confidence, confidence.groups.inferred[confidence.peptide_of_winner[rows]]
    )
    columns |= {name: ranked[name].to_numpy() for name in (*_STATISTICS, "class_q_value")}
    table = pd.DataFrame({name: columns[name] for name in _PSM_COLUMNS}, copy=False)
    return table.assign(faims_voltage=voltages[rows]) if (voltages := winners["faims_voltage"]).any() else table


def _proposers(candidates: Candidates, rows: Array) -> pd.Series:
    names = np.array(list(candidates.engines))
    present = candidates.engine_scores[[f"{name}:rank" for name in names]].take(rows).notna()
    pattern = present.groupby(list(present), sort=False).ngroup().to_numpy()
    labels = [";".join(names[flags]) for flags in present.drop_duplicates().to_numpy()]
    return pd.Series(pd.array(labels, dtype="str").take(pattern))


def peptide_table(winners: Winners, confidence: Confidence, fdr: float) -> pd.DataFrame:
    peptides = confidence.peptides
    rows = peptides["winner"].to_numpy()
    columns = {
        "peptide": winners.table["peptide"].array.take(rows),
        "proteins": winners.origins.accessions().array.take(winners["sequence"][rows]),
        **{name: peptides[name].to_numpy() for name in (*_STATISTICS, "psm_count")},
        "pass": winners.table["pass"].array.take(credited_winners(winners, confidence, fdr)),
        "protein_group": _names(winners, confidence, confidence.groups.inferred[peptides.index]),
    }
    return pd.DataFrame(columns)


def protein_table(winners: Winners, confidence: Confidence, fdr: float) -> pd.DataFrame:
    groups, ranked, psms = confidence.groups, confidence.proteins, confidence.psms
    peptides, count, inferred, unique_to = (
        confidence.peptides.sort_index(),
        len(groups.proteins),
        groups.inferred,
        groups.unique_to,
    )
    held = groups.holds.tocoo()
    standing = _standing(confidence.peptides, fdr)[np.argsort(confidence.peptides.index)][held.row]
    counted = _counted(held.col, standing, held.row == groups.best[held.col], count)
    peptide, group = held.row[counted], held.col[counted]
    of_psm = inferred[confidence.peptide_of_winner[psms["winner"]]]
    is_best = np.isin(psms["winner"], ranked["winner"])[of_psm >= 0]
    counted_psms = _counted(of_psm[of_psm >= 0], _standing(psms, fdr)[of_psm >= 0], is_best, count)
    wrong = np.ones(count + 1)
    np.multiply.at(wrong, unique_to, peptides["psm_pep"].to_numpy())
    by_group = {
        "peptide_count": np.bincount(group, minlength=count),
        "coverage": _coverage(winners, winners["sequence"][peptides["winner"]][peptide], groups.leaders, group),
        "description": pd.array(winners.origins.database.proteins.descriptions[groups.leaders], "str"),
        "unique_peptide_count": np.bincount(group[unique_to[peptide] >= 0], minlength=count),
        "psm_count": np.bincount(of_psm[of_psm >= 0][counted_psms], minlength=count),
    }
    numbers = ranked.index.to_numpy()
    columns = {
        "protein_group": _names(winners, confidence, numbers),
        **{name: ranked[name].to_numpy() for name in ("is_decoy", "score")},
        "probability": 1 - wrong[numbers],
        **{name: ranked[name].to_numpy() for name in ("q_value", "pep")},
    }
    return pd.DataFrame(columns | {name: values[numbers] for name, values in by_group.items()})


def _names(winners: Winners, confidence: Confidence, numbers: Array) -> Any:
    """Return the names of the protein groups with these numbers: their accessions joined by ";", or "" for -1."""
    accessions = winners.origins.database.proteins.accessions
    return pd.array([*(";".join(accessions[members]) for members in confidence.groups.proteins), ""], "str").take(
        numbers
    )


def _standing(level: pd.DataFrame, fdr: float) -> Array:
    """Grade each row: 2 if it passes the FDR, 1 if it does not but ranks above every decoy, and otherwise 0.

    Grade 1 exists because the rows above every decoy may be too few to reach the FDR.
    """
    return np.where(level["q_value"] > fdr, above_every_decoy(level), 2)


def _counted(group: Array, standing: Array, is_best: Array, count: int) -> Array:
    """Return which rows count towards their protein group: those of the group's highest grade from `_standing`.

    In a group that has only grade 0, just the best row counts.
    """
    highest = np.zeros(count, standing.dtype)
    np.maximum.at(highest, group, standing)
    return np.where(highest[group] > 0, standing == highest[group], is_best)


def _coverage(winners: Winners, sequences: Array, leaders: Array, group: Array) -> Array:
    """Return the sequence coverage of each group's leading protein.

    `sequences` and `group` are parallel arrays, which pair each peptide sequence with a group that contains it.
    """
    proteins, found, length = winners.origins.database.proteins, winners.origins.found, winners.lengths
    wanted = sequences * len(proteins) + leaders[group]
    places = found.take(np.isin(found.peptide * len(proteins) + found.protein, wanted))
    covered = np.unique(ragged_ranges(proteins.offsets[places.protein] + places.position, length[places.peptide])[0])
    residues = np.diff(np.searchsorted(covered, proteins.offsets))[leaders]
    return residues / np.where(proteins.lengths[leaders] > 0, proteins.lengths[leaders], np.nan)


def named_proteins(winners: Winners) -> Proteins | None:
    """Return the proteins that the winners' peptides map to, with their sequences, or None if no sequence is known."""
    proteins = winners.origins.database.proteins
    if not len(proteins.residues):
        return None
    named = np.unique(winners.origins.membership.indices)
    return proteins.take(named[proteins.lengths[named] > 0])
