"""Moves fitted runs along the ridge of the likelihood, to the corners of the set of best fits."""

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.clock import check_time
from nbemcc.base.tolerances.solvers import ZERO_AT_VERTEX
from nbemcc.circuit.entries import Entries
from nbemcc.circuit.likelihood import Likelihood
from nbemcc.optimise.linear import LinearProgram

_COLUMNS_AT_ONCE = 600
"""Small programs are stacked to this size, since a call to the solver costs more than its pivots."""


def slide(likelihood: Likelihood, span: slice, chances: Floats, costs: Floats) -> Floats:
    """For each run, minimise costs @ p over p >= 0 with the same features and sums as `chances`.

    `chances` and `costs` have shape (chances in `span`, runs). Equal features give an equal likelihood.
    """
    count, runs = chances.shape
    whole = Entries.stacked([likelihood.circuit.forms, Entries.of(likelihood.simplices.sums)])
    own = whole.select((span.start <= whole.column) & (whole.column < span.stop))
    row = np.unique(own.row, return_inverse=True)[1]
    column, height = own.column - span.start, int(row[-1]) + 1
    pinned = np.unique(column[np.bincount(row)[row] == 1])
    if len(pinned) == count:
        return chances
    stack = min(runs, max(1, _COLUMNS_AT_ONCE // count))
    copy, zeros = np.arange(stack)[:, None], np.zeros(stack * height)
    rows, columns = (copy * height + row).ravel(), (copy * count + column).ravel()
    program = LinearProgram(
        Entries((len(zeros), stack * count), rows, columns, np.tile(own.value, stack)), zeros, zeros
    )
    moved = chances.copy()
    for start in range(0, runs, stack):
        check_time()
        chosen = np.arange(start, start + stack) % runs
        here = chances[:, chosen].T.ravel()
        program.bound_columns(-here, np.full(len(here), np.inf))
        step = program.minimise(costs[:, chosen].T.ravel())
        if step is not None:
            moved[:, chosen] = np.where(here + step < ZERO_AT_VERTEX, 0.0, here + step).reshape(stack, count).T
    return moved
