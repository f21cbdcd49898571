"""report.html."""

from pathlib import Path

from metasearch.plugin import Results, Writer


class Report(Writer):
    """One page that works offline: what was found, how far to trust it, and a methods paragraph."""

    name = "report"
    filename = "report.html"
    by_default = True

    def write(self, results: Results, path: Path) -> None:
        from metasearch.plugin.pages import Page
        from metasearch_plugins.writers.report import browse, overview, plots
        from metasearch_plugins.writers.report.methods import add_methods

        runs = results.summary["runs"]
        named = ", ".join(runs[:4]) + (f" and {len(runs) - 4} more" if len(runs) > 4 else "")
        page = Page("metasearch report", f"{results.summary['spectra']:,} spectra from {named}")
        overview.add_overview(page, results)
        plots.add_plots(page, results)
        browse.add_tables(page, results)
        add_methods(page, results)
        page.write(path)
