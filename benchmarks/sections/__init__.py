"""Each public function in this package is one section of docs/benchmarks.md, and returns that section's tables."""
