"""The write stage: result folders, and reading those of earlier versions."""
