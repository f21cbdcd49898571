"""A writer: one more file in the result folder."""

from pathlib import Path

from metasearch.plugin import NotApplicable, Results, Writer
from metasearch.plugin.writing import write_tsv


class ChargeCounts(Writer):
    """The number of accepted PSMs at each charge."""

    name = "charge-counts"
    filename = "charge-counts.tsv"

    def write(self, results: Results, path: Path) -> None:
        matches = results.matches  # the PSMs and the co-isolated peptides, with their decoys
        if matches["q_value"].isna().all():
            raise NotApplicable("the results have no q-values")
        accepted = matches[(matches["q_value"] <= results.settings.fdr) & ~matches["is_decoy"]]
        write_tsv(accepted.groupby("charge").size().reset_index(name="psms"), path)
