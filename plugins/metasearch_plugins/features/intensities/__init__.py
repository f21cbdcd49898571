"""The model of fragment intensities behind the feature `predicted-intensity`. training/README.md describes it."""
