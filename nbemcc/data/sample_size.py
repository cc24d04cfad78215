"""Tells numbers of records from probabilities, which come with no sample size."""

import numpy as np

from nbemcc.base.arrays import Floats, distinct_rows
from nbemcc.data.records import Records

_MOST_DECIMALS = 6
"""Numbers with more were computed, not copied from print."""
_FLOAT_ERROR = 1e-9
_TOTAL_SLACK = 0.03
"""How far, relatively, the rounded cells of a printed table may miss their total."""
_FEWEST_RECORDS = 1.5
"""A smaller total is no sample. The selected part of a table of probabilities has one."""


def is_probability_table(records: Records) -> bool:
    """Whether the counts are probabilities or percentages, and so say nothing of the sample's size.

    They are if some are fractions, and they add up to 1 or 100: overall, in each arm, or given one more variable.
    Whole numbers are always records. Percentages must be rounded, unlike the weights of 100 records.
    """
    unit = _last_digit(records.weights)
    if unit == 1:
        return False
    arm = [records.codes[name] for name in records.do]
    groupings = [[], arm, *([*arm, codes + 1] for codes in records.codes.values())]
    totals = [np.bincount(distinct_rows(columns, len(records))[1], records.weights) for columns in groupings]
    if totals[1].max() < _FEWEST_RECORDS:
        return True
    if records.losses:
        with_lost = np.array([loss.kept + loss.count for loss in records.losses])
        totals += [with_lost, with_lost.sum(keepdims=True)]
    wholes = (1, 100) if unit else (1,)
    slack = unit * len(records) / 2 + _FLOAT_ERROR
    return any((abs(total - whole) <= min(slack, _TOTAL_SLACK * whole)).all() for total in totals for whole in wholes)


def rounding_error(records: Records) -> float:
    """The largest share of a table's probability that rounding its cells can have misplaced.

    Each cell is off by half a unit at most, and what one gains another loses. Published tables give whole
    percentages at least, so a table of tenths is taken to have dropped its zeros.
    """
    return min(_last_digit(records.weights) / float(records.weights.sum()), 0.01) * len(records) / 4


def _last_digit(weights: Floats) -> float:
    """The unit to which all the weights are rounded, such as 0.01, or 0 if they are not."""
    for decimals in range(_MOST_DECIMALS + 1):
        if np.allclose(weights, weights.round(decimals), rtol=_FLOAT_ERROR, atol=0):
            return 10.0**-decimals
    return 0.0
