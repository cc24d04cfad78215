"""Proves lower bounds for a program, by linear relaxations of its products."""

import time
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.tolerances.solvers import (
    BOUND_MARGIN,
    INTERVAL_ROUNDING,
    LEAST_TIGHTENING,
    MCCORMICK_SLACK,
    RELAXATION_TOLERANCE,
)
from nbemcc.circuit.level import summing
from nbemcc.optimise.bilinear import BilinearProgram
from nbemcc.optimise.linear import LinearProgram
from nbemcc.optimise.program import Intervals, Program
from nbemcc.optimise.units import ProgramInUnits

_MOST_MULTIPLIED = 1500
"""The budget of entries for multiplied constraints, which tighten the relaxation and slow every solve."""
_MCCORMICK_ROWS = 4
_WORTH_TIGHTENING = 0.05
"""An end of a range is worth a linear program only if it might move by this share of the range."""


def feature_ranges(program: Program, feasible: Floats, deadline: float, magnified: float = 1.0) -> Intervals:
    """The range of each feature under the linear constraints, found `magnified` times more finely than usual."""
    circuit, box = program.circuit, program.box
    features = circuit.features
    above, below = features.maximum(0), features.minimum(0)
    ends = np.array([above @ box.low + below @ box.high, above @ box.high + below @ box.low])
    rows = program.rows.times(magnified)
    solver = LinearProgram(program.matrix, rows.low, rows.high, deadline - time.monotonic())
    solver.bound_columns(box.low * magnified, box.high * magnified)
    reached = np.array([features @ feasible] * 2)
    for feature in range(features.shape[0]):
        costs = np.zeros(len(box))
        span = slice(*features.indptr[feature : feature + 2])
        costs[features.indices[span]] = features.data[span]
        for side, sign in enumerate((1, -1)):
            open_end = (
                abs(reached[side, feature] - ends[side, feature]) > INTERVAL_ROUNDING and time.monotonic() < deadline
            )
            if open_end and (x := solver.minimise(sign * costs, primal=True)) is not None:
                values = features @ x / magnified
                reached = np.array([np.minimum(reached[0], values), np.maximum(reached[1], values)])
                ends[side, feature] = reached[side, feature]
    return Intervals(*(ends + circuit.offsets[:, 0]))


