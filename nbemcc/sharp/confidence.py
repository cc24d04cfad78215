"""Confidence intervals, by inverting a likelihood-ratio test. docs/confidence.md explains the test."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from nbemcc.bounds import ConfidenceInterval
from nbemcc.data.records import study_list
from nbemcc.data.study import Study
from nbemcc.errors import NbemccError, checked_seed, shown
from nbemcc.fitting.problem import warn_of
from nbemcc.model.model import Model
from nbemcc.parallel import ordered_map
from nbemcc.query.parser import parse_query
from nbemcc.query.query import Query
from nbemcc.sharp.inversion import Inversion
from nbemcc.sharp.setting import Setting
from nbemcc.sharp.solve import local_search


def confidence_interval(
    model: Model,
    studies: Study | Iterable[Study],
    query: str | Query,
    level: float = 0.95,
    seed: int | None = None,
    population: str | None = None,
    executor: Any = None,
) -> ConfidenceInterval:
    """An interval that holds the query's true value with probability `level`, wherever in its bounds that lies.

    It allows both for what the data cannot identify and for sampling error. Nothing is resampled: `seed`
    only picks the starts of the search, and None means 0. An `executor` seeks the two ends side by side.
    """
    if not (isinstance(level, Real) and 0.5 <= float(level) < 1):
        raise NbemccError(f"level must be from 0.5 to below 1, such as 0.95, not {shown(level)}")
    parsed = parse_query(query, model)
    setting = Setting(model, study_list(studies), parsed, population, 0 if seed is None else checked_seed(seed))
    warn_of(setting.problem.records)
    bounds, ends = local_search(setting, population)
    lower, upper = ordered_map(Inversion(setting, float(level)).end, [(end,) for end in ends], executor)
    floor, ceiling = parsed.limits
    return ConfidenceInterval(
        lower=float(max(lower.value, floor) + 0.0),
        upper=float(min(upper.value, ceiling) + 0.0),
        level=float(level),
        degrees_of_freedom=(lower.degrees_of_freedom, upper.degrees_of_freedom),
        bounds=bounds,
        notes=tuple(_widened(name) for name, end in (("lower", lower), ("upper", upper)) if not end.found),
    )


def _widened(end: str) -> str:
    return (
        f"The search for the confidence interval's {end} end failed, so that end is the query's own limit: "
        "valid, but wider than need be. Another seed may find it."
    )
