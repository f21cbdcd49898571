"""Numbers as people type them."""

import re

NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"
"""A regular expression for an unsigned number in lower-case text, with a decimal point or a decimal comma."""


def plain_minus(text: str) -> str:
    """Replace typographic dashes by "-". Word processors and PDF files turn a minus into such a dash."""
    return re.sub("[\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}]", "-", text)


def read_number(text: str) -> float:
    """Read a number that has a decimal point or a decimal comma. Raises ValueError, also for an ambiguous `1,000`."""
    plain = plain_minus(text).strip().lower()
    if not re.fullmatch(f"[-+]?{NUMBER}", plain):
        raise ValueError(f"'{text}' is not a number")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        raise ValueError(
            f"the comma in '{text}' is ambiguous: write {plain.replace(',', '.')} or {plain.replace(',', '')}"
        )
    return float(plain.replace(",", "."))
