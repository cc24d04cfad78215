"""Tolerances of the tests of compatibility, and of the credibility of a range over runs."""

EXACT_FIT = 1e-9
"""A deviance for each record that is only the error of stopping EM."""
CLEARLY_POSITIVE = 1e-6
"""A chance, an expected count or a total variation that is above what stopping EM can leave."""
ZERO_CHANCE = 1e-7
"""A chance that EM was driving to 0, so that the fit lies on a face without it."""
RANK_TOLERANCE = 1e-8
"""Relative to the largest gradient: smaller singular values are rounding."""
PEARSON_FLOOR = 1e-9
"""Added to an expected count, so that a cell where none is expected can be ranked by Pearson's residual."""
LEAST_EXPECTED = 1e-200
"""The least expected count in a deviance residual, which keeps its logarithm finite."""
RESIDUAL_DECIMALS = 6
"""Residuals that agree to this many decimals tie, so that rounding does not decide the order of cells."""
LEAST_P_VALUE = 1e-30
"""Exact tests drop smaller chances to keep their convolutions short, so no p-value is less."""

RUNS_AGREE = 0.01
"""Runs agree on one value when their range is below this share of the answer's tolerance."""
AT_LIMIT = 1e-9
"""In widths: an end this near to the query's limit is at it, but for rounding."""
FINEST_CELL = 1e-8
"""Relative to epsilon, the first cell of the posterior's grid. Many runs put its mass very near 0."""
