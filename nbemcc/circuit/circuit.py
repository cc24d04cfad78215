"""Arithmetic circuits: polynomials in the chances, with values and derivatives for a batch of runs.

Arrays of numbers have one row for each node or chance, and one column for each run.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Ints, Mask, generic
from nbemcc.base.clock import check_time
from nbemcc.circuit.builder import ONE, Terms
from nbemcc.circuit.entries import Entries, added_up
from nbemcc.circuit.jacobian import Jacobian
from nbemcc.circuit.level import Level, summing

__all__ = ["Circuit", "Hessian", "Level", "distinct_forms", "summing"]

_SLAB_NUMBERS = 2**22
"""How many numbers an evaluation holds at a time: 32 MB."""
_FEW_PATHS = 2000
"""Up to this many, the paths from a form to the nodes below it are followed one by one, and added up at the end."""


def distinct_forms(matrix: Entries) -> tuple[Ints, Ints]:
    """The first row of each kind, and the kind of each row. Columns must be sorted, so equal rows round alike.

    Rows are told apart by their images of two random vectors, which differ with probability 1 if the rows do.
    """
    one, other = generic(2, matrix.shape[1])
    images, rows = (matrix @ one + 1j * (matrix @ other)).tolist(), range(matrix.shape[0])
    seen: dict[complex, int] = {}
    alike = np.fromiter(map(seen.setdefault, images, rows), np.intp, len(rows))
    first = np.fromiter(seen.values(), np.intp, len(seen))
    return first, first.searchsorted(alike)


class Circuit:
    """One linear map from the inputs to `features`, then levels of products. Feature 0 is the constant 1."""

    def __init__(self, terms: Terms, inputs: Ints, outputs: Ints) -> None:
        self._written, self.inputs, self.output_nodes = terms, inputs, outputs
        is_read, rounds = np.zeros(terms.nodes, dtype=bool), []
        is_read[ONE] = is_read[outputs] = True
        if (nonlinear := terms.nonlinear())[outputs].any():
            products = terms.select(nonlinear[terms.out]).needed_by(outputs)
            is_read[products.left] = is_read[products.right] = True
            is_read[nonlinear], rounds = False, products.levels()
        read, row_of = is_read.nonzero()[0], np.empty(terms.nodes, dtype=np.intp)
        row_of[read] = self._set_features(self._linear_forms(terms, read))
        self.size = len(self.offsets)
        self.levels = [self._add_level(part, row_of) for part in rounds]
        self.outputs: Ints = row_of[outputs]

    @cached_property
    def terms(self) -> Terms:
        """Those that the outputs need."""
        return self._written.needed_by(self.output_nodes)

    def _set_features(self, forms: Entries) -> Ints:
        """Keep each distinct form as a feature, `features @ inputs + offsets`. Returns the row of each form."""
        first, kind = distinct_forms(forms)
        distinct = forms if len(first) == len(kind) else forms.rows(first)
        varying = distinct.select(distinct.column > 0)
        self.forms = varying.placed(-1, len(self.inputs))
        """The entries of `features`."""
        self.offsets: Floats = distinct.row_sums(distinct.value * (distinct.column == 0))[:, None]
        return kind

    def _add_level(self, part: Terms, row_of: Ints) -> Level:
        """Give the next rows to the nodes that these terms define, and enter them in `row_of`."""
        defined = np.bincount(part.out).nonzero()[0]
        span = slice(self.size, self.size + len(defined))
        row_of[defined], self.size = np.arange(span.start, span.stop), span.stop
        return Level(span, row_of[part.out] - span.start, row_of[part.left], row_of[part.right], part.weight)

    def _linear_forms(self, terms: Terms, nodes: Ints) -> Entries:
        """A row for each linear node: its constant, then its coefficient on each input. Definitions go in by turns."""
        check_time()
        count, width = terms.nodes, len(self.inputs) + 1
        definitions = Entries.unsorted((count, count), terms.out, terms.left, terms.weight)
        column_of = np.full(count, -1)
        column_of[ONE], column_of[self.inputs] = 0, np.arange(1, width)
        paths = Entries.one_in_each_row(nodes, count)
        reached = [(paths.row, paths.column, paths.value)]
        while len(paths.row):
            paths = paths.products(definitions)
            paths = (
                paths if len(paths.row) <= _FEW_PATHS else added_up(paths.shape, paths.row, paths.column, paths.value)
            )
            reached.append((paths.row, paths.column, paths.value))
        row, node, value = map(np.concatenate, zip(*reached, strict=True))
        ends = (column := column_of[node]) >= 0
        return added_up((len(nodes), width), row[ends], column[ends], value[ends])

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

    def restricted(self, inputs: Ints | Mask, outputs: Ints | Mask) -> "Circuit":
        """The circuit of some outputs, which must read only these inputs. Its rows keep their order."""
        needed = np.zeros(self.size, dtype=bool)
        needed[0] = needed[self.outputs[outputs]] = True
        for level in reversed(self.levels):
            used = needed[level.span][level.out]
            needed[level.left[used]] = needed[level.right[used]] = True
        row_of, features = needed.cumsum() - 1, needed[: len(self.offsets)]
        part = object.__new__(Circuit)
        part._written, part.inputs, part.output_nodes = self._written, self.inputs[inputs], self.output_nodes[outputs]
        part.forms, part.offsets = self.forms.rows(features).columns(inputs), self.offsets[features]
        part.size, part.levels, part.outputs = len(part.offsets), [], row_of[self.outputs[outputs]]
        for level in self.levels:
            if (used := needed[level.span][level.out]).any():
                span = slice(part.size, int(row_of[level.span.stop - 1]) + 1)
                out, left, right = row_of[level.span][level.out[used]], level.left[used], level.right[used]
                part.levels.append(Level(span, out - span.start, row_of[left], row_of[right], level.weight[used]))
                part.size = span.stop
        return part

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
