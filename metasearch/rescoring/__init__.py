"""From the engines' hits to scores: the statistical rules that hold for every plugin."""
