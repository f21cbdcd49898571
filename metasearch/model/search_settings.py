"""The one set of search settings that every engine is given."""

import re
from collections.abc import Callable
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    field_validator,
    model_validator,
)

from metasearch.arrays import Array
from metasearch.chemistry.enzyme import Enzyme
from metasearch.chemistry.masses import residue_mask
from metasearch.chemistry.modification import Modification, read_modifications
from metasearch.chemistry.stacking import can_share_a_site
from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.spelling import respelled, whole_numbers


class StrictModel(BaseModel):
    """The base class of settings: a pydantic model that is immutable, and in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _read_as_meant(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        while True:
            try:
                return handler(given)
            except ValidationError as failure:
                meant = respelled(given, failure.errors(), cls.model_fields) if isinstance(given, dict) else given
                if repr(meant) == repr(given):
                    raise
                given = meant


def _parser(kind: Any) -> Callable[[Any], Any]:
    return lambda value: value if isinstance(value, kind) else kind.parse(str(value))


_AS_TEXT = PlainSerializer(str, return_type=str)
ToleranceField = Annotated[Tolerance, PlainValidator(_parser(Tolerance)), _AS_TEXT]
ModificationField = Annotated[Modification, PlainValidator(_parser(Modification)), _AS_TEXT]
EnzymeField = Annotated[Enzyme, PlainValidator(_parser(Enzyme)), _AS_TEXT]


class SearchSettings(StrictModel):
    """The search settings that every engine is given.

    Tolerances and fixed modifications that are not given (see `model_fields_set`) are inferred from the data.
    """

    precursor_tol: ToleranceField = Tolerance(20, "ppm")
    fragment_tol: ToleranceField = Tolerance(0.02, "Da")
    precursor_offset_ppm: float = Field(default=0.0, ge=-1000, le=1000)
    """The instrument's mass error, observed minus true. Precursors are corrected before any engine sees them."""
    isotope_errors: tuple[Annotated[int, Field(ge=-1, le=3)], ...] = Field(default=(0, 1, 2), min_length=1)
    enzyme: EnzymeField = Enzyme.parse("trypsin")
    specificity: Literal["full", "semi", "none"] = "full"
    missed_cleavages: int = Field(default=2, ge=0, le=9)
    min_length: int = Field(default=7, ge=4)  # shorter peptides have too few shuffles to be matched by as many decoys
    max_length: int = Field(default=40, le=63)
    fixed_mods: tuple[ModificationField, ...] = (Modification("Carbamidomethyl", 57.021464, "C"),)
    variable_mods: tuple[ModificationField, ...] = (Modification("Oxidation", 15.994915, "M"),)
    max_variable_mods: int = Field(default=2, ge=1, le=6)
    assumed_charges: tuple[Annotated[int, Field(ge=1, le=9)], ...] = Field(default=(2, 3), min_length=1)
    """The charges to try for a spectrum whose file gives none."""
    ranks: int = Field(default=5, ge=1, le=50)
    """The number of hits to keep per spectrum, charge and engine."""
    activation: Literal["auto", "HCD", "CID", "ETD", "ECD", "EThcD"] = "auto"
    """How the precursors were fragmented. `auto`: as the file states for each spectrum."""

    @model_validator(mode="before")
    @classmethod
    def _expand_enzyme_shorthand(cls, given: Any) -> Any:
        name = given.get("enzyme") if isinstance(given, dict) else None
        if not isinstance(name, str):
            return given
        name = name.strip().lower()
        if re.fullmatch(r"none|no[ _-]?enzyme|(non|un)[ _-]?specific( cleavage)?", name):
            return given | {"enzyme": "trypsin", "specificity": "none"}
        if semi := re.fullmatch(r"semi[ _-]*(?:specific )?(.*)|(.*?)[ _(-]+semi\)?", name):
            return given | {"enzyme": semi[1] or semi[2] or "trypsin", "specificity": "semi"}
        return given | {"enzyme": name.removesuffix("(full)").strip()}

    @field_validator("fixed_mods", "variable_mods", mode="before")
    @classmethod
    def _read_modifications(cls, given: Any) -> Any:
        items = [given] if isinstance(given, str | Modification) else given
        if not isinstance(items, list | tuple):
            return given
        named = (item for item in items if not (isinstance(item, str) and item.strip().lower() in ("", "none")))
        return [each for item in named for each in (read_modifications(item) if isinstance(item, str) else [item])]

    @field_validator("fragment_tol", mode="before")
    @classmethod
    def _read_mz_as_daltons(cls, given: Any) -> Any:
        """Read the units Th and m/z as Da. That holds only for fragments: a precursor's tolerance is of its mass."""
        return re.sub(r"(?i)(?<=[\d ])(th|m/?z)\s*$", "Da", given) if isinstance(given, str) else given

    @field_validator("isotope_errors", mode="before")
    @classmethod
    def _read_ranges(cls, given: Any) -> Any:
        """Expand ranges such as `0-1` before pydantic sees them, because it takes that for the number -1."""
        if not isinstance(given, list | tuple):
            return given
        return [number for item in given for number in (isinstance(item, str) and whole_numbers(item)) or [item]]

    @field_validator("missed_cleavages", mode="before")
    @classmethod
    def _read_range_from_zero(cls, given: Any) -> Any:
        numbers = whole_numbers(given) if isinstance(given, str) else None
        return numbers[-1] if numbers and numbers == list(range(len(numbers))) else given

    def fixed_shifts(self) -> Array:
        """Return a table, indexed by ASCII code, of the mass that non-terminal fixed modifications add to a residue."""
        shifts = np.zeros(256)
        for each in self.fixed_mods:
            shifts[residue_mask("" if each.terminus else each.residues)] += each.mass
        return shifts

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if self.min_length > self.max_length:
            raise ValueError(f"min_length {self.min_length} is above max_length {self.max_length}")
        for one, other in combinations(self.fixed_mods, 2):
            shared = one.terminus == other.terminus and set(one.residues or "*") & set(other.residues or "*")
            if shared and not can_share_a_site(one, other):
                raise ValueError(f"the fixed modifications {one} and {other} claim the same site")
        if sum(len(each.residues) for each in self.variable_mods if each.name.startswith("Label:15N(")) >= 20:
            raise ValueError("15N labels a whole peptide: search once with `--fixed-mod 15N` and once without")
        if both := set(self.fixed_mods) & set(self.variable_mods):
            raise ValueError(
                f"{min(map(str, both))} is both fixed and variable; `--fixed-mod none` empties the fixed list"
            )
        return self
