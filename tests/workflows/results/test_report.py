from dataclasses import replace

import numpy as np
import pytest

import metasearch
from metasearch.plugin.writing import ModificationNames
from metasearch_plugins.writers.report import Report
from tests.workflows.results.browser import MARKUP, opened


def test_the_report_works_offline_and_shows_markup_as_text(finished):
    results, folder = finished
    with opened(folder / "report.html") as page:
        assert page.inner_text(".headline strong") == str(results.summary["counts"]["proteins"])
        assert page.locator(".js-plotly-plot").count() == (11 if results.summary["importance"] else 9)
        assert MARKUP.strip() in page.text_content("main")
        assert page.locator("main img, main b").count() == 0
        wanted = ModificationNames(results.modifications).spelled(results.psms["peptidoform"][30])
        page.locator("input").last.fill(wanted)
        page.locator("tr.opens").last.click()
        assert wanted in page.inner_text("dialog h2")
        page.wait_for_selector("dialog .textpoint:has-text('y')")
        assert "narrow" in page.inner_text("dialog table")


@pytest.mark.parametrize("name", ["*/sgtinymods__*.t.xml", "pin/sage.pin"])
def test_the_report_copes_without_decoys_spectra_or_proteins(shared_data, name, tmp_path):
    Report().write(metasearch.combine(list((shared_data / "formats").glob(name))), tmp_path / "report.html")
    with opened(tmp_path / "report.html") as page:
        page.locator("tr.opens").last.click()
        assert "its first choice" in page.inner_text("dialog table")


def test_the_report_of_a_huge_run_stays_small_and_says_what_it_leaves_out(finished, tmp_path):
    results, _ = finished
    tables = {name: getattr(results, name) for name in ("psms", "peptides", "proteins")}
    huge = {name: table.take(np.arange(500_000) % 50).assign(q_value=0.001) for name, table in tables.items()}
    Report().write(replace(results, **huge), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 15e6
    assert "Only 3,000 are shown" in (tmp_path / "report.html").read_text()
