"""The folder that holds a comparison."""

import json
from pathlib import Path

from metasearch.evaluating.comparison import Comparison
from metasearch.evaluating.page import build_page
from metasearch.files.atomic import staged_folder
from metasearch.files.rounding import rounded
from metasearch.files.tsv import write_tsv
from metasearch.host.profiles import settings_to_toml
from metasearch.model.settings import Settings
from metasearch.version import __version__

FORMAT_VERSION = 1


def save_comparison(
    comparison: Comparison, folder: Path, settings: Settings, notices: list[str], overwrite: bool
) -> None:
    summary = {
        "format_version": FORMAT_VERSION,
        "engines": comparison.engines,
        **comparison.sample,
        "notices": notices,
        "versions": {"metasearch": __version__},
    }
    tables = {
        "metrics": comparison.metrics,
        "curves": comparison.curves,
        "iterations": comparison.iterations,
        "information_gain": comparison.information_gain,
        "notices": comparison.notices,
    }
    with staged_folder(folder, overwrite) as staged:
        for name, table in tables.items():
            write_tsv(rounded(table), staged / f"{name}.tsv")
        (staged / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", "utf-8")
        (staged / "settings.toml").write_text(settings_to_toml(settings), "utf-8")
        build_page(comparison, notices).write(staged / "evaluation.html")
