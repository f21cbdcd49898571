"""The user's files, read into the data model."""
