"""The pages' JavaScript, which lies beside this file."""

from pathlib import Path
from typing import Any

from metasearch.plugin.pages import Page


def add_script(page: Page, name: str, **data: Any) -> None:
    page.script(Path(__file__).with_name(name).read_text(encoding="utf-8"), **data)
