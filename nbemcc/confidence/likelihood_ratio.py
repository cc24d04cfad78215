"""Confidence intervals, by inverting a likelihood-ratio test. docs/confidence.md explains the test."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nbemcc.base.clock import report_progress, stopping_at
from nbemcc.base.parallel import ordered_map
from nbemcc.confidence.inversion import Inversion
from nbemcc.data.study_data import StudyData
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query
from nbemcc.results.bounds import QueryBounds
from nbemcc.results.confidence import Confidence
from nbemcc.sharp.question import pose
from nbemcc.sharp.solve import local_search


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
    """The sample's own bounds, and the values of the query that the test does not reject."""
    with stopping_at(deadline):
        question = pose(model, studies, query, population, seed)
        bounds, ends = local_search(question)
        report_progress("seeking the confidence interval")
        inversion = Inversion(question.pieces, question.objective, question.starts.fitted, level)
    lower, upper = ordered_map(inversion.end, [(end,) for end in ends], executor)
    floor, ceiling = query.limits
    return bounds, Confidence(
        lower=float(max(lower.value, floor) + 0.0),
        upper=float(min(upper.value, ceiling) + 0.0),
        level=level,
        degrees_of_freedom=(lower.degrees_of_freedom, upper.degrees_of_freedom),
        precision=bounds.precision,
        notes=tuple(_widened(name) for name, end in (("lower", lower), ("upper", upper)) if not end.found),
    )


def _widened(end: str) -> str:
    return (
        f"The search for the confidence interval's {end} end failed, so that end is the query's own limit: "
        "valid, but wider than need be. Another seed may find it."
    )
