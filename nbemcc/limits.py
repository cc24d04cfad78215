"""The sizes past which nbemcc refuses work rather than hang. docs/limits.md explains them."""

TEXT_LENGTH = 2_000_000
NESTING = 40
VARIABLES = 2_000
ARCS = 50_000
STATES = 2**17
TABLE_CELLS = 2**24
"""Entries in one equation's table, or in one list of response types."""
CHANCES = 2**17
"""Numbers that one run holds for one exogenous variable."""
RUN_CELLS = 2**27
"""Numbers that a fit holds: runs times chances."""
FACTOR_ROWS = 2**22
"""Rows of one table met while summing variables out."""
CIRCUIT_TERMS = 2**23
RUNS = 1_000_000
SAMPLE_CELLS = 2**30
UAI_BYTES = 2**25
TIME_LIMIT = 30.0
"""Seconds that the search for sharp bounds takes at most, unless told otherwise."""
