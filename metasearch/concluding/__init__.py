"""The conclude stage: competition, error rates, protein groups and modification sites."""
