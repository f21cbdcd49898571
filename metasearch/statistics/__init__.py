"""Competition, error rates and cross-validation: the rules that hold for every plugin."""
