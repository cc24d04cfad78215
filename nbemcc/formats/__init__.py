"""Graphs for other tools, saved fits and reports."""
