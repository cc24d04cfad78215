"""Closes in on the optimum of a program from both sides, with the cheapest tools first."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Protocol

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.precision import ORDINARY_TOLERANCE
from nbemcc.optimise.branching import branch_and_bound, scip_available
from nbemcc.optimise.descent import descend
from nbemcc.optimise.factoring import factored
from nbemcc.optimise.fractional import is_linear, solve_linear
from nbemcc.optimise.presolve import fold, presolve, relevant_part
from nbemcc.optimise.program import Limits, Program
from nbemcc.optimise.relaxation import Lifted, feature_ranges

_ENOUGH = 0.9
"""The share of the answer's tolerance at which an end counts as proved. The rest is for the solvers' margins."""
_PROGRESS = 1e-6
"""The share of the tolerance by which a point must improve an end to be worth checking."""
_MOST_MAGNIFIED = 1e4
"""A linear solver's tolerance of 1e-9, divided by more than this, would be lost in rounding."""
_RARE_EVIDENCE = 0.01
"""Dividing by less than this makes the solvers' usual tolerances show in the answer."""
_ROUNDING = 1e-14
_CONSTANT_RANGE = 1e-11
_RANGE_MARGIN = 1e-9
"""A feature's range counts as a point below the first, and is widened by the second, before any magnifying."""
_LARGEST_RELAXATION = 200_000
_FURTHER_STARTS = 4
_MULTISTARTS = 32
_SMALL = 150
_LEAST_SECONDS = 2.0
"""The local search may take this long whatever the deadline, since a poor end is worse than a short wait."""


class Presolved:
    """A program after presolve. It keeps only some `columns` of the original.

    A `wider` program holds more than the best-fitting models, so it gives bounds but no points.
    """

    def __init__(self, program: Program, feasible: Floats, wider: bool = False) -> None:
        self.program, self.columns = relevant_part(presolve(program, feasible))
        self.wider, self._feasible = wider, feasible[self.columns]
        self._relaxable: tuple[Program, Limits] | None = None

    @cached_property
    def least_denominator(self) -> float:
        """At the fitted point."""
        below = self.program.split(self.program.circuit(self._feasible[:, None])[:, 0])[1]
        return float(below[below > 0].min(initial=1.0))

    def relaxable(self, deadline: float, magnified: float = 1.0) -> tuple[Program, Limits]:
        """The program with as few products as can be found, and the ranges of its features."""
        program = self.program if self._relaxable else factored(self.program, self._feasible)
        while self._relaxable is None:
            ranges = feature_ranges(program, self._feasible, deadline, magnified)
            constant = ranges.high - ranges.low <= max(_CONSTANT_RANGE / magnified, _ROUNDING)
            if (constant & (np.diff(program.circuit.features.indptr) > 0)).any():
                program = fold(program, constant, self._feasible)
            else:
                margin = _RANGE_MARGIN / magnified
                self._relaxable = program, Limits(ranges.low - margin, ranges.high + margin)
        return self._relaxable


class Fits(Protocol):
    """The best-fitting points that a search goes among."""

    starts: Floats
    """Some of them, one in each column."""
    values: Floats

    def check(self, point: Floats, /) -> tuple[Floats, float] | None:
        """From a point that nearly fits, one that does with its value."""

    def more_starts(self) -> Floats: ...


def _ordinary() -> float:
    return ORDINARY_TOLERANCE


