"""How far noise may have moved an end inward, where that end takes a maximum of two terms in each stratum:

    bias = sum over strata of  share * E max(0, Z) * the standard error of a contrast between arms.

That is reached where the terms tie, as they do under no effect. Each array has one entry for each distinct record.
"""

import numpy as np

from nbemcc.base.arrays import Floats, Ints, distinct_rows
from nbemcc.base.tolerances import strata as tolerances

_MEAN_EXCESS = 1 / np.sqrt(2 * np.pi)
"""E max(0, Z) for a standard normal Z."""


def is_biased(stratum: Ints, arm: Ints, counts: Floats, outcome: Ints | None) -> bool:
    """An `outcome` of 0 or 1 is given where the ends are Fréchet's. Strata far from a tie then count for little."""
    shares = np.bincount(stratum, counts) / counts.sum()
    worst = _MEAN_EXCESS * shares * _contrast_errors(stratum, arm, counts)
    bias = worst.sum()
    if outcome is not None:
        bias = min(bias, (worst @ _nearness_to_ties(stratum, arm, counts, outcome)).max())
    noise = _contrast_errors(np.zeros_like(stratum), arm, counts)[0]
    return bool(bias > max(tolerances.NOTABLE_BIAS, tolerances.BIAS_TO_NOISE * noise))


def _cells(stratum: Ints, arm: Ints, counts: Floats) -> tuple[Ints, Ints, Floats]:
    """Each record's cell, which is an arm in a stratum; each cell's stratum; and the largest variance of its risk."""
    first, cell = distinct_rows([stratum, arm], len(counts))
    return cell, stratum[first], 1 / (4 * np.maximum(np.bincount(cell, counts), 1))


def _contrast_errors(stratum: Ints, arm: Ints, counts: Floats) -> Floats:
    """sqrt(1/4n + 1/4m) in each stratum, averaged over its pairs of arms; 0 where it has only one arm."""
    _, of_cell, variances = _cells(stratum, arm, counts)
    arms = np.bincount(of_cell)
    return np.asarray(np.sqrt(2 * np.bincount(of_cell, variances) / arms) * (arms > 1))


def _nearness_to_ties(stratum: Ints, arm: Ints, counts: Floats, outcome: Ints) -> Floats:
    """sqrt(2) exp(-z^2 / 2), by stratum and by the two ties  p = q  and  p + q = 1  of the risks in two arms.

    z is the distance from the tie in standard errors, for the nearest pair of arms. The mean is 1 at a tie, and
    falls more slowly than the bias does.
    """
    cell, of_cell, variances = _cells(stratum, arm, counts)
    risks = np.bincount(cell, counts * outcome) / np.bincount(cell, counts)
    order, squares = np.argsort(of_cell, kind="stable"), np.full((of_cell.max() + 1, 2), np.inf)
    for step in range(1, np.bincount(of_cell).max()):
        paired = of_cell[order[:-step]] == of_cell[order[step:]]
        one, other = order[:-step][paired], order[step:][paired]
        gaps = np.column_stack([risks[one] - risks[other], risks[one] + risks[other] - 1])
        np.minimum.at(squares, of_cell[one], gaps**2 / (variances[one] + variances[other])[:, None])
    return np.asarray(np.sqrt(2) * np.exp(-squares / 2))
