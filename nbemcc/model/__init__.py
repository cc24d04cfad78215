"""Structural causal models and their language."""
