"""Turns models, studies and queries into the arrays of the engine."""
