"""The tables that users see."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from metasearch.arrays import Array, ragged_ranges
from metasearch.chemistry.ions import ion_mz
from metasearch.concluding.confidence import Confidence
from metasearch.concluding.winners import Winners
from metasearch.model.candidates import Candidates
from metasearch.model.proteins import Proteins
from metasearch.rescoring.merging.merge import Merged

_STATISTICS = ["is_decoy", "score", "q_value", "pep"]
_PSM_COLUMNS = [
    "run", "spectrum_id", "charge", "peptide", "peptidoform", "proteins", *_STATISTICS, "engines", "votes", "scan",
    "retention_time", "precursor_mz", "mass", "mass_error_ppm", "isotope_error", "pass", "candidate", "spectrum_row",
]  # fmt: skip


def candidate_table(merged: Merged, scores: Array, spectrum_rows: Array, alone: Mapping[str, Array]) -> pd.DataFrame:
    """`alone` has, by engine, each candidate's q-value under that engine alone."""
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
    """The columns of these matches that need nothing from other blocks, and `is_coisolated`."""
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
    )


def psm_table(winners: Winners, ranked: pd.DataFrame) -> pd.DataFrame:
    """`ranked` are rows of `Confidence.psms`. The winners have the columns of `described_matches`."""
    rows = ranked["winner"].to_numpy()
    columns = {name: winners.table[name].array.take(rows) for name in _PSM_COLUMNS if name in winners.table}
    columns["proteins"] = winners.origins.accessions().array.take(winners["sequence"][rows])
    columns |= {name: ranked[name].to_numpy() for name in _STATISTICS}
    return pd.DataFrame({name: columns[name] for name in _PSM_COLUMNS}, copy=False)


def _proposers(candidates: Candidates, rows: Array) -> pd.Series:
    names = np.array(list(candidates.engines))
    present = candidates.engine_scores[[f"{name}:rank" for name in names]].take(rows).notna()
    pattern = present.groupby(list(present), sort=False).ngroup().to_numpy()
    labels = [";".join(names[flags]) for flags in present.drop_duplicates().to_numpy()]
    return pd.Series(pd.array(labels, dtype="str").take(pattern))


def peptide_table(winners: Winners, confidence: Confidence) -> pd.DataFrame:
    rows = confidence.peptides["winner"].to_numpy()
    proteins = winners.origins.accessions().array.take(winners["sequence"][rows])
    names = pd.DataFrame({"peptide": winners.table["peptide"].array.take(rows), "proteins": proteins})
    return pd.concat([names, confidence.peptides[[*_STATISTICS, "psm_count"]]], axis=1)


def protein_table(winners: Winners, confidence: Confidence, fdr: float) -> pd.DataFrame:
    """`peptide_count` and `coverage` count the peptides that pass at `fdr`, or failing that the best one."""
    proteins = winners.origins.database.proteins
    peptides = confidence.peptides
    passes = (~(peptides["q_value"] > fdr)).tolist()
    counted = [[row for row in group.peptides if passes[row]] or [group.best] for group in confidence.groups]
    leaders = np.array([group.proteins[0] for group in confidence.groups], np.int64)
    wrong = peptides["psm_pep"].tolist()
    return pd.DataFrame(
        {
            "protein_group": pd.array([";".join(proteins.accessions[g.proteins]) for g in confidence.groups], "str"),
            "is_decoy": confidence.proteins["is_decoy"],
            "score": confidence.proteins["score"],
            "probability": np.array([1 - math.prod(wrong[row] for row in g.peptides) for g in confidence.groups]),
            "q_value": confidence.proteins["q_value"],
            "pep": confidence.proteins["pep"],
            "peptide_count": np.array([len(rows) for rows in counted], np.int64),
            "coverage": _coverage(winners, leaders, counted, winners["sequence"][peptides["winner"]]),
            "description": pd.array(proteins.descriptions[leaders], "str"),
        }
    )


def _coverage(winners: Winners, leaders: Array, counted: list[list[int]], sequence_of_peptide: Array) -> Array:
    proteins, found, length = winners.origins.database.proteins, winners.origins.found, winners.lengths
    sequences = sequence_of_peptide[[row for rows in counted for row in rows]]
    wanted = sequences * len(proteins) + np.repeat(leaders, [len(rows) for rows in counted])
    places = found.take(np.isin(found.peptide * len(proteins) + found.protein, wanted))
    covered = np.unique(ragged_ranges(proteins.offsets[places.protein] + places.position, length[places.peptide])[0])
    residues = np.diff(np.searchsorted(covered, proteins.offsets))[leaders]
    return residues / np.where(proteins.lengths[leaders] > 0, proteins.lengths[leaders], np.nan)


def named_proteins(winners: Winners) -> Proteins | None:
    """The sequences of the proteins that the winners name."""
    proteins = winners.origins.database.proteins
    if not len(proteins.residues):
        return None
    named = np.unique(winners.origins.membership.indices)
    return proteins.take(named[proteins.lengths[named] > 0])
