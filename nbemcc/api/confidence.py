"""Confidence intervals, as users ask for them and hold them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import pandas as pd

from nbemcc.api.bounds import Bounds, public_bounds
from nbemcc.api.model import Model
from nbemcc.api.promotion import promoted
from nbemcc.api.study import Study, warn_of
from nbemcc.api.uncomputed import uncomputed_bounds
from nbemcc.base.clock import deadline_after, stopping_at
from nbemcc.base.errors import NbemccError, TimeLimitError, TooLargeError, checked_seed, memory_guard, shown
from nbemcc.base.tolerances.crossfit import FEW_STRATA, LISTED_STRATA
from nbemcc.confidence.methods import CrossFitted, find_interval
from nbemcc.data.records import study_list
from nbemcc.display.progress import bar_if_slow
from nbemcc.query.parser import parse_query
from nbemcc.query.query import Query
from nbemcc.results.confidence import Confidence
from nbemcc.sharp.question import pose
from nbemcc.sharp.solve import local_search

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, kw_only=True)
class ConfidenceInterval(Confidence):
    """An interval that allows for sampling error as well as for what the data cannot identify."""

    _at_hand: Bounds = field(compare=False)
    """The bounds that are shown: the sample's own, or a stand-in where those are slow to find."""
    _deferred: Callable[[], Bounds] | None = field(default=None, compare=False)

    @cached_property
    def bounds(self) -> Bounds:
        """The bounds attained in the sample. With many strata they are found when first read; with very many, never."""
        return self._at_hand if self._deferred is None else self._deferred()

    def as_bounds(self) -> Bounds:
        """The interval as one row among other results."""
        return self._at_hand.with_confidence(self)

    def to_frame(self) -> pd.DataFrame:
        return self.as_bounds().to_frame()

    def plot(self, ax: Axes | None = None) -> Axes:
        return self.as_bounds().plot(ax)

    def __repr__(self) -> str:
        return repr(self.as_bounds())

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return self.as_bounds()._repr_mimebundle_()


def confidence_interval(
    model: Model,
    studies: Study | Iterable[Study],
    query: str | Query,
    level: float = 0.95,
    seed: int | None = None,
    population: str | None = None,
    executor: Any = None,
    time_limit: float | None = None,
    method: str = "auto",
    learner: Any = None,
) -> ConfidenceInterval:
    """An interval that holds the query's true value with probability `level`, wherever in its bounds that lies.

    It allows both for what the data cannot identify and for sampling error. `estimate` is the estimated bounds.

    seed: picks the starts of the search, or the folds. None means 0.
    executor: seeks the likelihood's two ends side by side.
    time_limit: seconds for the whole call.
    method: "likelihood" inverts a likelihood-ratio test. "cross-fitted" learns from the covariates, so it needs no
        large strata; where it does not apply, the likelihood is used and `notes` says why. "auto" cross-fits where
        strata are sparse, a covariate is cut, or a study has sampling weights.
    learner: for cross-fitting, any classifier with `fit` and `predict_proba`. It is copied, not changed.
    """
    if not (isinstance(level, Real) and 0.5 <= float(level) < 1):
        raise NbemccError(f"level must be from 0.5 to below 1, such as 0.95, not {shown(level)}")
    deadline, parsed, given = deadline_after(time_limit), parse_query(query, model), study_list(studies)
    seed = 0 if seed is None else checked_seed(seed)
    deferred = None
    with memory_guard(), bar_if_slow(deadline):
        found, ends = find_interval(
            model, given, parsed, float(level), seed, population, executor, deadline, method, learner
        )
        if isinstance(found, CrossFitted):
            bounds: Bounds = uncomputed_bounds(model, parsed, population, found)
            if found.strata <= FEW_STRATA:
                bounds = _own_bounds(model, given, bounds, seed, deadline)
            elif found.strata <= LISTED_STRATA:
                deferred = partial(_own_bounds, model, given, bounds, seed, deadline_after(None))
        else:
            bounds = public_bounds(found)
    warn_of(bounds.witnessed_by.studies)
    return promoted(ConfidenceInterval, ends, _at_hand=bounds, _deferred=deferred)


def _own_bounds(model: Model, studies: Sequence[Study], stand_in: Bounds, seed: int, deadline: float) -> Bounds:
    with suppress(TooLargeError, TimeLimitError), memory_guard(), stopping_at(deadline):
        return public_bounds(local_search(pose(model, studies, stand_in.query, stand_in.population, seed))[0])
    return stand_in
