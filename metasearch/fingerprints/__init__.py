"""Peptide mass fingerprinting."""
