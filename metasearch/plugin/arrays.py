"""Small tools for arrays, for plugins."""

from metasearch.arrays import batches, robust_spread

__all__ = ["batches", "robust_spread"]
