"""The `[pmf]` table of a profile."""

from typing import Literal

from pydantic import Field

from metasearch.chemistry.tolerance import Tolerance
from metasearch.model.search_settings import SearchSettings, StrictModel, ToleranceField


class PmfSettings(StrictModel):
    tolerance: ToleranceField = Tolerance(50, "ppm")
    scorer: str = "profound"
    exclude: tuple[Literal["trypsin", "keratin"] | float, ...] = ()
    bagging: bool = True
    candidates: int = Field(default=500, ge=1, le=20_000)
    subsets: int = Field(default=2000, ge=1, le=100_000)
    fraction: float = Field(default=0.2, gt=0, le=1)
    replacement: bool = True
    top_per_subset: int = Field(default=10, ge=1)
    hits: int = Field(default=10, ge=1)
    """The number of hits to list in pmf.tsv for each spectrum."""
    components: int = Field(default=3, ge=1)
    """The most proteins to look for in a mixture."""
    significance: float = Field(default=0.05, gt=0, lt=1)


def for_fingerprints(search: SearchSettings) -> SearchSettings:
    """Return the search settings with defaults that suit fingerprints, wherever the user gave none.

    Those are one missed cleavage, as in the paper on peak bagging, and lengths that include the short peptides that
    MALDI sees.
    """
    usual = {"missed_cleavages": 1, "min_length": 4, "max_length": 45}
    return search.model_copy(update={key: value for key, value in usual.items() if key not in search.model_fields_set})
