"""Rewrites a circuit with fewer products, which tightens its relaxation.

Under the linear constraints many rows are linear functions of one another: the four joint responses of a
binary variable to two settings have one degree of freedom. Products are rewritten in one row of each
such class, and then a common operand is taken out of each sum.
"""

from dataclasses import replace

import numpy as np

from nbemcc.base.arrays import Floats, Ints, distinct_rows
from nbemcc.base.tolerances.solvers import CONSTANT_ROW, DIRECTION_STEPS, ZERO_OFFSET
from nbemcc.circuit.builder import ONE, Builder
from nbemcc.circuit.circuit import Circuit
from nbemcc.optimise.presolve import free_moves
from nbemcc.optimise.program import Program

_SAMPLES, _SAMPLE_DISTANCE = 4, 0.3
"""Rows are compared at this many generic points, far enough apart for a curve to differ from a line."""


def factored(program: Program, feasible: Floats) -> Program:
    """An equal program wherever the linear equalities hold."""
    circuit = program.circuit
    moves = free_moves(program.equalities, _SAMPLES)
    points = feasible[:, None] + moves * _SAMPLE_DISTANCE / max(abs(circuit.forms @ moves).max(), 1.0)
    base, offset, slope = _affine_classes(circuit.values(points))
    builder = Builder()
    inputs, node = builder.fresh(len(circuit.inputs)), builder.fresh(circuit.size)
    builder.define(node[circuit.forms.row], inputs[circuit.forms.column], ONE, circuit.forms.value)
    builder.define(node[: len(circuit.offsets)], np.full(len(circuit.offsets), ONE), ONE, circuit.offsets[:, 0])
    for level in circuit.levels:
        out, left, right = node[level.span.start + level.out], level.left, level.right
        first, second = node[base[left]], node[base[right]]
        builder.define(out, np.full(len(out), ONE), ONE, level.weight * offset[left] * offset[right])
        for operand, weight in ((first, slope[left] * offset[right]), (second, offset[left] * slope[right])):
            builder.define(out[weight != 0], operand[weight != 0], ONE, (level.weight * weight)[weight != 0])
        weight = level.weight * slope[left] * slope[right]
        _define_factored(builder, *(column[weight != 0] for column in (out, first, second, weight)))
    return replace(program, circuit=Circuit(builder.terms(), inputs, node[circuit.outputs]))


def _affine_classes(samples: Floats) -> tuple[Ints, Floats, Floats]:
    """Each row as `offset + slope * base`, its base being the first row that it is a linear function of."""
    changes = samples[:, 1:] - samples[:, :1]
    size = np.linalg.norm(changes, axis=1)
    varies = size > CONSTANT_ROW * abs(samples).max(axis=1)
    signed = np.where(varies, np.copysign(size, changes[:, 0]), 1.0)
    keys = np.round(changes / signed[:, None] * DIRECTION_STEPS).astype(np.int64) + DIRECTION_STEPS
    first, kind = distinct_rows([*(keys.T * varies), np.arange(len(samples)) * ~varies], len(samples))
    base = first[kind]
    slope = np.where(base == 0, 0.0, signed / signed[base])
    offset = samples[:, 0] - slope * samples[base, 0]
    return base, np.where(abs(offset) < ZERO_OFFSET, 0.0, offset), slope


def _define_factored(builder: Builder, out: Ints, first: Ints, second: Ints, weight: Floats) -> None:
    """Write sum(w * a * b) as a * sum(w * b), taking out whichever operand leaves fewer products."""
    options = [
        (*distinct_rows([out, shared], len(out)), shared, other) for shared, other in ((first, second), (second, first))
    ]
    example, group, shared, other = min(options, key=lambda option: len(option[0]))
    alone = np.bincount(group)[group] == 1
    builder.define(out[alone], shared[alone], other[alone], weight[alone])
    sums, several = builder.fresh(len(example)), ~alone[example]
    builder.define(sums[group[~alone]], other[~alone], ONE, weight[~alone])
    builder.define(out[example[several]], shared[example[several]], sums[several])
