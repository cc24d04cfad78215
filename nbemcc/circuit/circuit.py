"""Arithmetic circuits: polynomials in the chances, with values and derivatives for a batch of runs.

Arrays of numbers have one row for each node or chance, and one column for each run.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbemcc.base import limits
from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.errors import TooLargeError

ONE, ZERO = 0, 1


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
class Terms:
    """Node `out` is the sum of `weight * left * right` over its terms. A node with none is an input, or 0."""

    nodes: int
    out: Ints
    left: Ints
    right: Ints
    weight: Floats

    def select(self, chosen: Ints) -> "Terms":
        return Terms(self.nodes, self.out[chosen], self.left[chosen], self.right[chosen], self.weight[chosen])

    def links(self) -> sparse.csr_array:
        """The matrix with an entry from each node to each operand but the constant."""
        out, operand = np.tile(self.out, 2), np.concatenate([self.left, self.right])
        real = operand > ZERO
        return sparse.csr_array((np.ones(real.sum()), (out[real], operand[real])), shape=(self.nodes + 1,) * 2)

    def needed_by(self, outputs: Ints) -> "Terms":
        root = sparse.csr_array(
            (np.ones(len(outputs)), (np.full(len(outputs), self.nodes), outputs)), shape=(self.nodes + 1,) * 2
        )
        reached = np.zeros(self.nodes + 1, dtype=bool)
        reached[csgraph.breadth_first_order(self.links() + root, self.nodes, return_predecessors=False)] = True
        return self.select(reached[self.out])

    def levels(self) -> list["Terms"]:
        """The terms in rounds, each of which reads only what earlier rounds define."""
        rounds, pending = [], self
        while len(pending.out):
            undefined = np.zeros(self.nodes, dtype=bool)
            undefined[pending.out] = True
            blocked = np.zeros(self.nodes, dtype=bool)
            blocked[pending.out[undefined[pending.left] | undefined[pending.right]]] = True
            rounds.append(pending.select(~blocked[pending.out]))
            pending = pending.select(blocked[pending.out])
        return rounds


class Builder:
    """Grows a circuit. Nodes may be used before their terms are given."""

    def __init__(self, start: Terms | None = None) -> None:
        self.nodes = 2 if start is None else start.nodes
        self._parts = [] if start is None else [(start.out, start.left, start.right, start.weight)]
        self._terms = 0

    def fresh(self, count: int) -> Ints:
        self.nodes += count
        return np.arange(self.nodes - count, self.nodes)

    def define(self, out: Ints | int, left: Ints, right: Ints | int = ONE, weight: Floats | float = 1.0) -> None:
        self.reserve(len(left))
        self._terms += len(left)
        self._parts.append(tuple(np.broadcast_arrays(out, left, right, weight)))  # type: ignore[arg-type]

    def reserve(self, terms: int) -> None:
        if self._terms + terms > limits.CIRCUIT_TERMS:
            raise TooLargeError(f"it needs more than {limits.CIRCUIT_TERMS:,} products")

    def total(self, nodes: Ints, weights: Floats) -> int:
        out = int(self.fresh(1)[0])
        self.define(out, nodes, ONE, weights)
        return out

    def product(self, nodes: Ints) -> int:
        while len(nodes) > 1:
            pairs = len(nodes) // 2
            out = self.fresh(pairs)
            self.define(out, nodes[:pairs], nodes[pairs : 2 * pairs])
            nodes = np.concatenate([out, nodes[2 * pairs :]])
        return int(nodes[0]) if len(nodes) else ONE

    def terms(self) -> Terms:
        nothing = np.zeros(0, dtype=np.int64)
        out, left, right, weight = map(np.concatenate, zip((nothing,) * 4, *self._parts, strict=True))
        # A constant operand goes on the right.
        return Terms(self.nodes, out, np.maximum(left, right), np.minimum(left, right), weight.astype(float))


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
        curved = np.zeros(terms.nodes, dtype=bool)
        rounds = self.terms.levels()
        for part in rounds:
            curved[part.out[(part.right != ONE) | curved[part.left]]] = True
        rounds = [part.select(curved[part.out]) for part in rounds if curved[part.out].any()]
        read = np.unique(np.concatenate([[ONE], outputs, *(p.left for p in rounds), *(p.right for p in rounds)]))
        read = read[~curved[read]]
        forms = self._linear_forms(self.terms.select(~curved[self.terms.out]), read)
        first, kind = distinct_sparse_rows(forms)
        self.features: sparse.csr_array = forms[np.sort(first)][:, 1:]
        self.offsets: Floats = forms[np.sort(first)][:, [0]].toarray()
        self._features_t = self.features.T.tocsr()
        row = np.full(terms.nodes, -1)
        row[read] = np.argsort(np.argsort(first))[kind]
        self.size = len(first)
        self.levels = []
        for part in rounds:
            defined, position = np.unique(part.out, return_inverse=True)
            span = slice(self.size, self.size + len(defined))
            row[defined], self.size = np.arange(span.start, span.stop), span.stop
            sums = sparse.csr_array((part.weight, (position, np.arange(len(position)))))
            self.levels.append(Level(span, row[part.left], row[part.right], sums))
        self.outputs: Ints = row[outputs]
        self.to_outputs = summing(self.outputs, self.size)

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
        slab = max(1, 2**22 // self.width)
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
    """The second derivative of a sum of functions of the outputs, as a map of directions.

    `adjoints` come from those functions' first derivatives, and `bends` are their second ones.
    """

    def __init__(self, circuit: Circuit, values: Floats, adjoints: Floats, bends: Floats) -> None:
        self._circuit, self._bends = circuit, circuit.to_outputs @ bends
        self._levels = [
            (level, values[level.partners], level.to_terms @ adjoints[level.span]) for level in circuit.levels
        ]

    def __call__(self, direction: Floats) -> Floats:
        circuit = self._circuit
        tangents = np.empty(self._bends.shape)
        tangents[: len(circuit.offsets)] = circuit.features @ direction
        for level, partners, _ in self._levels:
            tangents[level.span] = level.from_terms @ (tangents[level.operands] * partners)
        change = self._bends * tangents
        for level, partners, adjoints in reversed(self._levels):
            level.add_to_operands(
                change, (level.to_terms @ change[level.span]) * partners + adjoints * tangents[level.partners]
            )
        return circuit.gradient(change)
