"""Confidence intervals, by inverting a likelihood-ratio test. docs/sharp-bounds.md explains the test."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import chdtri

from nbemcc.arrays import Floats
from nbemcc.bounds import ConfidenceInterval
from nbemcc.data.records import study_list
from nbemcc.data.study import Study
from nbemcc.engine.descent import descend
from nbemcc.engine.fractional import is_linear, solve_linear
from nbemcc.engine.search import Reduced, Search
from nbemcc.errors import NbemccError, checked_seed, shown
from nbemcc.fitting.problem import warn_of
from nbemcc.model.model import Model
from nbemcc.parallel import ordered_map
from nbemcc.query.parser import parse_query
from nbemcc.query.query import Query
from nbemcc.sharp.region import Region
from nbemcc.sharp.setting import Setting
from nbemcc.sharp.solve import local_search

_FURTHER_STARTS = 2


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
    inverter = _Inverter(setting, 1 - level)
    (lower, lower_freedom), (upper, upper_freedom) = ordered_map(inverter.end, [(end,) for end in ends], executor)
    floor, ceiling = parsed.limits
    return ConfidenceInterval(
        lower=float(max(parsed.constant + lower, floor) + 0.0),
        upper=float(min(parsed.constant + upper, ceiling) + 0.0),
        level=float(level),
        degrees_of_freedom=(lower_freedom, upper_freedom),
        bounds=bounds,
    )


class _Inverter:
    def __init__(self, setting: Setting, alpha: float) -> None:
        self._setting, self._alpha = setting, alpha
        self._region = Region(setting, setting.starts[:, 0])
        self._programs: dict[int, tuple[Reduced, int]] = {}

    def end(self, search: Search) -> tuple[float, int]:
        """The furthest value that the test accepts, and the degrees of freedom there.

        They are the constraints that bind at that value, so they are raised until a look further out finds no more.
        """
        # Counting those that bind in the sample too makes up for cells with no record.
        freedom = self._region.binding(search.x)
        while True:
            _, beyond = self._furthest(search, freedom + max(1, freedom // 4))
            binding = self._region.binding(beyond)
            if binding <= freedom:
                value, point = self._furthest(search, freedom)
                binding = self._region.binding(point)
            if binding <= freedom:
                return search.sign * min(value, search.value), freedom
            freedom = binding

    def _furthest(self, search: Search, freedom: int) -> tuple[float, Floats]:
        setting = self._setting

        def extended(joint: Floats, size: int) -> Floats:
            return np.append(joint, np.zeros(size - len(joint)))

        if freedom not in self._programs:
            whole = self._region.program(float(chdtri(freedom, self._alpha)))
            size = len(whole.box)
            self._programs[freedom] = Reduced(whole, extended(setting.starts[:, 0], size)), size
        reduced, size = self._programs[freedom]
        program = reduced.program.towards(search.sign)
        if is_linear(program):
            found = [solve_linear(program, np.inf)]
        else:
            starts = [search.x, *search.further_starts(_FURTHER_STARTS)]
            found = [descend(program, extended(start, size)[reduced.columns]) for start in starts]
        points = [point for point in found if point is not None]
        if not points:
            raise NbemccError("the search for the confidence interval failed on these data; try another seed")
        best, point = min(points, key=lambda point: program.evaluate(point)[0]), extended(search.x, size)
        point[reduced.columns] = best
        return program.evaluate(best)[0], point[: len(search.x)]
