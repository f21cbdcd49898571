"""Measurements beside other tools. `python -m benchmarks` makes those of the manual."""
