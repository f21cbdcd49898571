"""The hits of one search engine, with a row per spectrum, charge and peptidoform."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from metasearch.arrays import Array
from metasearch.model.spectra import Spectra

_SMALLEST_EVALUE = 1e-300


@dataclass(frozen=True)
class Score:
    """A numeric column of an engine's hits."""

    name: str
    kind: Literal["higher", "lower", "evalue", "plain", "info"] = "higher"
    """How to read the score. For `higher` and `lower`, that direction is better. An `evalue` (or p-value) is given to
    the learner as -log10. A `plain` number has no better direction. An `info` column is carried along but never learnt
    from: use it for whatever depends on the labels or on the protein."""

    def oriented(self, values: Array) -> Array:
        """The values on a scale where higher is better."""
        values = np.asarray(values, np.float64)
        if self.kind == "evalue":
            return -np.log10(np.maximum(values, _SMALLEST_EVALUE))
        return -values if self.kind == "lower" else values


@dataclass(frozen=True)
class Hits:
    """An engine's hits, each linked to a row of the spectra that were searched.

    `table` has `spectrum` (that row), `charge`, `rank` (from 1), `peptidoform` (ProForma with mass shifts, fixed
    modifications included) and a column for each score. An engine that searches a database of its own adds `proteins`
    (joined by ";") and `is_decoy`.
    """

    table: pd.DataFrame
    scores: tuple[Score, ...]
    """The score columns of `table`. The first is the main score: the one that compares best across spectra."""


@dataclass(frozen=True)
class ResultFile:
    """Hits as a result file states them, before they are joined to spectra.

    `table` has `spectrum_id` (the file's own key), `charge` (0 if unknown), `rank`, `peptidoform`, `proteins`
    (joined by ";") and a column for each score. Where the file has them it adds `title`, `scan`, `index` (the
    position in the spectrum file as written, from 0 or 1), `run` (the spectrum file's name), `precursor_mz`,
    `retention_time` (seconds), `is_decoy`, `flank_before` and `flank_after` (a residue, or "-" at a protein's end).
    """

    engine: str
    """The name of the engine that wrote the file, in lower case, such as "mascot"."""
    table: pd.DataFrame
    scores: tuple[Score, ...]
    version: str = ""
    spectra: Spectra | None = None
    """Spectra embedded in the file, under the same `spectrum_id`."""
    average_masses: bool = False
    """Whether the search used average masses."""
    fixed_mods_known: bool = True
    """False for a format that leaves fixed modifications out of its peptides."""
    notices: tuple[str, ...] = ()
