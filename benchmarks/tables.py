"""The tables that a section returns, and the usual ways to write their cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """A table whose first column names the rows. Text is shown as it is, and numbers are rounded to whole ones."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | float]]

    def as_markdown(self) -> str:
        """Return the table in Markdown, with every column but the first aligned to the right."""
        rule = "|---|" + "--:|" * (len(self.header) - 1)
        return "\n".join([self._line(self.header), rule, *map(self._line, self.rows)])

    def _line(self, cells: Sequence[str | float]) -> str:
        if len(cells) != len(self.header):
            raise ValueError(f"the row {list(cells)} does not fit the header {list(self.header)}")
        return "| " + " | ".join(cell if isinstance(cell, str) else f"{cell:,.0f}" for cell in cells) + " |"


def slashed(counts: Iterable[float]) -> str:
    """Return several counts as one cell, such as `5,475 / 5,883`."""
    return " / ".join(f"{count:,.0f}" for count in counts)


def percent_with_error(share: float, standard_error: float) -> str:
    """Return a share and its standard error as one cell, such as `1.02% ± 0.06`."""
    decimals = 2 if standard_error < 0.002 else 1
    return f"{share:.{decimals}%} ± {100 * standard_error:.{decimals}f}"
