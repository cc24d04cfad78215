"""Closes in on the optimum of a program from both sides, with the cheapest tools first."""

import time
from collections.abc import Sequence
from itertools import count
from typing import Protocol

import numpy as np

from nbemcc.arrays import Floats
from nbemcc.engine.branching import branch_and_bound, scip_available
from nbemcc.engine.descent import descend
from nbemcc.engine.factoring import factored
from nbemcc.engine.fractional import is_linear, solve_linear
from nbemcc.engine.presolve import fold, presolve, relevant_part
from nbemcc.engine.program import Limits, Program
from nbemcc.engine.relaxation import Lifted, feature_ranges

ENOUGH = 9e-5
"""The gap at which an end counts as proved."""
_LARGEST_RELAXATION = 200_000
_FURTHER_STARTS = 4
_ROAMING_STARTS = 32
_SMALL = 150
_LEAST_SECONDS = 2.0
"""The local search may take this long whatever the deadline, since a poor end is worse than a short wait."""


class Reduced:
    """A program after presolve. It keeps only some `columns` of the original.

    A `wider` program holds more than the best-fitting models, so it gives bounds but no points.
    """

    def __init__(self, program: Program, feasible: Floats, wider: bool = False) -> None:
        self.program, self.columns = relevant_part(presolve(program, feasible))
        self.wider, self._feasible = wider, feasible[self.columns]
        self._relaxable: tuple[Program, Limits] | None = None

    def relaxable(self, deadline: float) -> tuple[Program, Limits]:
        """The program with as few products as can be found, and the ranges of its features."""
        program = self.program if self._relaxable else factored(self.program, self._feasible)
        while self._relaxable is None:
            ranges = feature_ranges(program, self._feasible, deadline)
            constant = ranges.high - ranges.low <= 1e-11
            if (constant & (np.diff(program.circuit.features.indptr) > 0)).any():
                program = fold(program, constant, self._feasible)
            else:
                self._relaxable = program, Limits(ranges.low - 1e-9, ranges.high + 1e-9)
        return self._relaxable


class Fits(Protocol):
    """The best-fitting points that a search goes among."""

    starts: Floats
    """Some of them, one in each column."""
    values: Floats

    def check(self, point: Floats, /) -> tuple[Floats, float] | None:
        """From a point that nearly fits, one that does with its value."""

    def more_starts(self) -> Floats: ...


