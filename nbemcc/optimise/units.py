"""Units in which rare events are of ordinary size, since the solvers' tolerances are absolute.

With z = units * y, the constraints `matrix @ z` in `rows` become constraints on y, and each is divided
by its largest entry. A solver's tolerance on y is then relative to each column's own range.
"""

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats
from nbemcc.base.tolerances.solvers import LEAST_UNIT
from nbemcc.optimise.linear import LinearProgram
from nbemcc.optimise.program import Intervals, Program


def units_of(box: Intervals) -> Floats:
    return np.clip(np.maximum(abs(box.low), abs(box.high)), LEAST_UNIT, 1.0)


def in_units(matrix: sparse.csr_array, rows: Intervals, units: Floats) -> tuple[sparse.csr_array, Intervals]:
    scaled = matrix @ sparse.diags_array(units)
    factors = 1 / np.clip(abs(scaled).max(axis=1).toarray().ravel(), LEAST_UNIT, 1.0)
    return sparse.csr_array(sparse.diags_array(factors) @ scaled), rows.times(factors)


def implied_box(program: Program) -> Intervals:
    """The box, cut by the rows that cap a sum of chances. That shows which chances are small."""
    entries, high = program.matrix.tocoo(), program.box.high.copy()
    signed = entries.row[(entries.data < 0) | (program.box.low[entries.col] < 0)]
    capped = (entries.data > 0) & ~np.isin(entries.row, signed)
    np.minimum.at(high, entries.col[capped], program.rows.high[entries.row[capped]] / entries.data[capped])
    return Intervals(program.box.low, np.maximum(high, program.box.low))


class ProgramInUnits:
    """A linear program that is solved in the given units, if any, and answers in the original ones."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        rows: Intervals,
        box: Intervals,
        units: Floats | None,
        seconds: float,
        tolerance: float,
    ) -> None:
        self._units = units
        if units is not None:
            (matrix, rows), box = in_units(matrix, rows, units), box.times(1 / units)
        self._solver = LinearProgram(matrix, rows.low, rows.high, seconds, tolerance)
        self._solver.bound_columns(box.low, box.high)

    def minimise(self, costs: Floats, primal: bool = False) -> Floats | None:
        if self._units is None:
            return self._solver.minimise(costs, primal)
        units = self._units[: len(costs)]
        point = self._solver.minimise(costs * units / (abs(costs * units).max() or 1.0), primal)
        return None if point is None else point * units
