"""For quantifiers, and for writers that show amounts."""

from metasearch.host.kinds.quantifier import BY_CHANNEL, ELUTION_COLUMNS
from metasearch.model.design import channel_among, design_of, sample_columns

__all__ = ["BY_CHANNEL", "ELUTION_COLUMNS", "channel_among", "design_of", "sample_columns"]
