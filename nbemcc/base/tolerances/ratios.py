"""When a ratio counts as infinite or as 0 / 0."""

WHOLE_SHARE = 1e-10
"""A share N / (N + D) this near 1 is a solver's rounding of D = 0."""
CLEAR_OF_NOISE = 100
"""Over a divisor that may be 0, a numerator must be this many times the fit's error to make the ratio infinite."""
DIVISOR_ROOM = 1e-2
"""The share of a divisor's confidence limit that the search for a ratio's allows, since its test may be laxer."""