class Relaxation(BilinearProgram):
    """A bilinear program with its linear relaxation, which gives lower bounds and narrower boxes."""

    @cached_property
    def _multiplied(self) -> tuple[Ints, Ints, sparse.csr_array]:
        """Equalities that hold a product with a feature to its convex hull, where there is room for them.

        This is reformulation-linearisation: A x = b times the other operand y gives A (x y) = b y, with a new
        column for each x_i y. Returns the operand and the input of each new column, and the rows that equal 0.
        """
        program, count, columns = self.program, len(self.program.box), len(self.costs)
        circuit, equal = program.circuit, program.rows.low == program.rows.high
        equalities, totals = program.matrix[equal], program.rows.low[equal]
        blocks, block = csgraph.connected_components(abs(equalities).T @ abs(equalities), directed=False)
        product = np.tile(self.product, 2)
        operand, feature = np.append(self.left, self.right), np.append(self.right, self.left) - count
        chosen = feature < len(circuit.offsets)
        product, operand, feature = product[chosen], operand[chosen], feature[chosen]
        members = summing(block, blocks)
        reach = summing(operand, columns) @ abs(circuit.features[feature]) @ members.T @ members
        work = (reach > 0) @ (_MCCORMICK_ROWS + np.bincount(equalities.indices, minlength=count))
        cheap = np.argsort(work, kind="stable")
        allowed = np.zeros(columns, dtype=bool)
        allowed[cheap[np.cumsum(work[cheap]) <= _MOST_MULTIPLIED]] = True
        reach = (sparse.diags_array(allowed * 1.0) @ reach).tocsr()
        reach.eliminate_zeros()
        reach.sort_indices()
        pairs = reach.tocoo()
        keys = pairs.row.astype(np.int64) * count + pairs.col

        def times(operands: Ints, forms: sparse.csr_array, constants: Floats) -> sparse.csr_array:
            terms, rows = forms.tocoo(), np.arange(len(operands))
            new = columns + np.searchsorted(keys, operands[terms.row].astype(np.int64) * count + terms.col)
            entries = np.append(terms.data, constants), (np.append(terms.row, rows), np.append(new, operands))
            return sparse.csr_array(entries, shape=(len(operands), columns + len(keys)))

        product, operand, feature = (column[allowed[operand]] for column in (product, operand, feature))
        defined = times(operand, circuit.features[feature], circuit.offsets[feature, 0])
        met = (reach @ abs(equalities).T).tocoo()
        rows = [defined - summing(product, defined.shape[1]).T, times(met.row, equalities[met.col], -totals[met.col])]
        return pairs.row, pairs.col, sparse.vstack(rows, format="csr")

    def _relaxed(self, cutoff: float, deadline: float) -> ProgramInUnits:
        """McCormick's four inequalities in place of each product, and the objective at most `cutoff`.

        For z = x y, an end a of x and an end b of y, (x - a) (y - b) = z - b x - a y + a b has a known sign.
        """
        operands, inputs, implied = self._multiplied
        columns, low, high = implied.shape[1], self.box.low, self.box.high
        product = np.append(self.product, np.arange(len(low), columns))
        left, right, count = np.append(self.left, operands), np.append(self.right, inputs), len(product)
        units = np.append(self.units, self.units[operands] * self.units[inputs])
        own = sparse.vstack([self.matrix, sparse.csr_array(self.costs[None])], format="csr")
        own.resize(own.shape[0], columns)
        blocks, zeros = [own, implied], np.zeros(implied.shape[0])
        limits = self.rows + Intervals(np.array([-np.inf]), np.array([cutoff])) + Intervals(zeros, zeros)
        places = np.tile(np.arange(count), 3), np.concatenate([product, left, right])
        for a, b, sign in ((low, low, 1), (high, high, 1), (low, high, -1), (high, low, -1)):
            entries = sign * np.concatenate([np.ones(count), -b[right], -a[left]])
            blocks.append(sparse.csr_array((entries, places), shape=(count, columns)))
            limits += Intervals(-sign * a[left] * b[right] - MCCORMICK_SLACK * units[product], np.full(count, np.inf))
        box = self.box + self.box[operands].products(self.box[inputs])
        matrix, seconds = sparse.vstack(blocks, format="csr"), deadline - time.monotonic()
        return ProgramInUnits(matrix, limits, box, units if self.magnified > 1 else None, seconds, RELAXATION_TOLERANCE)

    def bound(self, deadline: float) -> tuple[float, Floats | None]:
        """A lower bound within the box, and the inputs at which the relaxation attains it."""
        z = self._relaxed(np.inf, deadline).minimise(self.costs)
        return (-np.inf, None) if z is None else (float(self.costs @ z), z[: len(self.program.box)])

    def tighten(self, incumbent: Floats, deadline: float) -> None:
        """Optimisation-based bound tightening: the range of each operand where the incumbent may be matched."""
        known = self.lift(incumbent)
        low, high = self.box.low, self.box.high
        operands: Ints = np.unique(np.concatenate([self.left, self.right]))
        ends = [len(self.program.box) + level.span.start for level in self.program.circuit.levels]
        # Level by level, so that each gains from the narrower ranges below it.
        for columns in filter(len, np.split(operands, np.searchsorted(operands, ends))):
            solver = self._relaxed(float(self.costs @ known) + BOUND_MARGIN / self.magnified, deadline)
            reached = np.array([known, known])
            for sign, end, side in ((1, low, 0), (-1, high, 1)):
                for column in columns:
                    if time.monotonic() > deadline:
                        return
                    least_gain = max(
                        _WORTH_TIGHTENING * (high[column] - low[column]), LEAST_TIGHTENING * self.units[column]
                    )
                    if abs(reached[side, column] - end[column]) > least_gain:
                        costs = np.zeros(len(low))
                        costs[column] = sign
                        if (z := solver.minimise(costs, primal=True)) is not None:
                            reached = np.array([np.minimum(reached[0], z), np.maximum(reached[1], z)])
                            end[column] = reached[side, column] - sign * BOUND_MARGIN * self.units[column]
            self.propagate()
