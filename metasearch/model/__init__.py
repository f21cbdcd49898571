"""The columnar types that pass between the stages."""
