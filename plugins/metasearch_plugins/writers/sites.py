"""sites.tsv."""

from pathlib import Path

from metasearch.plugin import NotApplicable, Results, Writer
from metasearch.plugin.writing import rounded, write_tsv


class Sites(Writer):
    """The site of each variable modification, with its probability."""

    name = "sites"
    filename = "sites.tsv"
    by_default = True

    def applies(self, results: Results) -> bool:
        return results.sites is not None and not results.sites.empty

    def write(self, results: Results, path: Path) -> None:
        if results.sites is None or not results.has_peaks:
            raise NotApplicable("sites are told apart by the spectra, so give them with --spectra")
        write_tsv(rounded(results.sites.drop(columns="candidate"), results.settings.fdr), path)
