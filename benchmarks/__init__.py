"""The measurements behind the manual. `python -m benchmarks` writes them into docs/benchmarks.md."""
