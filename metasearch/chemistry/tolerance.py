"""A mass tolerance that knows its unit."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from metasearch.chemistry.typed_numbers import NUMBER, plain_minus, read_number


@dataclass(frozen=True)
class Tolerance:
    """A mass tolerance of plus or minus `value`. It applies to a precursor's neutral mass, and to a fragment's m/z."""

    value: float
    unit: Literal["ppm", "Da"]

    @classmethod
    def parse(cls, text: str) -> "Tolerance":
        plain = plain_minus(text).strip().lower()
        found = re.fullmatch(rf"(?:\N{{PLUS-MINUS SIGN}}|\+/?-)?\s*({NUMBER})\s*(ppm|mmu|mda|da|daltons?|amu|u)", plain)
        if not found or not 0 < (value := read_number(found[1])) < math.inf:
            raise ValueError(f"'{text}' is not a tolerance: give a positive number and a unit, as in 20ppm or 0.02Da")
        return cls(value, "ppm") if found[2] == "ppm" else cls(value / 1000 if found[2][0] == "m" else value, "Da")

    def in_daltons(self, mass: Any) -> Any:
        """Return the half-width of the window, in daltons, at `mass`, which is a number or an array."""
        return mass * self.ppm * 1e-6 + self.daltons

    @property
    def ppm(self) -> float:
        """The value if the unit is ppm, and otherwise 0, so that kernels can use `mass * ppm * 1e-6 + daltons`."""
        return float(self.value) if self.unit == "ppm" else 0.0

    @property
    def daltons(self) -> float:
        return float(self.value) if self.unit == "Da" else 0.0

    def __str__(self) -> str:
        return f"{self.value:g}{self.unit}"
