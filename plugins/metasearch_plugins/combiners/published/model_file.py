"""A trained alternating decision tree as plain JSON. Loading one runs no code."""

import hashlib
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from metasearch.plugin import InputError, Spectra
from metasearch.plugin.reading import text_lines
from metasearch_plugins.learners.published.rules import Rule, RuleTree

FORMAT_VERSION = 1
_LARGEST = 1e6


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class SavedFeature(_Part):
    name: str = Field(pattern=r"^[^:]+:.+$")
    median: float
    """In the training run."""


class SavedRule(_Part):
    parent: int = Field(ge=0)
    feature: int = Field(ge=0)
    threshold: float
    at_most: float = Field(ge=-_LARGEST, le=_LARGEST)
    above: float = Field(ge=-_LARGEST, le=_LARGEST)


class SavedCalibration(_Part):
    """The log-odds of a right match are `slope * margin + intercept`."""

    slope: float = Field(gt=0, le=_LARGEST)
    intercept: float = Field(ge=-_LARGEST, le=_LARGEST)


class _Header(_Part):
    format: Literal["metasearch-adtree"]
    format_version: int


class ModelFile(_Header):
    trained_on: str
    """The fingerprint of the training spectra."""
    features: tuple[SavedFeature, ...]
    root: float = Field(ge=-_LARGEST, le=_LARGEST)
    rules: tuple[SavedRule, ...] = Field(min_length=1)
    calibration: SavedCalibration | None

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        for position, rule in enumerate(self.rules):
            if rule.parent > 2 * position or rule.feature >= len(self.features):
                raise ValueError(f"rule {position + 1} refers to a node or a feature that does not exist")
        return self

    @classmethod
    def of(
        cls, tree: RuleTree, medians: dict[str, float], calibration: SavedCalibration | None, spectra: Spectra
    ) -> Self:
        """`medians` has every column that the tree was trained on, in order. Only those that it uses are kept."""
        names, used = list(medians), sorted({rule.column for rule in tree.rules})
        return cls(
            format="metasearch-adtree",
            format_version=FORMAT_VERSION,
            trained_on=fingerprint(spectra),
            features=tuple(SavedFeature(name=names[column], median=medians[names[column]]) for column in used),
            root=tree.root,
            rules=tuple(SavedRule(feature=used.index(rule.column), **rule._asdict()) for rule in tree.rules),
            calibration=calibration,
        )

    @classmethod
    def load(cls, path: Path) -> Self:
        text = "\n".join(line for _, line in text_lines(path))
        try:
            if (version := _Header.model_validate_json(text).format_version) != FORMAT_VERSION:
                raise InputError(f"its format version is {version}, and this release reads {FORMAT_VERSION}", path)
            return cls.model_validate_json(text)
        except ValidationError as failure:
            error = failure.errors()[0]
            cause = f"not a saved model: {error['msg'].removeprefix('Value error, ')}"
            raise InputError(cause, path, ".".join(map(str, error["loc"])) or None) from None

    @property
    def tree(self) -> RuleTree:
        rules = (Rule(each.parent, each.feature, each.threshold, each.at_most, each.above) for each in self.rules)
        return RuleTree(self.root, tuple(rules))


def fingerprint(spectra: Spectra) -> str:
    precursors = np.sort(np.nan_to_num(spectra.table["precursor_mz"].to_numpy()).round(3))
    return hashlib.sha256(precursors.tobytes()).hexdigest()[:16]
