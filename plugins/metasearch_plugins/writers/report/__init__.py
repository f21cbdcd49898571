"""report.html, and the page of `metasearch show`."""

from pathlib import Path

from metasearch.plugin import NotApplicable, PluginSettings, Results, Writer


class Report(Writer):
    """One page that works offline: what was found, how far to trust it, and a methods paragraph."""

    name = "report"
    filename = "report.html"
    by_default = True

    def write(self, results: Results, path: Path) -> None:
        from metasearch.plugin.pages import Page
        from metasearch_plugins.reporters.section import add_reporters
        from metasearch_plugins.writers.report import amounts, browse, checks, overview, passes, plots, proteins, runs
        from metasearch_plugins.writers.report.methods import add_methods

        names = results.summary["runs"]
        named = ", ".join(names[:4]) + (f" and {len(names) - 4:,} more" if len(names) > 4 else "")
        page = Page("metasearch report", f"{results.summary['spectra']:,} spectra from {named}")
        overview.add_overview(page, results)
        proteins.add_proteins(page, results)
        amounts.add_amounts(page, results)
        browse.add_tables(page, results)
        add_reporters(page, results)
        runs.add_runs(page, results)
        checks.add_checks(page, results)
        passes.add_passes(page, results)
        plots.add_plots(page, results)
        add_methods(page, results)
        page.write(path)


class EvidencePage(Writer):
    """The page of `metasearch show`: the sequence, peptides and spectra of the proteins that are asked for."""

    name = "evidence"
    filename = "evidence.html"

    class Settings(PluginSettings):
        queries: tuple[str, ...] = ()
        """Accessions, gene names or peptide sequences."""

    settings: Settings

    def write(self, results: Results, path: Path) -> None:
        from metasearch_plugins.writers.report.evidence import evidence_page
        from metasearch_plugins.writers.subjects import Subjects

        if not (queries := self.settings.queries):
            raise NotApplicable("it needs the names of some proteins; use `metasearch show`")
        evidence_page(results, Subjects(results).named(queries), queries).write(path)
