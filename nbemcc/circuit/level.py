"""One round of a circuit's products, and the matrices that carry values and derivatives through it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Ints
from nbemcc.circuit.entries import Entries


def summing(groups: Ints, count: int) -> sparse.csr_array:
    """The matrix that adds up rows by group."""
    return Entries.unsorted((count, len(groups)), groups, np.arange(len(groups)), np.ones(len(groups))).matrix()


@dataclass(frozen=True)
class Level:
    """Rows `span` of the values are `sums @ (values[left] * values[right])`. `out` counts from the span's start."""

    span: slice
    out: Ints
    left: Ints
    right: Ints
    weight: Floats

    @property
    def height(self) -> int:
        return int(self.span.stop - self.span.start)

    @cached_property
    def sums(self) -> sparse.csr_array:
        count = len(self.out)
        return Entries.unsorted((self.height, count), self.out, np.arange(count), self.weight).matrix()

    # Derivatives take each term twice, once for each operand but the constant.

    @cached_property
    def halves(self) -> Ints:
        """The term that each operand belongs to."""
        return np.concatenate([self.left.nonzero()[0], self.right.nonzero()[0]])

    @cached_property
    def operands(self) -> Ints:
        return np.concatenate([self.left[self.left != 0], self.right[self.right != 0]])

    @cached_property
    def partners(self) -> Ints:
        return np.concatenate([self.right[self.left != 0], self.left[self.right != 0]])

    @cached_property
    def _to_terms(self) -> Entries:
        count = len(self.halves)
        return Entries((count, self.height), np.arange(count), self.out[self.halves], self.weight[self.halves])

    @cached_property
    def to_terms(self) -> sparse.csr_array:
        return self._to_terms.matrix()

    @cached_property
    def from_terms(self) -> sparse.csr_array:
        return self._to_terms.transposed().matrix()

    @cached_property
    def _collect(self) -> tuple[Ints, sparse.csr_array]:
        rows, position = np.unique(self.operands, return_inverse=True)
        return rows, summing(position, len(rows))

    def add_to_operands(self, target: Floats, amounts: Floats) -> None:
        rows, collect = self._collect
        target[rows] += collect @ amounts
