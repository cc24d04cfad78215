"""Arithmetic circuits: polynomials in the chances, with values and derivatives for a batch of runs.

Arrays of numbers have one row for each node or chance, and one column for each run.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Ints
from nbemcc.circuit.builder import ONE, Terms

_SLAB_NUMBERS = 2**22
"""How many numbers an evaluation holds at a time: 32 MB."""


def summing(groups: Ints, count: int) -> sparse.csr_array:
    """The matrix that adds up rows by group."""
    starts = np.append(0, np.cumsum(np.bincount(groups, minlength=count)))
    columns = np.argsort(groups, kind="stable")
    return sparse.csr_array((np.ones(len(groups)), columns, starts), shape=(count, len(groups)))


def distinct_sparse_rows(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    """The first row of each kind, and the kind of each row. Indices must be sorted, so equal rows round alike.

    Rows are told apart by their images of two random vectors, which differ with probability 1 if the rows do.
    """
    image = matrix @ np.random.default_rng(0).uniform(1, 2, (matrix.shape[1], 2))
    _, first, kind = np.unique(image[:, 0] + 1j * image[:, 1], return_index=True, return_inverse=True)
    return first, kind


@dataclass(frozen=True)
class Level:
    """Rows `span` of the values are `sums @ (values[left] * values[right])`."""

    span: slice
    left: Ints
    right: Ints
    sums: sparse.csr_array

    # Derivatives take each term twice, once for each operand but the constant.

    @cached_property
    def _halves(self) -> Ints:
        return np.flatnonzero(np.append(self.left, self.right))

    @cached_property
    def operands(self) -> Ints:
        return np.append(self.left, self.right)[self._halves]

    @cached_property
    def partners(self) -> Ints:
        return np.append(self.right, self.left)[self._halves]

    @cached_property
    def from_terms(self) -> sparse.csr_array:
        return self.sums[:, self._halves % len(self.left)]

    @cached_property
    def to_terms(self) -> sparse.csr_array:
        return self.from_terms.T.tocsr()

    @cached_property
    def _collect(self) -> tuple[Ints, sparse.csr_array]:
        rows, position = np.unique(self.operands, return_inverse=True)
        return rows, summing(position, len(rows))

    def add_to_operands(self, target: Floats, amounts: Floats) -> None:
        rows, collect = self._collect
        target[rows] += collect @ amounts


class Circuit:
    """One linear map from the inputs to `features`, then levels of products. Feature 0 is the constant 1."""

    def __init__(self, terms: Terms, inputs: Ints, outputs: Ints) -> None:
        self.terms, self.inputs, self.output_nodes = terms.needed_by(outputs), inputs, outputs
        nonlinear, rounds = self.terms.nonlinear_part()
        operands = [side for part in rounds for side in (part.left, part.right)]
        read = np.unique(np.concatenate([[ONE], outputs, *operands]))
        read = read[~nonlinear[read]]
        linear = self.terms.select(~nonlinear[self.terms.out])
        row_of = np.full(terms.nodes, -1)
        row_of[read] = self._set_features(self._linear_forms(linear, read))
        self.size = len(self.offsets)
        self.levels = [self._add_level(part, row_of) for part in rounds]
        self.outputs: Ints = row_of[outputs]
        self.to_outputs = summing(self.outputs, self.size)

    def _set_features(self, forms: sparse.csr_array) -> Ints:
        """Keep each distinct form as a feature, `features @ inputs + offsets`. Returns the row of each form."""
        first, kind = distinct_sparse_rows(forms)
        distinct = forms[np.sort(first)]
        self.features: sparse.csr_array = distinct[:, 1:]
        self.offsets: Floats = distinct[:, [0]].toarray()
        self._features_t = self.features.T.tocsr()
        return np.argsort(np.argsort(first))[kind]

    def _add_level(self, part: Terms, row_of: Ints) -> Level:
        """Give the next rows to the nodes that these terms define, and enter them in `row_of`."""
        defined, position = np.unique(part.out, return_inverse=True)
        span = slice(self.size, self.size + len(defined))
        row_of[defined], self.size = np.arange(span.start, span.stop), span.stop
        sums = sparse.csr_array((part.weight, (position, np.arange(len(position)))))
        return Level(span, row_of[part.left], row_of[part.right], sums)

    def _linear_forms(self, linear: Terms, nodes: Ints) -> sparse.csr_array:
        """A row for each node: its constant, then its coefficient on each input."""
        count = linear.nodes
        step = sparse.csr_array((linear.weight, (linear.out, linear.left)), shape=(count, count))
        ends = summing(np.concatenate([[ONE], self.inputs]), count)
        reach = summing(nodes, count).T.tocsr()
        forms = reach @ ends
        while (reach := reach @ step).nnz:
            forms = forms + reach @ ends
        forms.sort_indices()
        return forms

    @property
    def width(self) -> int:
        """About how many numbers one run needs at a time."""
        return len(self.inputs) + self.size + max((len(level.left) for level in self.levels), default=0)

    def restricted(self, inputs: Ints, outputs: Ints) -> "Circuit":
        """The circuit of some outputs, which must read only these inputs."""
        return Circuit(self.terms, self.inputs[inputs], self.output_nodes[outputs])

    def __call__(self, inputs: Floats) -> Floats:
        """The outputs, computed a slab of runs at a time to bound the memory."""
        slab = max(1, _SLAB_NUMBERS // self.width)
        starts = range(0, max(inputs.shape[1], 1), slab)
        return np.hstack([self.values(inputs[:, start : start + slab])[self.outputs] for start in starts])

    def values(self, inputs: Floats) -> Floats:
        """The value of every row."""
        values = np.empty((self.size, inputs.shape[1]))
        values[: len(self.offsets)] = self.features @ inputs + self.offsets
        for level in self.levels:
            values[level.span] = level.sums @ (values[level.left] * values[level.right])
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
        values, rows = self.values(inputs[:, None])[:, 0], self.features
        for level in self.levels:
            partials = sparse.diags_array(values[level.partners]) @ rows[level.operands]
            rows = sparse.vstack([rows, level.from_terms @ partials], format="csr")
        return rows[self.outputs]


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
