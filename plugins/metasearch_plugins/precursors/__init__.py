"""Precursors in MS1, for label-free, SILAC and dimethyl amounts."""

import pandas as pd

from metasearch.plugin import Ms1Scans, PrecursorQuantifier, hookimpl


class EnvelopeAreas(PrecursorQuantifier):
    """The area of each precursor's isotope envelope over its elution peak."""

    name = "envelopes"
    by_default = True

    def find_peaks(self, scans: Ms1Scans, wanted: pd.DataFrame) -> pd.DataFrame:
        from metasearch_plugins.precursors.finding import find_peaks

        return find_peaks(scans, wanted)


@hookimpl
def register_quantifiers() -> list[type[PrecursorQuantifier]]:
    return [EnvelopeAreas]
