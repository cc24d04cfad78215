"""Confidence intervals, by inverting a likelihood-ratio test. docs/confidence.md explains the test."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from nbemcc.base.clock import report_progress, stopping_at
from nbemcc.base.errors import memory_guard
from nbemcc.base.parallel import ordered_map
from nbemcc.confidence.inversion import End, Inversion
from nbemcc.data.study_data import StudyData
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query
from nbemcc.results.bounds import QueryBounds
from nbemcc.results.confidence import Confidence
from nbemcc.sharp.question import pose
from nbemcc.sharp.solve import local_search


@memory_guard()
def likelihood_ratio_interval(
    model: SCM,
    studies: Sequence[StudyData],
    query: Query,
    level: float,
    seed: int,
    population: str | None,
    executor: Any,
    deadline: float = np.inf,
) -> tuple[QueryBounds, Confidence]:
    """The sample's own bounds, and the values of the query that the test does not reject.

    An end that is not found by the deadline is the query's own limit.
    """
    with stopping_at(deadline):
        question = pose(model, studies, query, population, seed)
        bounds, ends = local_search(question)
        report_progress("seeking the confidence interval")
        inversion = Inversion(question.pieces, question.objective, question.starts.fitted, level)
    until = time.time() + deadline - time.monotonic()
    lower, upper = ordered_map(inversion.end, [(end, until) for end in ends], executor)
    floor, ceiling = query.limits
    return bounds, Confidence(
        lower=float(max(lower.value, floor) + 0.0),
        upper=float(min(upper.value, ceiling) + 0.0),
        level=level,
        degrees_of_freedom=(lower.degrees_of_freedom, upper.degrees_of_freedom),
        precision=bounds.precision,
        notes=tuple(_widened(name, end) for name, end in (("lower", lower), ("upper", upper)) if not end.found),
    )


def _widened(name: str, end: End) -> str:
    what, advice = (
        ("ran out of time", "Raise time_limit") if end.out_of_time else ("failed", "Another seed may find it")
    )
    return (
        f"The search for the confidence interval's {name} end {what}, so that end is the query's own limit: "
        f"valid, but wider than need be. {advice}."
    )
