"""What users would otherwise do with the same searches: one engine, or mokapot on one engine or on all."""

import hashlib
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.peers import worker
from benchmarks.real_runs import WORK
from metasearch.arrays import Array
from metasearch.model.candidates import Candidates
from metasearch.rescoring.single_scores import merit
from metasearch_plugins.features.engine_scores import Agreement, EngineScores
from metasearch_plugins.features.peptide import PeptideProperties
from metasearch_plugins.features.precursor import Precursor

_USUAL_PEPTIDE_FEATURES = ("log_length", "charge_", "missed_cleavages", "enzymatic_termini", "variable_modifications")


def rival_scores(candidates: Candidates, seed: int) -> dict[str, Array]:
    """By rival, a score for each candidate; NaN for those that it never saw."""
    alone = {engine: candidates.main_score(engine) for engine in candidates.engines}
    top_hits = {engine: candidates.winners(scores) for engine, scores in alone.items()}
    scores = pd.DataFrame(EngineScores().compute(candidates))
    peptide = pd.DataFrame(PeptideProperties().compute(candidates))
    usual = peptide.loc[:, peptide.columns.str.startswith(_USUAL_PEPTIDE_FEATURES)].assign(
        **Precursor().compute(candidates)
    )
    inputs = {
        f"{engine} + mokapot": (rows, scores.loc[:, scores.columns.str.startswith(f"{engine}:")])
        for engine, rows in top_hits.items()
    }
    merged = scores.assign(**Agreement().compute(candidates))
    inputs["merged + mokapot"] = np.unique(np.concatenate(list(top_hits.values()))), merged
    tables = [
        (
            candidates["is_decoy"][rows],
            candidates["spectrum"][rows],
            candidates["peptidoform"][rows],
            own.join(usual).take(rows),
        )
        for rows, own in inputs.values()
    ]
    strongest = max(alone.values(), key=lambda values: merit(candidates, values))
    for name, rescored in zip(inputs, mokapot_scores(tables, seed), strict=True):
        alone[name] = np.full(len(candidates), np.nan)
        alone[name][inputs[name][0]] = rescored
        if np.isnan(rescored).all():  # mokapot could not train, so its user would keep an engine's own score
            alone[name] = alone.get(name.removesuffix(" + mokapot"), strongest)
    return alone


def mokapot_scores(tables: Sequence[tuple[Any, Any, Any, pd.DataFrame]], seed: int) -> list[Array]:
    """Each table is its rows' decoy flags, scans, peptides and features. NaN where mokapot cannot train."""
    pins = [_write_pin(*table, seed) for table in tables]
    if unscored := [pin for pin in pins if not pin.with_suffix(".npy").exists()]:
        subprocess.run([*worker("mokapot", "mokapot_worker.py"), str(seed), *unscored], check=True)
    return [np.load(pin.with_suffix(".npy")) for pin in pins]


def _write_pin(is_decoy: Array, scans: Array, peptides: Array, features: pd.DataFrame, seed: int) -> Path:
    features = features.astype(float).reset_index(drop=True)
    features = features.fillna(features.median()).loc[:, features.nunique() > 1]
    head = {"SpecId": features.index, "Label": np.where(is_decoy, -1, 1)}
    table = pd.DataFrame(head | {"ScanNr": scans}).join(features)
    text = table.assign(Peptide=peptides, Proteins="none").to_csv(sep="\t", index=False)
    path = WORK / "mokapot" / f"{hashlib.sha256(text.encode()).hexdigest()[:20]}-{seed}.pin"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path
