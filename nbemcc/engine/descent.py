"""Finds a local optimum of a program by a sequence of linear programs within a trust region."""

import time

import numpy as np
from scipy import sparse

from nbemcc.arrays import Floats
from nbemcc.engine.linear import LinearProgram
from nbemcc.engine.program import Program

FEASIBLE = 1e-8
_STEPS = 80


def descend(program: Program, x: Floats, deadline: float = np.inf) -> Floats | None:
    """The best feasible point met on the way down from `x`, which must meet the linear constraints.

    Polynomial constraints carry a penalty, which grows until they hold.
    """
    best, least = None, np.inf
    radius, penalty = 1.0, 4.0
    (value, outputs), model = program.evaluate(x), None
    if not np.isfinite(value):
        return None
    for _ in range(_STEPS):
        violation = program.outputs.violation(outputs)
        if violation <= FEASIBLE and value < least:
            best, least = x, value
        if time.monotonic() > deadline:
            break
        model = model or _LinearModel(program, x, deadline)
        step = model.step(outputs, radius, penalty)
        if step is None:
            break
        merit = value + penalty * violation
        hoped = (
            merit - value - model.gradient @ step - penalty * program.outputs.violation(outputs + model.jacobian @ step)
        )
        if hoped < 1e-8 or radius < 1e-7:
            if violation <= FEASIBLE or penalty > 1e5:
                break
            radius, penalty = max(radius, 1e-3), 10 * penalty
            continue
        for second_try in (False, True):
            new_value, new_outputs = program.evaluate(x + step)
            gained = merit - new_value - penalty * program.outputs.violation(new_outputs)
            if gained > 0.7 * hoped or second_try or not len(outputs):
                break
            # Aim again, now knowing how far the constraints curve over such a step.
            corrected = model.step(new_outputs - model.jacobian @ step, radius, penalty)
            step = step if corrected is None else corrected
        if gained > 0.05 * hoped:
            x, value, outputs, model = x + step, new_value, new_outputs, None
        radius = (
            min(1.0, 2 * radius) if gained > 0.7 * hoped else radius if gained > 0.25 * hoped else abs(step).max() / 4
        )
    return best


class _LinearModel:
    """The program linearised at a point, with a pair of slacks for each polynomial constraint."""

    def __init__(self, program: Program, x: Floats, deadline: float) -> None:
        self.gradient, self.jacobian = program.linearised(x)
        self._program, self._box = program, program.box.less(x)
        self._rows = program.rows.less(program.matrix @ x)
        self._slacks = 2 * self.jacobian.shape[0]
        matrix = sparse.vstack([program.matrix, self.jacobian], format="csr")
        identity = sparse.eye_array(matrix.shape[0], self._slacks // 2, k=-len(self._rows))
        limits = self._rows + program.outputs
        self._solver = LinearProgram(
            sparse.hstack([matrix, identity, -identity]), limits.low, limits.high, deadline - time.monotonic()
        )

    def step(self, outputs: Floats, radius: float, penalty: float) -> Floats | None:
        limits = self._program.outputs.less(outputs)
        self._solver.bound_rows(len(self._rows), limits.low, limits.high)
        self._solver.bound_columns(
            np.append(np.maximum(self._box.low, -radius), np.zeros(self._slacks)),
            np.append(np.minimum(self._box.high, radius), np.full(self._slacks, np.inf)),
        )
        step = self._solver.minimise(np.append(self.gradient, np.full(self._slacks, penalty)))
        return None if step is None else step[: len(self.gradient)]
