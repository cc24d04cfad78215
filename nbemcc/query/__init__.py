"""Counterfactual queries and their language."""
