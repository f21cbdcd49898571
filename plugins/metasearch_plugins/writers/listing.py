"""Which rows the report shows."""

import pandas as pd

from metasearch.plugin import Results
from metasearch.plugin.writing import listed_rows

MOST_ROWS = 8000
_LOOSEST_RATE = 0.05
_LONGEST_TEXT = 100


def worth_listing(results: Results, table: pd.DataFrame, columns: list[str]) -> tuple[pd.DataFrame, str]:
    """The rows, and a phrase that says which they are."""
    listed = table[[*columns, "score", "q_value"]].take(listed_rows(table, results.settings.fdr))
    rate = max(results.settings.fdr, _LOOSEST_RATE)
    if (listed["q_value"] > rate).any():
        return listed, f"The best {len(listed)} targets, whatever their q-value"
    return listed, f"{len(listed):,} targets" + f" up to {rate * 100:g}% FDR" * bool(table["q_value"].notna().any())


def shortened(table: pd.DataFrame) -> pd.DataFrame:
    text = table.select_dtypes("str")
    return table.assign(
        **{
            name: column.where(column.str.len() <= _LONGEST_TEXT, column.str.slice(0, _LONGEST_TEXT) + "…")
            for name, column in text.items()
        }
    )
