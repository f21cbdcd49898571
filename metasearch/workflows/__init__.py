"""The commands. Each is a short list of stages, and only these modules know all the stages."""
