"""For the proof that some pieces keep their fitted values."""

RISE = 1e-11
"""How far the weighted pieces may rise together. It allows for the rounding of the fit."""
LARGEST_MOVE = 2e-5
"""A piece that is proved to move by a smaller share of its value counts as fixed. Ends are given to 0.0001."""
HEAVIEST = 1e4
"""Larger weights would magnify rounding beyond `RISE`."""
