"""Linear programs, solved by HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Mask
from nbemcc.base.clock import OUT_OF_TIME, check_time, seconds_for_one_step
from nbemcc.base.errors import TimeLimitError
from nbemcc.base.tolerances.solvers import LEAST_ENTRY, LP_TOLERANCE
from nbemcc.circuit.entries import Entries

_LEAST_SECONDS = 0.05
"""A small program is still solved once the deadline has passed."""
_BASE_PIVOTS, _PIVOTS_PER_LINE = 1000, 10
"""The simplex method needs a few pivots for each row and column. Far more means that it is cycling."""
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
"""HiGHS's codes."""


class LinearProgram:
    """`low <= matrix @ x <= high`, kept so that each solve starts from the last one's basis."""

    def __init__(
        self,
        matrix: sparse.sparray | Entries,
        low: Floats,
        high: Floats,
        seconds: float = np.inf,
        tolerance: float = LP_TOLERANCE,
    ) -> None:
        import highspy

        self._status = highspy.HighsModelStatus
        allowed = seconds_for_one_step()
        self._call_is_limited = allowed < seconds
        self._columns = np.arange(matrix.shape[1], dtype=np.int32)
        self._solver: Any = highspy.Highs()
        for option, value in {
            "output_flag": False,
            "presolve": "off",
            "small_matrix_value": LEAST_ENTRY,
            "time_limit": max(min(seconds, allowed), _LEAST_SECONDS),
            "simplex_iteration_limit": _BASE_PIVOTS + _PIVOTS_PER_LINE * sum(matrix.shape),
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
        }.items():
            self._solver.setOptionValue(option, value)
        self._take(matrix if isinstance(matrix, Entries) else Entries.of(matrix.tocsr()), low, high)

    def _take(self, rows: Entries, low: Floats, high: Floats) -> None:
        self._solver.addVars(len(self._columns), np.zeros(len(self._columns)), np.ones(len(self._columns)))
        starts, columns = rows.starts[:-1].astype(np.int32), rows.column.astype(np.int32)
        self._solver.addRows(rows.shape[0], low, high, len(columns), starts, columns, rows.value.astype(float))
        self._refused = self._solver.getNumRow() != rows.shape[0]
        """HiGHS takes no rows at all if an entry is too large."""

    def change_to(self, matrix: Entries, low: Floats, high: Floats) -> None:
        """Become a like program of the same shape, which the last basis nearly solves."""
        basis = self._solver.getBasis()
        self._solver.clearModel()
        self._take(matrix, low, high)
        if basis.valid and not self._refused:
            self._solver.setBasis(basis)

    def bound_columns(self, low: Floats, high: Floats) -> None:
        """Columns lie between 0 and 1 until this is called."""
        self._solver.changeColsBounds(len(self._columns), self._columns, low, high)

    def bound_rows(self, first: int, low: Floats, high: Floats) -> None:
        for row, ends in enumerate(zip(low.tolist(), high.tolist(), strict=True), first):
            self._solver.changeRowBounds(row, *ends)

    def set_column(self, column: int, first: int, entries: Floats) -> None:
        """From row `first` on."""
        for row, entry in enumerate(entries.tolist(), first):
            self._solver.changeCoeff(row, column, entry)

    def duals(self) -> Floats:
        """Of the rows, at the last optimum."""
        return np.array(self._solver.getSolution().row_dual)

    def row_values(self) -> Floats:
        """At the last optimum, as the solver has them."""
        return np.array(self._solver.getSolution().row_value)

    def basis(self) -> list[Mask]:
        """Which columns, and which rows, are basic."""
        basis = self._solver.getBasis()
        return [np.array([own.name == "kBasic" for own in side]) for side in (basis.col_status, basis.row_status)]

    def refactorise(self) -> None:
        """Remove the rounding that has built up over the pivots."""
        self._solver.setBasis(self._solver.getBasis())

    def minimise(self, costs: Floats, primal: bool = False) -> Floats | None:
        """An optimal point, or None if the solver finds none. `primal` suits a change of costs alone.

        The costs, and so the point, may leave out the last columns.
        """
        check_time()
        if self._refused:
            return None
        self._solver.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if primal else _DUAL_SIMPLEX)
        self._solver.changeColsCost(len(costs), self._columns[: len(costs)], costs)
        self._solver.run()
        status = self._solver.getModelStatus()
        if status == self._status.kTimeLimit and self._call_is_limited:
            raise TimeLimitError(OUT_OF_TIME)
        if status != self._status.kOptimal:
            self._solver.clearSolver()
            return None
        return np.array(self._solver.getSolution().col_value[: len(costs)])
