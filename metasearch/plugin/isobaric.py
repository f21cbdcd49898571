"""The isobaric labels (TMT and iTRAQ) that metasearch can detect, with their reporter ions."""

from metasearch.chemistry.isobaric import LABELS, Channel, Label

__all__ = ["LABELS", "Channel", "Label"]