class Search:
    """One end of an interval. `value` and `bounds` are valid whenever the search is stopped."""

    def __init__(self, sign: float, fits: Fits) -> None:
        self.sign, self._fits, starts, values = sign, fits, fits.starts, fits.values
        self._starts = starts[:, np.argsort(sign * values, kind="stable")].T
        self.x, self.value = self._starts[0], float((sign * values).min())
        self.bounds: dict[Reduced, float] = {}
        """The lower bound proved for each program."""
        self._lifted: dict[Reduced, Lifted] = {}
        self._untried = list(np.random.default_rng(0).permutation(self._starts[1:]))

    def gap(self, reduced: Reduced) -> float:
        return self.value - self.bounds.get(reduced, -np.inf)

    def _prove(self, reduced: Reduced, bound: float) -> None:
        self.bounds[reduced] = max(self.bounds.get(reduced, -np.inf), bound)

    def further_starts(self, most: int) -> list[Floats]:
        """A spread of the starts other than the best."""
        return list(self._starts[np.unique(np.linspace(0, len(self._starts) - 1, most + 1).astype(int))[1:]])

    def _offer(self, reduced: Reduced, point: Floats | None) -> None:
        if point is None or reduced.program.towards(self.sign).evaluate(point)[0] > self.value - 1e-10:
            return
        x = self.x.copy()
        x[reduced.columns] = point
        if (checked := self._fits.check(x)) is not None and self.sign * checked[1] < self.value:
            self.x, self.value = checked[0], self.sign * checked[1]

    def _descend(self, reduced: Reduced, start: Floats | None, deadline: float) -> None:
        """Points are kept only if they fit best, so a wider program has none to offer."""
        if start is not None and not reduced.wider:
            self._offer(reduced, descend(reduced.program.towards(self.sign), start, deadline))

    def attain(self, reduced: Reduced, deadline: float) -> None:
        """Find a good point, and prove it best if the program is linear."""
        program = reduced.program.towards(self.sign)
        limits = program.ratios
        self._prove(reduced, float(limits.low.sum() if self.sign > 0 else -limits.high.sum()))
        if not is_linear(program):
            self._descend(reduced, self.x[reduced.columns], deadline)
        elif (point := solve_linear(program, deadline - time.monotonic())) is not None:
            self._prove(reduced, program.evaluate(point)[0])
            if not reduced.wider:
                self._offer(reduced, point)

    def explore(self, reduced: Reduced, deadline: float) -> None:
        """Descend from a few more starts, unless the program is linear."""
        for _ in range(0 if reduced.wider or is_linear(reduced.program) else _FURTHER_STARTS):
            if self._untried and time.monotonic() < deadline:
                self._descend(reduced, self._untried.pop()[reduced.columns], deadline)

    def roam(self, reduced: Reduced, deadline: float) -> None:
        """With no proof in sight, descend from many more starts."""
        for _ in range(0 if reduced.wider or is_linear(reduced.program) else _ROAMING_STARTS // _FURTHER_STARTS):
            if self.gap(reduced) <= ENOUGH or time.monotonic() > deadline:
                return
            self._untried = self._untried or list(self._fits.more_starts().T)
            self.explore(reduced, deadline)

    def relax(self, reduced: Reduced, deadline: float) -> None:
        """Bound by relaxation, try further starts, and tighten for as long as that pays."""
        if time.monotonic() > deadline or reduced.program.circuit.width > _LARGEST_RELAXATION:
            return
        program, ranges = reduced.relaxable(deadline)
        self._lifted[reduced] = lifted = Lifted(program.towards(self.sign), ranges)
        for rounds in count():
            before = self.gap(reduced)
            bound, point = lifted.bound(deadline)
            self._prove(reduced, bound)
            if self.gap(reduced) > ENOUGH:
                self._descend(reduced, point, deadline)
            if self.gap(reduced) > ENOUGH:
                self.explore(reduced, deadline)
            if (
                self.gap(reduced) <= ENOUGH
                or (rounds and self.gap(reduced) > 0.7 * before)
                or time.monotonic() > deadline
            ):
                return
            lifted.tighten(self.x[reduced.columns], deadline)

    def branch(self, reduced: Reduced, deadline: float) -> None:
        seconds = deadline - time.monotonic()
        if reduced not in self._lifted or seconds <= 0 or not scip_available():
            return
        outcome = branch_and_bound(self._lifted[reduced], self.x[reduced.columns], ENOUGH / 2, seconds)
        self._prove(reduced, outcome.bound)
        if outcome.interrupted:
            raise KeyboardInterrupt
        if self.gap(reduced) > ENOUGH:
            self._descend(reduced, outcome.x, max(deadline, time.monotonic() + 0.5))


def close_in(ends: Sequence[Search], reduced: Reduced, deadline: float) -> None:
    """Work on each end that is still open, sharing the time between them and between the tools."""
    patience = deadline if reduced.wider else max(deadline, time.monotonic() + _LEAST_SECONDS)
    for end in ends:
        end.attain(reduced, patience)
    # For a small program, a proof is quicker than more starts.
    for end in ends if reduced.program.circuit.width > _SMALL else ():
        if end.gap(reduced) > ENOUGH:
            end.explore(reduced, patience)
    if all(end.gap(reduced) <= ENOUGH for end in ends):
        return
    # For a small program, SCIP is quicker than roaming too.
    roaming = 0.0 if scip_available() and reduced.program.circuit.width <= _SMALL else 0.7
    for stage, share in ((Search.relax, 0.7), (Search.roam, roaming), (Search.branch, 1.0)):
        until = time.monotonic() + share * (deadline - time.monotonic())
        waiting = sorted((end for end in ends if end.gap(reduced) > ENOUGH), key=lambda end: end.gap(reduced))
        for place, end in enumerate(waiting):
            stage(end, reduced, time.monotonic() + (until - time.monotonic()) / (len(waiting) - place))
