"""Runs in pyAscore's environment: replace a JSON file of matches by each one's (position, Ascore) pairs."""

import json
import sys
from pathlib import Path

import numpy as np
from pyascore import PyAscore

if __name__ == "__main__":
    path = Path(sys.argv[1])
    job = json.loads(path.read_text())
    scorer = PyAscore(100.0, 10, job["residues"], job["mass"], job["tolerance"], "by")
    found = []
    for match in job["matches"]:
        peaks = np.array(match["mz"]), np.array(match["intensity"])
        others = np.array(match["locations"], np.uint32), np.array(match["shifts"], np.float32)
        scorer.score(*peaks, match["peptide"], match["count"], match["top_charge"], *others)
        possible = [at for at, residue in enumerate(match["peptide"], 1) if residue in job["residues"]]
        chosen = [at for at, held in zip(possible, scorer.pep_scores[0]["signature"], strict=True) if held]
        found.append(list(zip(chosen, scorer.ascores.tolist(), strict=True)))
    path.write_text(json.dumps(found))
