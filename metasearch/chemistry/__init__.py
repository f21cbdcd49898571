"""Masses, modifications, enzymes and peptides."""
