"""Bounds, as users hold them, and the call for sharp ones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from nbemcc.api.compatibility import Compatibility
from nbemcc.api.model import Model
from nbemcc.api.promotion import promoted
from nbemcc.api.study import Study, warn_of
from nbemcc.base.clock import deadline_after
from nbemcc.base.errors import memory_guard
from nbemcc.base.limits import TIME_LIMIT
from nbemcc.data.records import study_list
from nbemcc.display.progress import bar_if_slow
from nbemcc.query.parser import parse_query
from nbemcc.query.query import Query
from nbemcc.results.bounds import QueryBounds
from nbemcc.sharp.solve import sharpest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Bounds(QueryBounds):
    """`lower` and `upper` are attained by best-fitting models; `outer` is proved to hold them all."""

    compatibility: Compatibility

    @property
    def witnesses(self) -> tuple[Model, Model]:
        """Fully specified best-fitting models in which the query has the values `lower` and `upper`."""
        return self.witness("lower"), self.witness("upper")

    @memory_guard()
    def witness(self, end: str, population: str | None = None) -> Model:
        """The model that attains the "lower" or the "upper" end, with the chances of one study's population."""
        return promoted(Model, self.witnessed_by.model(end, population or self.population))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the interval, with a dot for each run."""
        from nbemcc.display.intervals import plot_bounds

        return plot_bounds([self], ax)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from nbemcc.display.bundles import bounds_bundle

        return bounds_bundle([self])


def public_bounds(bounds: QueryBounds) -> Bounds:
    return promoted(Bounds, bounds, compatibility=promoted(Compatibility, bounds.compatibility))


def sharp_bounds(
    model: Model,
    studies: Study | Iterable[Study],
    query: str | Query,
    population: str | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> Bounds:
    """The range of a query over all the models that fit the studies best.

    `lower` and `upper` are attained by the models in `witnesses`, and `outer` is proved to hold the whole
    range. `sharp` says that they meet. After `time_limit` seconds, or an interrupt, the result is the
    interval attained so far inside a wider proved one, with a note that says so. If the time is up
    before the model has been fitted, there is no sound interval, and a `TimeLimitError` says so.
    """
    deadline, parsed = deadline_after(time_limit), parse_query(query, model)
    with memory_guard(), bar_if_slow(deadline):
        bounds = sharpest(model, study_list(studies), parsed, population, deadline)
    warn_of(bounds.witnessed_by.studies)
    return public_bounds(bounds)
