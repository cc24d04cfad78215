"""From floors under mean rewards to a floor under a query, which may be conditional and may rest on selection."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from nbemcc.base.tolerances import proof
from nbemcc.language.expressions import Expression
from nbemcc.optimise.polytope import Budget, OutOfBudgetError
from nbemcc.query.query import Probability, Query
from nbemcc.sharp.shortcuts.histories import Reward
from nbemcc.sharp.shortcuts.induction import Induction

Terms = Sequence[tuple[float, Probability]]
Share = tuple[Expression, float, float]
"""A selector, and the least and the greatest chance that it holds."""

_RATIO_STEPS = 6
"""Each step gives a valid floor. The first is the best where the data fix the chance of the evidence."""
_PRICE_STEPS = 24
"""Enough for a golden-section search to reach `MULTIPLIER_STEP`."""


def query_floor(
    induction: Induction, query: Query, sign: float, order: int, budget: Budget, share: Share | None = None
) -> float:
    """A floor under `sign` times the query less its constant; -inf if the budget does not reach."""

    def least(reward: Reward) -> float:
        if share is None:
            return induction.least(reward, order, budget)
        return _priced(lambda priced: induction.least(priced, order, budget), reward, share)

    floor = -np.inf
    for groups in _groupings([(sign * weight, term) for weight, term in query.terms]):
        with suppress(OutOfBudgetError):
            floor = max(floor, sum(_conditional_floor(least, terms) for terms in groups))
    return floor


def _groupings(terms: Terms) -> Iterator[list[Terms]]:
    """Terms with the same evidence together, which lets them cancel; then each alone, which takes fewer worlds."""
    together: dict[tuple[Expression, ...], list[tuple[float, Probability]]] = {}
    for weight, term in terms:
        together.setdefault(term.evidence, []).append((weight, term))
    yield list(together.values())
    if len(together) < len(terms):
        yield [[term] for term in terms]


def _conditional_floor(least: Callable[[Reward], float], terms: Terms) -> float:
    """For any r, N / D = r + (N - r D) / D, and both N - r D and D are mean rewards."""
    evidence = terms[0][1].evidence
    reward = [(weight, term.target + evidence) for weight, term in terms]
    if not evidence:
        return least(reward)
    rarest, commonest = least([(1.0, evidence)]), -least([(-1.0, evidence)])
    floor = sum(min(weight, 0.0) for weight, _ in terms)
    for _ in range(_RATIO_STEPS):
        excess = least([*reward, (-floor, evidence)])
        if excess <= 0 or commonest <= 0:
            break
        floor += excess / commonest
        if commonest - rarest < proof.MULTIPLIER_STEP * commonest:
            break
    return floor


def _priced(least: Callable[[Reward], float], reward: Reward, share: Share) -> float:
    """For any price p, the mean reward is that of `reward + p * (selected - share)`. The best price is sought."""
    from scipy.optimize import minimize_scalar

    (selector, low, high), reach = share, sum(abs(weight) for weight, _ in reward)
    found = minimize_scalar(
        lambda price: max(price * low, price * high) - least([*reward, (price, (selector,))]),
        bounds=(-reach, reach),
        method="bounded",
        options={"xatol": proof.MULTIPLIER_STEP * reach, "maxiter": _PRICE_STEPS},
    )
    return -float(found.fun)
