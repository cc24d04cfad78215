"""Solves the programs that one linear program settles: a linear objective, or one ratio of linear forms."""

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats
from nbemcc.optimise.linear import LinearProgram
from nbemcc.optimise.program import Program


def is_linear(program: Program) -> bool:
    circuit = program.circuit
    return not circuit.levels and (
        len(program.ratios) == 1 or not circuit.features[program.split(circuit.outputs)[1]].nnz
    )


def solve_linear(program: Program, seconds: float) -> Floats | None:
    """An optimal point, or None if the solver finds none in time."""
    circuit, rows, box = program.circuit, program.rows, program.box
    if not len(box):
        return np.zeros(0)
    numerator, denominator, _ = program.split(circuit.outputs)
    if not circuit.features[denominator].nnz:
        solver = LinearProgram(program.matrix, rows.low, rows.high, seconds)
        solver.bound_columns(box.low, box.high)
        return solver.minimise(program.sign / circuit.offsets[denominator, 0] @ circuit.features[numerator])
    return _charnes_cooper(program, seconds)


def _charnes_cooper(program: Program, seconds: float) -> Floats | None:
    """Minimise (a x + a0) / (b x + b0) as a y + a0 t, with b y + b0 t = 1 and low t <= A y <= high t. Then x = y / t.

    The columns are y and then t.
    """
    circuit, rows, box = program.circuit, program.rows, program.box
    numerator, denominator, _ = program.split(circuit.outputs)
    forms = sparse.hstack([circuit.features, circuit.offsets], format="csr")
    matrix = sparse.vstack([program.matrix, sparse.eye_array(len(box))], format="csr")
    limits = rows + box
    floors, ceilings = np.isfinite(limits.low), np.isfinite(limits.high) & (limits.high > limits.low)
    blocks = [
        sparse.hstack([matrix[floors], -limits.low[floors, None]]),
        sparse.hstack([-matrix[ceilings], limits.high[ceilings, None]]),
        forms[denominator],
    ]
    room_above_floor = np.where(limits.high > limits.low, np.inf, 0)[floors]
    high = np.concatenate([room_above_floor, np.full(ceilings.sum(), np.inf), [1]])
    solver = LinearProgram(sparse.vstack(blocks), np.append(np.zeros(len(high) - 1), 1), high, seconds)
    solver.bound_columns(np.append(np.full(len(box), -np.inf), 0), np.full(len(box) + 1, np.inf))
    scaled = solver.minimise(program.sign * forms[numerator].toarray()[0])
    return None if scaled is None or scaled[-1] <= 0 else scaled[:-1] / scaled[-1]
