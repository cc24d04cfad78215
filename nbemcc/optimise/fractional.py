"""Solves the programs that one linear program settles: a linear objective, or one ratio of linear forms."""

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.circuit.entries import Entries
from nbemcc.optimise.linear import LinearProgram
from nbemcc.optimise.program import Program


def is_linear(program: Program) -> bool:
    return not program.circuit.levels and (len(program.ratios) == 1 or not program.divides)


def solve_linear(program: Program, seconds: float) -> Floats | None:
    """An optimal point, or None if the solver finds none in time."""
    return LinearSolver(program, seconds).minimise(program.sign)


class LinearSolver:
    """Holds the constraints of a program, so that its objective can be minimised with one sign and then the other."""

    def __init__(self, program: Program, seconds: float) -> None:
        circuit, rows, box = program.circuit, program.rows, program.box
        numerator, denominator, _ = program.split(circuit.outputs)
        self._is_ratio = program.divides
        if self._is_ratio:
            self._solver, self._costs = _charnes_cooper(program, seconds)
        else:
            self._solver = LinearProgram(program.linear, rows.low, rows.high, seconds)
            self._solver.bound_columns(box.low, box.high)
            self._costs = circuit.forms.rows(numerator).transposed() @ (1 / circuit.offsets[denominator, 0])

    def minimise(self, sign: float) -> Floats | None:
        """An optimal point, or None if the solver finds none in time."""
        point = self._solver.minimise(sign * self._costs) if len(self._costs) else self._costs
        if point is None or not self._is_ratio:
            return point
        return point[:-1] / point[-1] if point[-1] > 0 else None


def _charnes_cooper(program: Program, seconds: float) -> tuple[LinearProgram, Floats]:
    """Minimise (a x + a0) / (b x + b0) as a y + a0 t, with b y + b0 t = 1 and low t <= A y <= high t. Then x = y / t.

    The columns are y and then t. Returns the constraints and the costs.
    """
    circuit, count, sides = program.circuit, len(program.box), program.circuit.outputs[:2]
    above, below = np.hstack([circuit.forms.rows(sides).dense(), circuit.offsets[sides]])
    matrix = Entries.stacked([program.linear, Entries.one_in_each_row(np.arange(count), count)])
    limits = program.rows + program.box
    floors, ceilings = np.isfinite(limits.low), np.isfinite(limits.high) & (limits.high > limits.low)
    blocks = [
        [matrix.rows(floors), Entries.of_dense(-limits.low[floors, None])],
        [-matrix.rows(ceilings), Entries.of_dense(limits.high[ceilings, None])],
    ]
    room_above_floor = np.where(limits.high > limits.low, np.inf, 0)[floors]
    high = np.concatenate([room_above_floor, np.full(ceilings.sum(), np.inf), [1]])
    constraints = Entries.stacked([Entries.of_blocks(blocks), Entries.of_dense(below[None])])
    solver = LinearProgram(constraints, np.append(np.zeros(len(high) - 1), 1), high, seconds)
    solver.bound_columns(np.append(np.full(count, -np.inf), 0), np.full(count + 1, np.inf))
    return solver, above
