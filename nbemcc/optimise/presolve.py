"""Simplifies a program by what its linear constraints settle. What the data identify becomes a constant."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.base.tolerances.solvers import CONSTANT_FORM, DEPENDENT_ROWS, MACHINE_ROUNDING, TINY_NORM
from nbemcc.circuit.builder import ONE, Builder
from nbemcc.circuit.circuit import Circuit
from nbemcc.circuit.entries import Entries, components
from nbemcc.optimise.program import Program

_LEAST_SQUARES_STEPS = 2000
"""The budget of one projection. Cut short, it leaves a constant unnoticed, which is safe."""
_DENSE_CELLS = 20_000
"""Up to this size, a dense factorisation is quicker than iterating."""


def free_moves(equalities: sparse.csr_array, count: int) -> Floats:
    """Generic directions d with equalities @ d = 0, of shape (variables, count): random ones, projected."""
    moves = np.random.default_rng(0).normal(size=(equalities.shape[1], count))
    if 0 < math.prod(equalities.shape) <= _DENSE_CELLS:
        rows = equalities.toarray()
        rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), TINY_NORM)
        moves -= np.linalg.lstsq(rows, rows @ moves, rcond=DEPENDENT_ROWS)[0]
    elif equalities.shape[0]:
        lengths = np.sqrt((equalities**2).sum(axis=1))
        rows = sparse.diags_array(1 / np.maximum(lengths, TINY_NORM)) @ equalities
        for move in moves.T:
            move -= linalg.lsqr(
                rows, rows @ move, atol=MACHINE_ROUNDING, btol=MACHINE_ROUNDING, conlim=0, iter_lim=_LEAST_SQUARES_STEPS
            )[0]
    return moves


def constant_forms(equalities: sparse.csr_array, forms: sparse.csr_array) -> Mask:
    """Which linear forms cannot change while the equalities hold."""
    change = abs(forms @ free_moves(equalities, count=2)).max(axis=1)
    entries = Entries.of(forms)
    return np.asarray(change <= CONSTANT_FORM * np.bincount(entries.row, abs(entries.value), forms.shape[0]))


def with_constants(circuit: Circuit, constant: Mask, values: Floats) -> Circuit:
    """The circuit in which some features have these values, and all that follows from them is worked out."""
    builder = Builder()
    inputs, node = builder.fresh(len(circuit.inputs)), builder.fresh(circuit.size)
    known = np.zeros(circuit.size, dtype=bool)
    known[: len(constant)] = constant
    value = np.zeros(circuit.size)
    value[: len(constant)] = np.where(abs(values) > MACHINE_ROUNDING, values, 0.0)
    forms = circuit.forms
    free = ~known[forms.row]
    builder.define(node[forms.row[free]], inputs[forms.column[free]], ONE, forms.value[free])
    offsets = np.where(constant, value[: len(constant)], circuit.offsets[:, 0])
    builder.define(node[np.flatnonzero(offsets)], np.full(np.count_nonzero(offsets), ONE), ONE, offsets[offsets != 0])
    for level in circuit.levels:
        out, left, right = level.span.start + level.out, level.left, level.right
        weight = level.weight * np.where(known[left], value[left], 1) * np.where(known[right], value[right], 1)
        out, left, right, weight = (column[weight != 0] for column in (out, left, right, weight))
        builder.define(
            node[out], np.where(known[left], ONE, node[left]), np.where(known[right], ONE, node[right]), weight
        )
        known[level.span] = True
        known[out[~(known[left] & known[right])]] = False
        np.add.at(value, out, weight)
    return Circuit(builder.terms(), inputs, node[circuit.outputs])


def presolve(program: Program, feasible: Floats) -> Program:
    """Fold constants and move linear constraints to the matrix, until neither finds anything new."""
    while True:
        program = _linear_outputs_moved(program)
        circuit = program.circuit
        equalities = Entries.of(program.matrix).rows(np.flatnonzero(program.rows.low == program.rows.high))
        constant = constant_forms(equalities.matrix(), circuit.features)
        if not (constant & (np.diff(circuit.features.indptr) > 0)).any():
            return program
        program = fold_constants(program, constant, feasible)


def fold_constants(program: Program, constant: Mask, feasible: Floats) -> Program:
    """Put in place of the `constant` features their values at a feasible point."""
    circuit = program.circuit
    values = circuit.features @ feasible + circuit.offsets[:, 0]
    return _linear_outputs_moved(replace(program, circuit=with_constants(circuit, constant, values)))


def _linear_outputs_moved(program: Program) -> Program:
    circuit = program.circuit
    rows = program.split(circuit.outputs)[2]
    linear = rows < len(circuit.offsets)
    if not linear.any():
        return program
    forms, limits = circuit.forms.rows(rows[linear]), program.outputs[linear].less(circuit.offsets[rows[linear], 0])
    real = np.flatnonzero(np.diff(forms.starts))
    kept = np.concatenate([np.ones(2 * len(program.ratios), dtype=bool), ~linear])
    return replace(
        program,
        circuit=circuit.restricted(np.arange(len(circuit.inputs)), kept),
        matrix=Entries.stacked([Entries.of(program.matrix), forms.rows(real)]).matrix(),
        rows=program.rows + limits[real],
        outputs=program.outputs[~linear],
    )


def relevant_part(program: Program) -> tuple[Program, Ints]:
    """Drop the variables and constraints that nothing ties to the objective. Also returns those kept."""
    circuit, matrix, count = program.circuit, Entries.of(program.matrix), 2 * len(program.ratios)
    (tails, heads), root = circuit.terms.links(), circuit.terms.nodes
    tails = np.concatenate([tails, root + 1 + matrix.row, np.full(count, root)])
    heads = np.concatenate([heads, circuit.inputs[matrix.column], circuit.output_nodes[:count]])
    component = components(root + 1 + matrix.shape[0], tails, heads)
    tied = component == component[root]
    columns, rows, outputs = np.flatnonzero(tied[circuit.inputs]), tied[root + 1 :], tied[circuit.output_nodes]
    if len(columns) == len(circuit.inputs) and rows.all() and outputs.all():
        return program, columns
    part = replace(
        program,
        circuit=circuit.restricted(columns, outputs),
        box=program.box[columns],
        matrix=program.matrix[rows][:, columns],
        rows=program.rows[rows],
        outputs=program.outputs[outputs[count:]],
    )
    return part, columns
