"""Closes in on the optimum of a program from both sides, with the cheapest tools first."""

import time
from collections.abc import Callable
from functools import cached_property
from itertools import count

import numpy as np

from nbemcc.arrays import Floats
from nbemcc.engine.branching import branch_and_bound, scip_available
from nbemcc.engine.descent import descend
from nbemcc.engine.factoring import factored
from nbemcc.engine.fractional import is_linear, solve_linear
from nbemcc.engine.presolve import fold, presolve, relevant_part
from nbemcc.engine.program import Limits, Program
from nbemcc.engine.relaxation import Lifted, feature_ranges

_LARGEST_RELAXATION = 200_000
_FURTHER_STARTS = 4


class Reduced:
    """A program after presolve. It keeps only some `columns` of the original."""

    def __init__(self, program: Program, feasible: Floats, deadline: float) -> None:
        self.program, self.columns = relevant_part(presolve(program, feasible))
        self._feasible, self._deadline = feasible, deadline

    @cached_property
    def relaxable(self) -> tuple[Program, Limits]:
        """The program with as few products as can be found, and the ranges of its features."""
        feasible = self._feasible[self.columns]
        program = factored(self.program, feasible)
        while True:
            ranges = feature_ranges(program, feasible, self._deadline)
            constant = ranges.high - ranges.low <= 1e-11
            if not (constant & (np.diff(program.circuit.features.indptr) > 0)).any():
                return program, Limits(ranges.low - 1e-9, ranges.high + 1e-9)
            program = fold(program, constant, feasible)


class Search:
    """One end of an interval. `value` and `bound` are valid whenever the search is stopped.

    Points are sought in `inner`, and bounds are proved for `outer`, which holds it and is often the same.
    `check` takes a point that nearly fits, and returns a point that does with its objective, or None.
    """

    def __init__(
        self, sign: float, starts: Floats, values: Floats, check: Callable[[Floats], tuple[Floats, float] | None]
    ) -> None:
        self.sign, self._check = sign, check
        self._starts = starts[:, np.argsort(sign * values, kind="stable")].T
        self.x, self.value = self._starts[0], float((sign * values).min())
        self.bound = -np.inf
        self._lifted: Lifted | None = None

    def gap(self) -> float:
        return self.value - self.bound

    def further_starts(self, most: int) -> list[Floats]:
        """A spread of the starts other than the best."""
        return list(self._starts[np.unique(np.linspace(0, len(self._starts) - 1, most + 1).astype(int))[1:]])

    def _offer(self, reduced: Reduced, point: Floats | None) -> None:
        if point is None or reduced.program.towards(self.sign).evaluate(point)[0] > self.value - 1e-10:
            return
        x = self.x.copy()
        x[reduced.columns] = point
        if (checked := self._check(x)) is not None and self.sign * checked[1] < self.value:
            self.x, self.value = checked[0], self.sign * checked[1]

    def _descend(self, reduced: Reduced, start: Floats, deadline: float) -> None:
        self._offer(reduced, descend(reduced.program.towards(self.sign), start[reduced.columns], deadline))

    def _follow(self, inner: Reduced, outer: Reduced, point: Floats | None, deadline: float) -> None:
        """Descend from where a relaxation or SCIP points."""
        if point is not None and inner is outer:
            self._offer(inner, descend(inner.program.towards(self.sign), point, deadline))

    def attain(self, inner: Reduced, outer: Reduced | None, deadline: float) -> None:
        """Find a good point, and prove it best if the program is linear."""
        program = inner.program.towards(self.sign)
        limits = program.ratios
        self.bound = max(self.bound, float(limits.low.sum() if self.sign > 0 else -limits.high.sum()))
        if not is_linear(program):
            self._descend(inner, self.x, deadline)
        elif (point := solve_linear(program, deadline - time.monotonic())) is not None:
            self._offer(inner, point)
            if inner is outer:
                self.bound = max(self.bound, program.evaluate(point)[0])

    def explore(self, inner: Reduced, deadline: float) -> None:
        """Descend from further starts, unless the program is linear."""
        for start in [] if is_linear(inner.program) else self.further_starts(_FURTHER_STARTS):
            self._descend(inner, start, deadline)

    def relax(self, inner: Reduced, outer: Reduced, enough: float, deadline: float) -> None:
        """Bound by relaxation, try further starts, and tighten for as long as that pays."""
        if self.gap() <= enough or time.monotonic() > deadline or outer.program.circuit.width > _LARGEST_RELAXATION:
            return
        program, ranges = outer.relaxable
        self._lifted = lifted = Lifted(program.towards(self.sign), ranges)
        for rounds in count():
            before = self.gap()
            bound, point = lifted.bound(deadline)
            self.bound = max(self.bound, bound)
            if self.gap() > enough:
                self._follow(inner, outer, point, deadline)
            if self.gap() > enough and not rounds:
                self.explore(inner, deadline)
            if self.gap() <= enough or (rounds and self.gap() > 0.7 * before) or time.monotonic() > deadline:
                return
            lifted.tighten(self.x[outer.columns], deadline)

    def branch(self, inner: Reduced, outer: Reduced, enough: float, deadline: float) -> None:
        seconds = deadline - time.monotonic()
        if self.gap() <= enough or self._lifted is None or seconds <= 0 or not scip_available():
            return
        outcome = branch_and_bound(self._lifted, self.x[outer.columns], enough / 2, seconds)
        self.bound = max(self.bound, outcome.bound)
        if outcome.interrupted:
            raise KeyboardInterrupt
        if self.gap() > enough:
            self._follow(inner, outer, outcome.x, max(deadline, time.monotonic() + 0.5))
