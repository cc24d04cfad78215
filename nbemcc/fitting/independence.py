"""Looks in the data for a dependence that the graph rules out."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from nbemcc.arrays import Floats, Ints, distinct_rows
from nbemcc.data.columns import UNOBSERVED
from nbemcc.data.records import Records
from nbemcc.errors import listing, shown
from nbemcc.fitting.ceiling import endogenous_network
from nbemcc.model.model import Model

_LEVEL = 1e-3
_WORK = 5 * 10**6


def broken_independence(model: Model, studies: Sequence[Records]) -> str | None:
    """A sentence on the strongest such dependence, if chance cannot explain it.

    Only complete columns of unselected studies are tested, nearest pairs first and within a budget.
    """
    tests = []
    for records in studies:
        if records.selector is not None:
            continue
        network = endogenous_network(model, records.do)
        complete = {name for name, codes in records.codes.items() if (codes != UNOBSERVED).all()}
        order = [name for name in model.endogenous if name in complete]
        pairs = [
            (order[place], order[place - distance])
            for distance in range(1, min(len(order), 30))
            for place in range(distance, len(order))
        ]
        for name, other in pairs[: min(200, _WORK // len(records))]:
            given = [
                *network.parents[name],
                *(cause for cause in records.do if cause not in network.parents[name]),
            ]
            if name not in records.do and other not in given and complete.issuperset(given):
                stratum = distinct_rows([records.codes[parent] for parent in given], len(records))[1]
                p_value = _p_value(stratum, records.codes[name], records.codes[other], records.weights)
                tests.append((p_value, records.name, other, name, given))
    if not tests or min(tests)[0] * len(tests) >= _LEVEL:
        return None
    _, study, first, second, given = min(tests)
    return (
        f"But the graph makes {shown(first)} and {shown(second)} independent"
        f"{' given ' + listing(given) if given else ''}, and in study {shown(study)} they are not: "
        "an arc or a hidden cause may be missing."
    )


def _p_value(stratum: Ints, first: Ints, second: Ints, weights: Floats) -> float:
    """Pearson's test in each stratum, scaled to have the right mean however small the stratum is."""

    def margin(*columns: Ints) -> tuple[Ints, Floats]:
        """One record of each cell, and the total of each record's cell."""
        example, kind = distinct_rows([stratum, *columns], len(stratum))
        return example, np.bincount(kind, weights).astype(float)[kind]

    (rows, by_first), (columns, by_second), (_, by_both) = (
        margin(first),
        margin(second),
        margin(first, second),
    )
    sizes = np.bincount(stratum, weights)
    association = np.bincount(stratum, weights * by_both / by_first / by_second) - 1
    freedom = (np.bincount(stratum[rows]) - 1) @ (np.bincount(stratum[columns]) - 1)
    return float(chdtrc(freedom, max(np.maximum(sizes - 1, 0) @ association, 0))) if freedom else 1.0
