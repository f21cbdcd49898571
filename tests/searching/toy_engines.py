"""A single-file plugin of engines that answer at once, fail, or hang, and that note each call in a file."""

import hashlib
import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from metasearch.plugin import Engine, Hits, Installation, PluginSettings, Score, hookimpl
from metasearch.plugin.launching import run_program


class Toy(Engine):
    """Names the protein whose hash with the spectrum is highest."""

    name = "toy"
    by_default = False
    citation = "A toy engine"

    class Settings(PluginSettings):
        script: str = ""
        """Python, run as a program before the search."""
        seconds: float = 0.0
        bytes_per_peptidoform: int = 0

    def detect(self):
        version = os.environ.get("TOY_VERSION", "1")
        return Installation(version) if version else None

    def memory_needed(self, peptidoforms, spectra):
        return self.settings.bytes_per_peptidoform * peptidoforms

    def search(self, job):
        started = time.monotonic()
        if self.settings.script:
            run_program([sys.executable, "-c", self.settings.script], job)
        time.sleep(self.settings.seconds)
        if calls := os.environ.get("TOY_CALLS"):
            call = {"spectra": len(job.spectra), "proteins": len(job.proteins), "threads": job.threads}
            with Path(calls).open("a") as file:
                print(json.dumps(call | {"start": started, "end": time.monotonic(), "pid": os.getpid()}), file=file)
        rows, peptides = [], sorted(set(job.proteins.sequences().str[:8]))
        for row, charge in enumerate(job.charges):
            salt = job.spectra.peaks(row)[0].tobytes() + bytes([charge])
            scores = np.array([int(hashlib.md5(salt + each.encode()).hexdigest()[:8], 16) for each in peptides])
            for rank, best in enumerate(np.argsort(-scores, kind="stable")[: job.search.ranks], start=1):
                rows.append((row, charge, rank, peptides[best], scores[best], job.spectra.table["precursor_mz"][row]))
        table = pd.DataFrame(rows, columns=["spectrum", "charge", "rank", "peptidoform", "score", "seen_mz"])
        return Hits(table, (Score("score"), Score("seen_mz", "info")))


@hookimpl
def register_engines():
    return [Toy]
