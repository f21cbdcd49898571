"""The way in for searches that we did not run: their result files become an experiment like any other."""
