"""Errors, limits, tolerances, files and executors."""
