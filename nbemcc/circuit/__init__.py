"""Arithmetic circuits, the likelihood and EM, on arrays alone."""
