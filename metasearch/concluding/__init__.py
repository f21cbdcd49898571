"""The conclude stage: target-decoy competition, error rates, protein groups and modification sites."""
