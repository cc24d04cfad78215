"""Confidence intervals, as users ask for them and hold them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import pandas as pd

from nbemcc.api.bounds import Bounds, public_bounds
from nbemcc.api.model import Model
from nbemcc.api.promotion import promoted
from nbemcc.api.study import Study, warn_of
from nbemcc.base.errors import NbemccError, checked_seed, shown
from nbemcc.confidence.likelihood_ratio import likelihood_ratio_interval
from nbemcc.data.records import study_list
from nbemcc.query.parser import parse_query
from nbemcc.query.query import Query
from nbemcc.results.confidence import Confidence

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, kw_only=True)
class ConfidenceInterval(Confidence):
    """An interval that allows for sampling error as well as for what the data cannot identify."""

    bounds: Bounds
    """The bounds attained in the sample."""

    def to_frame(self) -> pd.DataFrame:
        return self.bounds.with_confidence(self).to_frame()

    def plot(self, ax: Axes | None = None) -> Axes:
        return self.bounds.with_confidence(self).plot(ax)

    def __repr__(self) -> str:
        return repr(self.bounds.with_confidence(self))

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return self.bounds.with_confidence(self)._repr_mimebundle_()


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
    seed = 0 if seed is None else checked_seed(seed)
    bounds, ends = likelihood_ratio_interval(
        model, study_list(studies), parsed, float(level), seed, population, executor
    )
    warn_of(bounds.witnessed_by.studies)
    return promoted(ConfidenceInterval, ends, bounds=public_bounds(bounds))
