"""Units in which rare events are of ordinary size, since the solvers' tolerances are absolute.

With z = units * y, the constraints `matrix @ z` in `rows` become constraints on y, and each is divided
by its largest entry. A solver's tolerance on y is then relative to each column's own range.
"""

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.tolerances.solvers import LEAST_UNIT
from nbemcc.circuit.entries import Entries
from nbemcc.optimise.linear import LinearProgram
from nbemcc.optimise.program import Intervals, Program


def units_of(box: Intervals) -> Floats:
    return np.clip(np.maximum(abs(box.low), abs(box.high)), LEAST_UNIT, 1.0)


def in_units(matrix: Entries, rows: Intervals, units: Floats) -> tuple[Entries, Intervals]:
    scaled, largest = matrix.value * units[matrix.column], np.zeros(len(rows))
    np.maximum.at(largest, matrix.row, abs(scaled))
    factors = 1 / np.clip(largest, LEAST_UNIT, 1.0)
    return matrix.with_values(factors[matrix.row] * scaled), rows.times(factors)


def implied_box(program: Program) -> Intervals:
    """The box, cut by the rows that cap a sum of chances. That shows which chances are small."""
    entries, high = program.linear, program.box.high.copy()
    signed = entries.row[(entries.value < 0) | (program.box.low[entries.column] < 0)]
    caps = entries.select((entries.value > 0) & ~np.isin(entries.row, signed))
    np.minimum.at(high, caps.column, program.rows.high[caps.row] / caps.value)
    return Intervals(program.box.low, np.maximum(high, program.box.low))


class ProgramInUnits:
    """A linear program that is solved in the given units, if any, and answers in the original ones."""

    def __init__(
        self,
        matrix: Entries,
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
