"""A quantifier: it measures each block of an experiment, and then makes tables of all the measurements."""

import pandas as pd

from metasearch.plugin import Identified, Quantifier, Results


class FragmentCurrent(Quantifier):
    """The summed intensity of each peptide's accepted tandem spectra, by run."""

    name = "fragment-current"

    def applies(self, results: Results) -> bool:
        return results.has_peaks

    def measure(self, found: Identified) -> pd.DataFrame:
        matches = found.matches
        own = matches[(matches["q_value"] <= found.settings.fdr) & ~matches["is_decoy"] & ~matches["is_coisolated"]]
        return own[["run", "peptide"]].assign(current=[found.spectra.peaks(row)[1].sum() for row in own["spectrum"]])

    def tabulate(self, measured: pd.DataFrame, results: Results) -> dict[str, pd.DataFrame]:
        return {"fragment_current": measured.groupby(["peptide", "run"], as_index=False)["current"].sum()}
