"""Sparse matrices as plain lists of entries, for the steps that build a circuit or a program.

Each SciPy operation on a small matrix costs as much as fifty of NumPy's, so a matrix is made only at the end.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbemcc.base.arrays import Floats, Ints, ranges


@dataclass(frozen=True)
class Entries:
    """Sorted by row. Entries in the same place add up."""

    shape: tuple[int, int]
    row: Ints
    column: Ints
    value: Floats

    @staticmethod
    def of(matrix: sparse.csr_array) -> "Entries":
        starts = matrix.indptr.astype(np.intp)
        row = np.arange(matrix.shape[0]).repeat(starts[1:] - starts[:-1])
        return Entries(matrix.shape, row, matrix.indices.astype(np.intp), matrix.data)

    @staticmethod
    def unsorted(shape: tuple[int, int], row: Ints, column: Ints, value: Floats) -> "Entries":
        order = row.argsort(kind="stable")
        return Entries(shape, row[order], column[order], value[order])

    @staticmethod
    def stacked(parts: Sequence["Entries"]) -> "Entries":
        """One below the other."""
        rows, height = [], 0
        for part in parts:
            rows.append(part.row + height)
            height += part.shape[0]
        columns, values = np.concatenate([p.column for p in parts]), np.concatenate([p.value for p in parts])
        return Entries((height, parts[0].shape[1]), np.concatenate(rows), columns, values)

    @cached_property
    def starts(self) -> Ints:
        """Where each row begins, and then where the last ends."""
        starts = np.zeros(self.shape[0] + 1, dtype=np.intp)
        np.bincount(self.row, minlength=self.shape[0]).cumsum(out=starts[1:])
        return starts

    def of_rows(self, rows: Ints) -> tuple[Ints, Ints]:
        """The entries of these rows in turn: the place of each one's row in `rows`, and its own number."""
        first = self.starts[rows]
        lengths = self.starts[rows + 1] - first
        return np.arange(len(rows)).repeat(lengths), ranges(first, lengths)

    def rows(self, rows: Ints) -> "Entries":
        place, entry = self.of_rows(rows)
        return Entries((len(rows), self.shape[1]), place, self.column[entry], self.value[entry])

    def select(self, chosen: Ints) -> "Entries":
        return Entries(self.shape, self.row[chosen], self.column[chosen], self.value[chosen])

    def transposed(self) -> "Entries":
        return Entries.unsorted(self.shape[::-1], self.column, self.row, self.value)

    def times(self, other: "Entries") -> "Entries":
        mine, theirs = other.of_rows(self.column)
        value = self.value[mine] * other.value[theirs]
        return added_up((self.shape[0], other.shape[1]), self.row[mine], other.column[theirs], value)

    def __matmul__(self, vector: Floats) -> Floats:
        return np.bincount(self.row, self.value * vector[self.column], self.shape[0]).astype(float, copy=False)

    def matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.value, self.column, self.starts), shape=self.shape)

    def dense(self) -> Floats:
        cells = np.bincount(self.row * self.shape[1] + self.column, self.value, self.shape[0] * self.shape[1])
        return cells.reshape(self.shape).astype(float, copy=False)


def places(row: Ints, column: Ints, width: int) -> tuple[Ints, Ints, Ints]:
    """The rows and columns of the distinct places, in order, and the place of each entry."""
    keys = row.astype(np.int64, copy=False) * width + column
    order = keys.argsort(kind="stable")
    keys, new = keys[order], np.ones(len(order), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=new[1:])
    place, first = np.empty(len(order), dtype=np.intp), order[new]
    place[order] = new.cumsum() - 1
    return row[first], column[first], place


def components(count: int, tails: Ints, heads: Ints) -> Ints:
    """The connected component of each of so many nodes, numbered in the order of their first nodes."""
    graph = Entries.unsorted((count, count), tails, heads, np.ones(len(tails))).matrix()
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.intp)


def added_up(shape: tuple[int, int], row: Ints, column: Ints, value: Floats) -> Entries:
    """With one entry in each place, in order, and none that is 0."""
    row, column, place = places(row, column, shape[1])
    value = np.bincount(place, value, len(row)).astype(float, copy=False)
    kept = value != 0
    return Entries(shape, row[kept], column[kept], value[kept])
