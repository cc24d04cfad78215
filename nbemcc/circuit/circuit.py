"""Arithmetic circuits: polynomials in the chances, with values and derivatives for a batch of runs.

Arrays of numbers have one row for each node or chance, and one column for each run.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.clock import check_time
from nbemcc.circuit.builder import ONE, Terms
from nbemcc.circuit.entries import Entries, added_up
from nbemcc.circuit.jacobian import Jacobian
from nbemcc.circuit.level import Level, summing

__all__ = ["Circuit", "Hessian", "Level", "distinct_sparse_rows", "summing"]

_SLAB_NUMBERS = 2**22
"""How many numbers an evaluation holds at a time: 32 MB."""


def distinct_sparse_rows(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    """The first row of each kind, and the kind of each row. Indices must be sorted, so equal rows round alike."""
    return _distinct_rows(Entries.of(matrix))


def _distinct_rows(matrix: Entries) -> tuple[Ints, Ints]:
    """Rows are told apart by their images of two random vectors, which differ with probability 1 if the rows do."""
    one, other = np.random.default_rng(0).uniform(1, 2, (matrix.shape[1], 2)).T
    _, first, kind = np.unique(matrix @ one + 1j * (matrix @ other), return_index=True, return_inverse=True)
    return first, kind


class Circuit:
    """One linear map from the inputs to `features`, then levels of products. Feature 0 is the constant 1."""

    def __init__(self, terms: Terms, inputs: Ints, outputs: Ints) -> None:
        self.terms, self.inputs, self.output_nodes = terms.needed_by(outputs), inputs, outputs
        nonlinear, rounds = self.terms.nonlinear_part()
        is_read = np.zeros(terms.nodes, dtype=bool)
        is_read[np.concatenate([[ONE], outputs, *(side for part in rounds for side in (part.left, part.right))])] = True
        read = (is_read & ~nonlinear).nonzero()[0]
        linear = self.terms.select(~nonlinear[self.terms.out])
        row_of = np.full(terms.nodes, -1)
        row_of[read] = self._set_features(self._linear_forms(linear, read))
        self.size = len(self.offsets)
        self.levels = [self._add_level(part, row_of) for part in rounds]
        self.outputs: Ints = row_of[outputs]

    def _set_features(self, forms: Entries) -> Ints:
        """Keep each distinct form as a feature, `features @ inputs + offsets`. Returns the row of each form."""
        first, kind = _distinct_rows(forms)
        distinct = forms.rows(np.sort(first))
        constant, varying = distinct.select(distinct.column == 0), distinct.select(distinct.column > 0)
        self.forms = Entries((len(first), len(self.inputs)), varying.row, varying.column - 1, varying.value)
        """The entries of `features`."""
        self.offsets: Floats = np.zeros((len(first), 1))
        self.offsets[constant.row, 0] = constant.value
        return first.argsort().argsort()[kind]

    def _add_level(self, part: Terms, row_of: Ints) -> Level:
        """Give the next rows to the nodes that these terms define, and enter them in `row_of`."""
        defined = np.bincount(part.out).nonzero()[0]
        span = slice(self.size, self.size + len(defined))
        row_of[defined], self.size = np.arange(span.start, span.stop), span.stop
        return Level(span, row_of[part.out] - span.start, row_of[part.left], row_of[part.right], part.weight)

    def _linear_forms(self, linear: Terms, nodes: Ints) -> Entries:
        """A row for each node: its constant, then its coefficient on each input. Definitions are put in by turns."""
        check_time()
        count, width = linear.nodes, len(self.inputs) + 1
        definitions = Entries.unsorted((count, count), linear.out, linear.left, linear.weight)
        column_of = np.full(count, -1)
        column_of[ONE], column_of[self.inputs] = 0, np.arange(1, width)
        reached = [Entries((len(nodes), count), np.arange(len(nodes)), nodes, np.ones(len(nodes)))]
        is_defined = definitions.starts[1:] > definitions.starts[:-1]
        while is_defined[reached[-1].column].any():
            reached.append(reached[-1].times(definitions))
        row, node, value = map(np.concatenate, zip(*((p.row, p.column, p.value) for p in reached), strict=True))
        ends = column_of[node] >= 0
        return added_up((len(nodes), width), row[ends], column_of[node[ends]], value[ends])

    @cached_property
    def features(self) -> sparse.csr_array:
        return self.forms.matrix()

    @cached_property
    def _features_t(self) -> sparse.csr_array:
        return self.forms.transposed().matrix()

    @cached_property
    def to_outputs(self) -> sparse.csr_array:
        return summing(self.outputs, self.size)

    @cached_property
    def jacobian_at(self) -> Jacobian:
        """`jacobian` as entries, from the values of the rows."""
        return Jacobian(self.forms, self.levels, self.outputs)

    @cached_property
    def width(self) -> int:
        """About how many numbers one run needs at a time."""
        return len(self.inputs) + self.size + max((len(level.left) for level in self.levels), default=0)

    def restricted(self, inputs: Ints, outputs: Ints) -> "Circuit":
        """The circuit of some outputs, which must read only these inputs."""
        return Circuit(self.terms, self.inputs[inputs], self.output_nodes[outputs])

    def __call__(self, inputs: Floats) -> Floats:
        """The outputs, computed a slab of runs at a time to bound the memory."""
        slab = max(1, _SLAB_NUMBERS // self.width)
        if inputs.shape[1] <= slab:
            return self.values(inputs)[self.outputs]
        starts = range(0, inputs.shape[1], slab)
        return np.hstack([self.values(inputs[:, start : start + slab])[self.outputs] for start in starts])

    def values(self, inputs: Floats) -> Floats:
        """The value of every row."""
        if inputs.shape[1] == 1:
            return self.values_at(inputs[:, 0])[:, None]
        values = np.empty((self.size, inputs.shape[1]))
        values[: len(self.offsets)] = self.features @ inputs + self.offsets
        for level in self.levels:
            values[level.span] = level.sums @ (values[level.left] * values[level.right])
        return values

    def values_at(self, point: Floats) -> Floats:
        """The value of every row at one point, which needs none of the matrices."""
        values = np.empty(self.size)
        values[: len(self.offsets)] = self.forms @ point + self.offsets[:, 0]
        for level in self.levels:
            values[level.span] = np.bincount(level.out, level.weight * (values[level.left] * values[level.right]))
        return values

    def adjoints(self, values: Floats, seeds: Floats) -> Floats:
        """The derivative of `sum(seeds * outputs)` by every row."""
        adjoints = self.to_outputs @ seeds
        for level in reversed(self.levels):
            level.add_to_operands(adjoints, (level.to_terms @ adjoints[level.span]) * values[level.partners])
        return adjoints

    def gradient(self, adjoints: Floats) -> Floats:
        """The derivative by the inputs."""
        return self._features_t @ adjoints[: len(self.offsets)]

    def jacobian(self, inputs: Floats) -> sparse.csr_array:
        """The derivative of each output (row) by each input, at one point."""
        return self.jacobian_at(self.values_at(inputs)).matrix()


class Hessian:
    """d -> H d for the Hessian H of sum_k f_k(output_k), by a forward and a backward pass. d is (inputs, runs).

    `adjoints` (rows, runs) come from the f_k', and `curvatures` (outputs, runs) are their second derivatives.
    """

    def __init__(self, circuit: Circuit, values: Floats, adjoints: Floats, curvatures: Floats) -> None:
        self._circuit, self._curvatures = circuit, circuit.to_outputs @ curvatures
        self._levels = [
            (level, values[level.partners], level.to_terms @ adjoints[level.span]) for level in circuit.levels
        ]

    def __call__(self, direction: Floats) -> Floats:
        circuit = self._circuit
        tangents = np.empty(self._curvatures.shape)
        tangents[: len(circuit.offsets)] = circuit.features @ direction
        for level, partners, _ in self._levels:
            tangents[level.span] = level.from_terms @ (tangents[level.operands] * partners)
        change = self._curvatures * tangents
        for level, partners, adjoints in reversed(self._levels):
            level.add_to_operands(
                change, (level.to_terms @ change[level.span]) * partners + adjoints * tangents[level.partners]
            )
        return circuit.gradient(change)
