"""Linear programs, solved by HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats

_LEAST_ENTRY = 1e-12
"""HiGHS drops smaller entries. Its default, 1e-9, would drop the chance of a rare event."""


class LinearProgram:
    """`low <= matrix @ x <= high`, kept so that each solve starts from the last one's basis."""

    def __init__(
        self, matrix: sparse.sparray, low: Floats, high: Floats, seconds: float = np.inf, tolerance: float = 1e-9
    ) -> None:
        import highspy

        self._optimal = highspy.HighsModelStatus.kOptimal
        self._columns = np.arange(matrix.shape[1], dtype=np.int32)
        self.solver: Any = highspy.Highs()
        for option, value in {
            "output_flag": False,
            "presolve": "off",
            "small_matrix_value": _LEAST_ENTRY,
            "time_limit": max(seconds, 0.05),
            "simplex_iteration_limit": 1000 + 10 * sum(matrix.shape),
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
        }.items():
            self.solver.setOptionValue(option, value)
        rows = sparse.csr_array(matrix)
        self.solver.addVars(len(self._columns), np.zeros(len(self._columns)), np.ones(len(self._columns)))
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self.solver.addRows(rows.shape[0], low, high, rows.nnz, starts, columns, rows.data.astype(float))

    def bound_columns(self, low: Floats, high: Floats) -> None:
        """Columns lie between 0 and 1 until this is called."""
        self.solver.changeColsBounds(len(self._columns), self._columns, low, high)

    def bound_rows(self, first: int, low: Floats, high: Floats) -> None:
        for row, ends in enumerate(zip(low, high, strict=True), first):
            self.solver.changeRowBounds(row, *ends)

    def minimise(self, costs: Floats, primal: bool = False) -> Floats | None:
        """An optimal point, or None if the solver finds none. `primal` suits a change of costs alone.

        The costs, and so the point, may leave out the last columns.
        """
        self.solver.setOptionValue("simplex_strategy", 4 if primal else 1)
        self.solver.changeColsCost(len(costs), self._columns[: len(costs)], costs)
        self.solver.run()
        if self.solver.getModelStatus() != self._optimal:
            self.solver.clearSolver()
            return None
        return np.array(self.solver.getSolution().col_value[: len(costs)])
