"""The built-in sheets, with their answers. Their questions are in notebooks/exercises."""
