"""Tolerances of formulas, and of the scenarios for a further study."""

FORMULA_ROUNDING = 1e-12
"""A formula sums a few dozen frequencies, each exact to 1e-16. Values this close are equal, and a condition holds."""
EMPTY_CELL = 1e-10
"""A fit leaves traces of this size where a chance is 0. A scenario's table drops them."""
SAME_TABLE = 1e-5
"""Best fits agree on a fitted probability to about this share of it. Tables as close as that are solved once."""
TRUTH_SLACK = 10
"""A scenario's bounds hold its truth to within this many tolerances, since two fits and two searches lie between."""
