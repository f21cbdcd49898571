"""Readers of spectrum files and of search results."""
