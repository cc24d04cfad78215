"""Readies a ratio for the search, and reads its ends from the bounded scale that the search works on."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from nbemcc.base.tolerances import proof
from nbemcc.base.tolerances.ratios import WHOLE_SHARE
from nbemcc.compiler.exact import Runs
from nbemcc.data.records import Records
from nbemcc.query.query import Query, knowing
from nbemcc.results.attained import with_noise
from nbemcc.results.bounds import QueryBounds
from nbemcc.sharp.question import Question


def prepared(query: Query, studies: Sequence[Records], bound: Callable[[Query], QueryBounds]) -> Query:
    """With the size that counts as 0 and, if it is signed, the proved range of each divisor."""
    query = with_noise(query, studies)
    if query.ratio is None or not query.ratio.signed:
        return query
    ranges = tuple(bound(divisor).outer for divisor in query.ratio.below)
    query.ratio.require_clear_divisors(ranges)
    return knowing(query, divisors=ranges)


def values_in(question: Question, runs: Runs) -> np.ndarray:
    compiled = question.objective.compiled
    return runs.values(compiled, compiled.owners(question.problem.records, question.population))


def value_of(query: Query, sought: float) -> float:
    """The query's value where the objective has this one."""
    return float(query.constant + (sought if query.ratio is None else query.ratio.from_sought(sought)) + 0.0)


def sought_for(query: Query, value: float) -> float:
    return value - query.constant if query.ratio is None else query.ratio.to_sought(value - query.constant)


def sought_tolerance(query: Query, sought: float, tolerance: float) -> float:
    """The step of the objective that moves a ratio by the tolerance, which is relative for an end beyond 1."""
    if math.isinf(value := value_of(query, sought)):
        return tolerance
    step = tolerance * max(1.0, abs(value))
    return max(min(abs(sought_for(query, value + way * step) - sought) or step for way in (1, -1)), WHOLE_SHARE)


def proved_end(query: Query, sign: float, attained: float, floor: float, tolerance: float) -> float:
    """The outer end that follows from a floor under `sign` times the objective."""
    limit = query.limits[sign < 0]
    if math.isinf(floor) or math.isinf(proved := value_of(query, sign * floor)):
        return limit if floor <= 0 else attained
    size = max(1.0, abs(proved))
    if sign * (proved - attained) > tolerance * size:
        # A bound that a witness contradicts is a numerical failure, and proves nothing.
        return limit
    margin = size * min(proof.END_MARGIN, proof.END_MARGIN_SHARE * tolerance)
    return sign * max(min(sign * proved, sign * attained) - margin, sign * limit)
