"""Whether a model can have produced the data."""
