"""How likely it is that a range over runs is close to the true interval. docs/methods.md derives this."""

from numbers import Real

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.errors import NbemccError, shown
from nbemcc.base.precision import ORDINARY_TOLERANCE
from nbemcc.base.tolerances.verdict import AT_LIMIT, FINEST_CELL, RUNS_AGREE

_STEPS = 200
"""The cells of the posterior's grid beyond each end."""
_LEAST_RUNS = 3
"""Two runs are the ends themselves, and say nothing of the shape between."""
_LEAST_CONCENTRATION = 0.1
"""Runs that all sit on the two ends would give a concentration of 0, which is no distribution."""


def checked_epsilon(epsilon: object) -> float:
    if not (isinstance(epsilon, Real) and 0 < float(epsilon) < np.inf):
        raise NbemccError(f"epsilon must be a share of the width above 0, such as 0.1, not {shown(epsilon)}")
    return float(epsilon)


def credibility(
    values: Floats, limits: tuple[float, float], epsilon: float, tolerance: float = ORDINARY_TOLERANCE
) -> float:
    """The posterior probability that each true end is within `epsilon` widths of the values' range.

    The n values are taken as Beta draws, fitted by moments, on an interval that reaches x widths below them and
    y above. Under a flat prior, the posterior of (x, y) is proportional to P(a draw lies in their range) ** n.
    """
    from scipy.special import betainc

    if len(values) < _LEAST_RUNS:
        return 0.0
    low, high = values.min(), values.max()
    if high - low < RUNS_AGREE * tolerance:
        return 1.0
    scaled = (values - low) / (high - low)
    mean = scaled.mean()
    concentration = max(mean * (1 - mean) / scaled.var() - 1, _LEAST_CONCENTRATION)
    alpha, beta = mean * concentration, (1 - mean) * concentration
    (below, below_weight), (above, above_weight) = (
        _grid(room / (high - low), epsilon) for room in (low - limits[0], limits[1] - high)
    )
    x, y = below[:, None], above[None, :]
    outside = betainc(alpha, beta, x / (1 + x + y)) + betainc(beta, alpha, y / (1 + x + y))
    with np.errstate(divide="ignore"):
        logs = len(values) * np.log1p(-np.minimum(outside, 1))
    posterior = np.exp(logs - logs.max()) * below_weight[:, None] * above_weight
    return float(posterior[(x <= epsilon) & (y <= epsilon)].sum() / posterior.sum())


def _grid(room: float, epsilon: float) -> tuple[Floats, Floats]:
    """Midpoints and lengths of cells from 0 to `room`, finest near 0 and with an edge at `epsilon`."""
    if room < AT_LIMIT:
        return np.zeros(1), np.ones(1)
    edges = np.unique(
        np.append(np.geomspace(min(room, epsilon) * FINEST_CELL, room, _STEPS), [0.0, min(epsilon, room)])
    )
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)
