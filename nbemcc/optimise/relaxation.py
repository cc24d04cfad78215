"""Proves lower bounds for a program, by linear relaxations of its products."""

import time
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbemcc.base.arrays import Floats, Ints, distinct_rows
from nbemcc.circuit.circuit import summing
from nbemcc.optimise.linear import LinearProgram
from nbemcc.optimise.program import Limits, Program
from nbemcc.optimise.units import ProgramInUnits, implied_box, units_of

_MOST_MULTIPLIED = 1500
_MARGIN = 1e-6
"""What a bound from the solver is widened by, in its column's unit."""
_SLACK = 1e-9
"""What McCormick's inequalities are loosened by, in the product's unit, so that rounding cuts off no point."""
_ROUNDING = 1e-12


def feature_ranges(program: Program, feasible: Floats, deadline: float, magnified: float = 1.0) -> Limits:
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
            open_end = abs(reached[side, feature] - ends[side, feature]) > _ROUNDING and time.monotonic() < deadline
            if open_end and (x := solver.minimise(sign * costs, primal=True)) is not None:
                values = features @ x / magnified
                reached = np.array([np.minimum(reached[0], values), np.maximum(reached[1], values)])
                ends[side, feature] = reached[side, feature]
    return Limits(*(ends + circuit.offsets[:, 0]))


