"""Measuring the true error rate by entrapment."""