class Search:
    """One end of an interval. `value` and `bounds` are valid whenever the search is stopped."""

    def __init__(self, sign: float, fits: Fits) -> None:
        self.sign, self._fits, starts, values = sign, fits, fits.starts, fits.values
        self._starts = starts[:, np.argsort(sign * values, kind="stable")].T
        self.x, self.value = self._starts[0], float((sign * values).min())
        self.bounds: dict[Presolved, float] = {}
        """The lower bound proved for each program."""
        self._lifted: dict[Presolved, Lifted] = {}
        self._untried = list(np.random.default_rng(0).permutation(self._starts[1:]))
        self.tolerance: Callable[[], float] = _ordinary
        """The gap that counts as none, which follows the size of the answer found so far."""

    @property
    def enough(self) -> float:
        return _ENOUGH * self.tolerance()

    def _magnified(self, reduced: Presolved) -> float:
        """How many times finer than usual the solvers must work, for a small answer or for rare evidence."""
        finest = self.tolerance() * min(reduced.least_denominator / _RARE_EVIDENCE, 1.0)
        return min(max(ORDINARY_TOLERANCE / finest, 1.0), _MOST_MAGNIFIED)

    def gap(self, reduced: Presolved) -> float:
        return self.value - self.bounds.get(reduced, -np.inf)

    def _prove(self, reduced: Presolved, bound: float) -> None:
        self.bounds[reduced] = max(self.bounds.get(reduced, -np.inf), bound)

    def further_starts(self, most: int) -> list[Floats]:
        """A spread of the starts other than the best."""
        return list(self._starts[np.unique(np.linspace(0, len(self._starts) - 1, most + 1).astype(int))[1:]])

    def _offer(self, reduced: Presolved, point: Floats | None) -> None:
        worthwhile = self.value - _PROGRESS * self.tolerance()
        if point is None or reduced.program.towards(self.sign).evaluate(point)[0] > worthwhile:
            return
        x = self.x.copy()
        x[reduced.columns] = point
        if (checked := self._fits.check(x)) is not None and self.sign * checked[1] < self.value:
            self.x, self.value = checked[0], self.sign * checked[1]

    def _descend(self, reduced: Presolved, start: Floats | None, deadline: float) -> None:
        """Points are kept only if they fit best, so a wider program has none to offer."""
        if start is not None and not reduced.wider:
            self._offer(reduced, descend(reduced.program.towards(self.sign), start, deadline))

    def attain(self, reduced: Presolved, deadline: float) -> None:
        """Find a good point, and prove it best if the program is linear."""
        program = reduced.program.towards(self.sign)
        limits = program.ratios
        self._prove(reduced, float(limits.low.sum() if self.sign > 0 else -limits.high.sum()))
        if not is_linear(program):
            self._descend(reduced, self.x[reduced.columns], deadline)
        elif (point := _solve_magnified(program, self._magnified(reduced), deadline)) is not None:
            self._prove(reduced, program.evaluate(point)[0])
            if not reduced.wider:
                self._offer(reduced, point)

    def explore(self, reduced: Presolved, deadline: float) -> None:
        """Descend from a few more starts, unless the program is linear."""
        for _ in range(0 if reduced.wider or is_linear(reduced.program) else _FURTHER_STARTS):
            if self._untried and time.monotonic() < deadline:
                self._descend(reduced, self._untried.pop()[reduced.columns], deadline)

    def multistart(self, reduced: Presolved, deadline: float) -> None:
        """With no proof in sight, descend from many more starts."""
        for _ in range(0 if reduced.wider or is_linear(reduced.program) else _MULTISTARTS // _FURTHER_STARTS):
            if self.gap(reduced) <= self.enough or time.monotonic() > deadline:
                return
            self._untried = self._untried or list(self._fits.more_starts().T)
            self.explore(reduced, deadline)

    def relax(self, reduced: Presolved, deadline: float) -> None:
        """Bound by relaxation, try further starts, and tighten for as long as that pays."""
        if time.monotonic() > deadline or reduced.program.circuit.width > _LARGEST_RELAXATION:
            return
        program, ranges = reduced.relaxable(deadline, self._magnified(reduced))
        self._lifted[reduced] = lifted = Lifted(program.towards(self.sign), ranges, self._magnified(reduced))
        for rounds in count():
            before = self.gap(reduced)
            bound, point = lifted.bound(deadline)
            self._prove(reduced, bound)
            if self.gap(reduced) > self.enough:
                self._descend(reduced, point, deadline)
            if self.gap(reduced) > self.enough:
                self.explore(reduced, deadline)
            if (
                self.gap(reduced) <= self.enough
                or (rounds and self.gap(reduced) > 0.7 * before)
                or time.monotonic() > deadline
            ):
                return
            lifted.tighten(self.x[reduced.columns], deadline)

    def branch(self, reduced: Presolved, deadline: float) -> None:
        seconds = deadline - time.monotonic()
        if reduced not in self._lifted or seconds <= 0 or not scip_available():
            return
        outcome = branch_and_bound(self._lifted[reduced], self.x[reduced.columns], self.enough / 2, seconds)
        self._prove(reduced, outcome.bound)
        if outcome.interrupted:
            raise KeyboardInterrupt
        if self.gap(reduced) > self.enough:
            self._descend(reduced, outcome.x, max(deadline, time.monotonic() + 0.5))


def _solve_magnified(program: Program, factor: float, deadline: float) -> Floats | None:
    """A linear program, with its costs and its variables times `factor`, since the solver's tolerances are absolute."""
    circuit = program.circuit
    # A ratio is solved in units of its denominator already.
    stretch = 1.0 if circuit.features[program.split(circuit.outputs)[1]].nnz else factor
    larger = replace(program, box=program.box.times(stretch), rows=program.rows.times(stretch))
    point = solve_linear(larger.towards(program.sign * factor), deadline - time.monotonic())
    if point is None:
        return solve_linear(program, deadline - time.monotonic()) if factor > 1 else None
    return point / stretch


def close_in(ends: Sequence[Search], reduced: Presolved, deadline: float) -> None:
    """Work on each end that is still open, sharing the time between them and between the tools."""
    patience = deadline if reduced.wider else max(deadline, time.monotonic() + _LEAST_SECONDS)
    for end in ends:
        end.attain(reduced, patience)
    # For a small program, a proof is quicker than more starts.
    for end in ends if reduced.program.circuit.width > _SMALL else ():
        if end.gap(reduced) > end.enough:
            end.explore(reduced, patience)
    if all(end.gap(reduced) <= end.enough for end in ends):
        return
    # For a small program, SCIP is quicker than roaming too.
    multistart_share = 0.0 if scip_available() and reduced.program.circuit.width <= _SMALL else 0.7
    for stage, share in ((Search.relax, 0.7), (Search.multistart, multistart_share), (Search.branch, 1.0)):
        until = time.monotonic() + share * (deadline - time.monotonic())
        waiting = sorted((end for end in ends if end.gap(reduced) > end.enough), key=lambda end: end.gap(reduced))
        for place, end in enumerate(waiting):
            stage(end, reduced, time.monotonic() + (until - time.monotonic()) / (len(waiting) - place))
