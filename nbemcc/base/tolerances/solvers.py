"""Tolerances of the linear, local and global solvers, and of the presolve."""

# Linear programs.
LP_TOLERANCE = 1e-9
"""HiGHS's primal and dual feasibility. Its default, 1e-7, would show in the figures of a bound."""
LEAST_ENTRY = 1e-12
"""HiGHS drops smaller entries. Its default, 1e-9, would drop the chance of a rare event."""
LEAST_UNIT = 1e-7
"""A solver's tolerance of 1e-7 in a smaller unit would be lost in the rounding of the fit."""
ZERO_AT_VERTEX = 1e-11
"""What rounding leaves of a chance that a linear program took to 0."""

# Presolve.
MACHINE_ROUNDING = 1e-15
"""A few units in the last place of 1: the most that least squares can reach, and a constant that is really 0."""
TINY_NORM = 1e-300
"""Stands in for the length of an empty row as a divisor."""
CONSTANT_FORM = 1e-10
"""A form that moves by less, relative to its coefficients, moves only by the error of least squares."""
CONSTANT_ROW = 1e-7
"""The same for a row of a circuit, relative to its value. Products add up the errors of their operands."""
DIRECTION_STEPS = 2**30
"""Unit vectors that agree when rounded to this many steps are parallel. Generic ones differ by far more."""
ZERO_OFFSET = 1e-14
"""What cancellation leaves of the offset between two proportional rows."""

# Local descent.
FEASIBLE = 1e-8
"""The violation, in units, that counts as none: ten times the linear solver's tolerance."""
STALE_BASIS = FEASIBLE / 10
"""A residual above this is rounding built up over the pivots, and would eat into `FEASIBLE`."""
LEAST_GAIN = 1e-8
"""A smaller gain in merit may be the linear solver's error, and is not worth a step."""
LEAST_RADIUS = 1e-7
"""A trust region this small is lost in the solver's tolerance."""
RARE_UNIT = 1e-3
"""The unit below which a variable's effect could be lost beside the objective's own size."""

# Relaxations.
BOUND_MARGIN = 1e-6
"""What a bound from the solver is widened by, in its column's unit, so that the solver's error cuts off no point."""
RELAXATION_TOLERANCE = BOUND_MARGIN / 10
"""The solver's tolerance on a relaxation, which the margin must cover."""
LEAST_TIGHTENING = 10 * BOUND_MARGIN
"""A smaller gain in a column's range would go mostly to the margin."""
MCCORMICK_SLACK = 1e-9
"""What McCormick's inequalities are loosened by, in the product's unit, so that rounding cuts off no point."""
INTERVAL_ROUNDING = 1e-12
"""The rounding of a long sum of chances. Intervals are widened by it, and ends this near are the same."""

# Branch and bound.
SCIP_FEASIBILITY = 1e-7
"""A tenth of SCIP's default, to match `RELAXATION_TOLERANCE`."""
SCIP_EPSILON = 2e-9
"""SCIP cannot tell 1 from 1 - 1e-9, so its bound on a small answer is widened by this."""
DEPENDENT_ROWS = 1e-11
"""A smaller singular value, relative to the largest, is rounding. Leaving one out can only hide a constant."""
