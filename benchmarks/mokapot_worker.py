"""Runs inside mokapot's environment: scores each .pin file named and saves the scores beside it, in row order."""

import logging
import sys
import warnings
from pathlib import Path

import mokapot
import numpy as np

# At mokapot's default of 1% it finds nothing to train on in most of these small runs.
TRAINING_FDR = 0.05


def score(pin: Path, seed: int) -> np.ndarray:
    """Return mokapot's score for each row of the file, or NaN for all if it cannot train."""
    psms = mokapot.read_pin(str(pin))
    model = mokapot.PercolatorModel(train_fdr=TRAINING_FDR, n_jobs=1, rng=seed)
    captured = {}

    def keep_scores(scores: np.ndarray, desc: bool = True, **_: object) -> None:
        captured["scores"] = np.asarray(scores, float).ravel() * (1 if desc else -1)

    # We want every row's score, to apply our own competition and q-values.
    psms.assign_confidence = keep_scores
    try:
        mokapot.brew(psms, model, test_fdr=TRAINING_FDR, rng=seed)
    except RuntimeError as error:
        print(f"mokapot could not train on {pin.name}: {error}", file=sys.stderr)
        return np.full(len(psms.data), np.nan)
    scores = np.empty(len(psms.data))
    scores[psms.data["SpecId"].to_numpy(int)] = captured["scores"]
    return scores


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    for name in sys.argv[2:]:
        np.save(Path(name).with_suffix(".npy"), score(Path(name), int(sys.argv[1])))