class Lifted:
    """A program with a column for each input, row of the circuit, product and ratio.

    Besides `matrix @ z` in `rows` and `z` in `box`, the constraints are `z[product] = z[left] * z[right]`.
    """

    def __init__(self, program: Program, features: Limits, magnified: float = 1.0) -> None:
        circuit, count = program.circuit, len(program.box)
        self.program, self.magnified = program, magnified
        left, right = (
            np.concatenate([np.zeros(0, dtype=int), *(getattr(level, side) for level in circuit.levels)])
            for side in ("left", "right")
        )
        left, right = np.maximum(left, right), np.minimum(left, right)
        curved = right > 0
        first, kind = distinct_rows([left[curved], right[curved]], int(curved.sum()))
        products = count + circuit.size + np.arange(len(first))
        self.ratios = count + circuit.size + len(first) + np.arange(len(program.ratios))
        above, below, constrained = program.split(count + circuit.outputs)
        self.product = np.concatenate([products, above])
        self.left = np.concatenate([count + left[curved][first], self.ratios])
        self.right = np.concatenate([count + right[curved][first], below])
        columns = int(self.ratios[-1]) + 1
        term_column = count + left
        term_column[curved] = products[kind]
        sums = sparse.block_diag([circuit.features, *(level.sums for level in circuit.levels)], format="coo")
        operand = np.concatenate([np.arange(count), term_column])[sums.col]
        self._sums = sparse.csr_array((sums.data, (sums.row, operand)), shape=(circuit.size, columns))
        self._sums.eliminate_zeros()
        constants = np.zeros(circuit.size)
        constants[: len(circuit.offsets)] = circuit.offsets[:, 0]
        own = sparse.hstack([program.matrix, sparse.csr_array((len(program.rows), columns - count))])
        self.matrix = sparse.vstack([own, sparse.eye_array(circuit.size, columns, k=count) - self._sums], format="csr")
        self.rows = program.rows + Limits(constants, constants)
        unknown = np.full(circuit.size - len(features) + len(first), np.inf)
        inputs = implied_box(program) if magnified > 1 else program.box
        self.box = inputs + features + Limits(-unknown, unknown) + program.ratios
        np.maximum.at(self.box.low, constrained, program.outputs.low)
        np.minimum.at(self.box.high, constrained, program.outputs.high)
        self.costs = np.zeros(columns)
        self.costs[self.ratios] = program.sign
        self._products = len(first)
        self._propagate()
        if magnified > 1:
            self._bound_ratios()
        self.units = units_of(self.box) if magnified > 1 else np.ones(columns)
        """The size of each column, where the answer is small."""

    def _bound_ratios(self) -> None:
        """Cut each ratio's range to what its two sides allow, which shows whether it is small."""
        low, high = self.box.low, self.box.high
        above, below = self.product[self._products :], self.right[self._products :]
        safe = low[below] > 0
        corners = [a[above[safe]] / b[below[safe]] for a in (low, high) for b in (low, high)]
        np.maximum.at(low, self.ratios[safe], np.min(corners, axis=0))
        np.minimum.at(high, self.ratios[safe], np.max(corners, axis=0))

    def lift(self, x: Floats) -> Floats:
        z = np.concatenate([x, self.program.circuit.values(x[:, None])[:, 0], np.zeros(len(self.product))])
        products, ratios = slice(self._products), slice(self._products, None)
        z[self.product[products]] = z[self.left[products]] * z[self.right[products]]
        z[self.ratios] = z[self.product[ratios]] / z[self.right[ratios]]
        return z

    def _propagate(self) -> None:
        """Carry the ranges up through the circuit, by intervals and by affine arithmetic.

        The latter writes each column as a centre plus a combination of unknowns between -1 and 1, one for
        each feature and each product's error. So it sees the cancellations that intervals miss.
        """
        low, high, count = self.box.low, self.box.high, len(self.program.box)
        features = np.arange(count, count + len(self.program.circuit.offsets))
        centre = np.zeros(len(low))
        centre[features] = (low[features] + high[features]) / 2
        spread = sparse.csr_array((high[features] - centre[features], (features, features)), shape=(len(low),) * 2)
        done = 0
        for level in self.program.circuit.levels:
            # Products are sorted by their later operand.
            ready = slice(done, int(np.searchsorted(self.left[: self._products], count + level.span.start)))
            product, left, right, done = self.product[ready], self.left[ready], self.right[ready], ready.stop
            corners = [a[left] * b[right] for a in (low, high) for b in (low, high)]
            low[product], high[product] = np.min(corners, axis=0), np.max(corners, axis=0)
            at_left, at_right = (low[left] + high[left]) / 2, (low[right] + high[right]) / 2
            centre[product] = at_left * centre[right] + at_right * centre[left] - at_left * at_right
            error = (high[left] - at_left) * (high[right] - at_right)
            slopes = np.append(at_left, at_right), (np.tile(product, 2), np.append(right, left))
            spread = spread + sparse.csr_array(slopes, shape=spread.shape) @ spread
            spread = spread + sparse.csr_array((error, (product, product)), shape=spread.shape)
            sums, span = self._sums[level.span], np.arange(count + level.span.start, count + level.span.stop)
            centre[span], own = sums @ centre, sums @ spread
            spread = spread + summing(span, len(low)) @ own
            above, below, radius = sums.maximum(0), sums.minimum(0), abs(own).sum(axis=1)
            floors = low[span], above @ low + below @ high - _ROUNDING, centre[span] - radius - _ROUNDING
            ceilings = high[span], above @ high + below @ low + _ROUNDING, centre[span] + radius + _ROUNDING
            low[span], high[span] = np.max(floors, axis=0), np.min(ceilings, axis=0)

    @cached_property
    def _multiplied(self) -> tuple[Ints, Ints, sparse.csr_array]:
        """Equalities that hold a product with a feature to its convex hull, where there is room for them.

        The feature's linear constraints are multiplied by the other operand. That makes a new column for
        the product of the operand with each input. Returns those pairs, and the rows that equal 0.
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
        work = (reach > 0) @ (4 + np.bincount(equalities.indices, minlength=count))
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
        """McCormick's four inequalities in place of each product."""
        operands, inputs, implied = self._multiplied
        columns, low, high = implied.shape[1], self.box.low, self.box.high
        product = np.append(self.product, np.arange(len(low), columns))
        left, right, count = np.append(self.left, operands), np.append(self.right, inputs), len(product)
        units = np.append(self.units, self.units[operands] * self.units[inputs])
        own = sparse.vstack([self.matrix, sparse.csr_array(self.costs[None])], format="csr")
        own.resize(own.shape[0], columns)
        blocks, zeros = [own, implied], np.zeros(implied.shape[0])
        limits = self.rows + Limits(np.array([-np.inf]), np.array([cutoff])) + Limits(zeros, zeros)
        places = np.tile(np.arange(count), 3), np.concatenate([product, left, right])
        for a, b, sign in ((low, low, 1), (high, high, 1), (low, high, -1), (high, low, -1)):
            entries = sign * np.concatenate([np.ones(count), -b[right], -a[left]])
            blocks.append(sparse.csr_array((entries, places), shape=(count, columns)))
            limits += Limits(-sign * a[left] * b[right] - _SLACK * units[product], np.full(count, np.inf))
        corners = [a[operands] * b[inputs] for a in (low, high) for b in (low, high)]
        box = self.box + Limits(np.min(corners, axis=0), np.max(corners, axis=0))
        matrix, seconds = sparse.vstack(blocks, format="csr"), deadline - time.monotonic()
        return ProgramInUnits(matrix, limits, box, units if self.magnified > 1 else None, seconds, _MARGIN / 10)

    def bound(self, deadline: float) -> tuple[float, Floats | None]:
        """A lower bound within the box, and the inputs at which the relaxation attains it."""
        z = self._relaxed(np.inf, deadline).minimise(self.costs)
        return (-np.inf, None) if z is None else (float(self.costs @ z), z[: len(self.program.box)])

    def tighten(self, incumbent: Floats, deadline: float) -> None:
        """Shrink the box around the points that may be at least as good as a feasible one."""
        known = self.lift(incumbent)
        low, high = self.box.low, self.box.high
        operands: Ints = np.unique(np.concatenate([self.left, self.right]))
        ends = [len(self.program.box) + level.span.start for level in self.program.circuit.levels]
        # Level by level, so that each gains from the narrower ranges below it.
        for columns in filter(len, np.split(operands, np.searchsorted(operands, ends))):
            solver = self._relaxed(float(self.costs @ known) + _MARGIN / self.magnified, deadline)
            reached = np.array([known, known])
            for sign, end, side in ((1, low, 0), (-1, high, 1)):
                for column in columns:
                    if time.monotonic() > deadline:
                        return
                    if abs(reached[side, column] - end[column]) > max(
                        0.05 * (high[column] - low[column]), 10 * _MARGIN * self.units[column]
                    ):
                        costs = np.zeros(len(low))
                        costs[column] = sign
                        if (z := solver.minimise(costs, primal=True)) is not None:
                            reached = np.array([np.minimum(reached[0], z), np.maximum(reached[1], z)])
                            end[column] = reached[side, column] - sign * _MARGIN * self.units[column]
            self._propagate()
