"""Numba kernels: compiled once for each install, cached safely on disk, and compiled in parallel at the first start."""
