"""For quantifiers, and for writers that show amounts."""

from metasearch.host.kinds.quantifier import ELUTION_COLUMNS
from metasearch.model.design import design_of, sample_columns

__all__ = ["ELUTION_COLUMNS", "design_of", "sample_columns"]
