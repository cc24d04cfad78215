"""Recognises counts that are not whole numbers of records."""

from collections.abc import Mapping, Sequence

import numpy as np

from nbemcc.base.arrays import Floats, Ints, distinct_rows

_MOST_DECIMALS = 6
"""Numbers with more were computed, not copied from print."""
_FLOAT_ERROR = 1e-9
_TOTAL_SLACK = 0.03
"""How far, relatively, the rounded cells of a printed table may miss their total."""
_FEWEST_RECORDS = 1.5
"""A smaller total is no sample. The selected part of a table of probabilities has one."""


def are_probabilities(counts: Floats, codes: Mapping[str, Ints], do: Sequence[str], with_lost: Sequence[float]) -> bool:
    """Whether the counts of distinct records are probabilities or percentages. `with_lost` has each arm's total.

    They are if some are fractions, and they add up to 1 or 100: overall, in each arm, or given one more variable.
    Whole numbers are always records. Percentages must be rounded, unlike the weights of 100 records.
    """
    unit = last_digit(counts)
    if unit == 1:
        return False
    arm = [codes[name] for name in do]
    groupings = [[], arm, *([*arm, column + 1] for column in codes.values())]
    totals = [np.bincount(distinct_rows(columns, len(counts))[1], counts) for columns in groupings]
    if totals[1].max() < _FEWEST_RECORDS:
        return True
    if with_lost:
        totals += [np.array(with_lost), np.array([sum(with_lost)])]
    wholes = (1, 100) if unit else (1,)
    slack = unit * len(counts) / 2 + _FLOAT_ERROR
    return any((abs(total - whole) <= min(slack, _TOTAL_SLACK * whole)).all() for total in totals for whole in wholes)


def last_digit(weights: Floats) -> float:
    """The unit to which all the weights are rounded, such as 0.01, or 0 if they are not."""
    for decimals in range(_MOST_DECIMALS + 1):
        if np.allclose(weights, weights.round(decimals), rtol=_FLOAT_ERROR, atol=0):
            return 10.0**-decimals
    return 0.0
