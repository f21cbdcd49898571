"""Comparing engines and combiners on a sample whose proteins are known."""
