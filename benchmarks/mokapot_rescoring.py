"""Rescoring the candidates of a finished search with mokapot, as a user without metasearch would."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

import metasearch
from benchmarks.peers import worker
from benchmarks.scratch import new_folder

_USUAL_FEATURES = (
    "precursor:",
    "peptide:log_length",
    "peptide:charge_",
    "peptide:missed_cleavages",
    "peptide:enzymatic_termini",
    "peptide:variable_modifications",
)


def mokapot_scores(results: metasearch.Results, engine_sets: list[tuple[str, ...]]) -> list[pd.Series]:
    """Return mokapot's scores for the top hits of each set of engines, by candidate, or NaN if it cannot train."""
    inputs = [_features_of_top_hits(results, engines) for engines in engine_sets]
    pins = [_write_pin(results.candidates.loc[features.index], features) for features in inputs]
    subprocess.run([*worker("mokapot", "mokapot_worker.py"), str(results.settings.seed), *pins], check=True)
    return [pd.Series(np.load(pin.with_suffix(".npy")), own.index) for pin, own in zip(pins, inputs, strict=True)]


def _features_of_top_hits(results: metasearch.Results, engines: tuple[str, ...]) -> pd.DataFrame:
    is_top_hit = results.candidates[[f"{engine}:q_value" for engine in engines]].notna().any(axis=1)
    prefixes = (*_USUAL_FEATURES, *(f"engine-scores:{engine}:" for engine in engines))
    if len(engines) > 1:
        prefixes += ("agreement:",)
    features = results.features.loc[is_top_hit, results.features.columns.str.startswith(prefixes)].astype(float)
    return features.fillna(features.median()).loc[:, features.nunique() > 1]


def _write_pin(candidates: pd.DataFrame, features: pd.DataFrame) -> Path:
    labels = np.where(candidates["is_decoy"], -1, 1)
    table = pd.DataFrame({"SpecId": np.arange(len(candidates)), "Label": labels, "ScanNr": candidates["spectrum"]})
    path = new_folder() / "hits.pin"
    table.join(features).assign(Peptide=candidates["peptidoform"], Proteins="none").to_csv(path, sep="\t", index=False)
    return path
