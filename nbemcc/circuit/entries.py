"""Sparse matrices as plain lists of entries, for the steps that build a circuit or a program.

Each SciPy operation on a small matrix costs as much as fifty of NumPy's, so a matrix is made only at the end.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Ints, Mask, ranges

_DENSE_CELLS = 2**12
"""A matrix with no more cells multiplies a table quicker as a dense one than after SciPy has checked it."""


@dataclass(slots=True)
class Entries:
    """Sorted by row, and never changed. Entries in the same place add up, but a solver refuses them."""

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
    def of_dense(matrix: Floats) -> "Entries":
        row, column = matrix.nonzero()
        return Entries((matrix.shape[0], matrix.shape[1]), row, column, matrix[row, column])

    @staticmethod
    def one_in_each_row(columns: Ints, width: int, value: np.ndarray | float = 1.0) -> "Entries":
        return Entries((len(columns), width), np.arange(len(columns)), columns, np.zeros(len(columns)) + value)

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

    @staticmethod
    def of_blocks(blocks: Sequence[Sequence["Entries | None"]]) -> "Entries":
        """From a table of blocks, in which None is all 0. Each row and each column of the table needs a block."""
        tops = [0, *accumulate(next(filter(None, row)).shape[0] for row in blocks)]
        lefts = [0, *accumulate(next(filter(None, column)).shape[1] for column in zip(*blocks, strict=True))]
        parts = [
            (block.row + top, block.column + left, block.value)
            for row, top in zip(blocks, tops, strict=False)
            for block, left in zip(row, lefts, strict=False)
            if block is not None
        ]
        return Entries.unsorted((tops[-1], lefts[-1]), *map(np.concatenate, zip(*parts, strict=True)))

    @property
    def lengths(self) -> Ints:
        """How many entries each row has."""
        return np.bincount(self.row, minlength=self.shape[0])

    @property
    def starts(self) -> Ints:
        """Where each row begins, and then where the last ends."""
        return self.row.searchsorted(np.arange(self.shape[0] + 1))

    def of_rows(self, rows: Ints) -> tuple[Ints, Ints]:
        """The entries of these rows in turn: the place of each one's row in `rows`, and its own number."""
        first = self.row.searchsorted(rows)
        lengths = self.row.searchsorted(rows, "right") - first
        return np.arange(len(rows)).repeat(lengths), ranges(first, lengths)

    def rows(self, rows: Ints | Mask) -> "Entries":
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        place, entry = self.of_rows(rows)
        return Entries((len(rows), self.shape[1]), place, self.column[entry], self.value[entry])

    def columns(self, columns: Ints | Mask) -> "Entries":
        """No column may be chosen twice."""
        columns = columns.nonzero()[0] if columns.dtype == bool else columns
        place = np.full(self.shape[1], -1)
        place[columns] = np.arange(len(columns))
        kept = (column := place[self.column]) >= 0
        return Entries((self.shape[0], len(columns)), self.row[kept], column[kept], self.value[kept])

    def placed(self, first: int, width: int) -> "Entries":
        """As the columns from `first` on of a wider matrix."""
        return Entries((self.shape[0], width), self.row, self.column + first, self.value)

    def with_values(self, value: Floats) -> "Entries":
        return Entries(self.shape, self.row, self.column, value)

    def select(self, chosen: Ints) -> "Entries":
        return Entries(self.shape, self.row[chosen], self.column[chosen], self.value[chosen])

    def transposed(self) -> "Entries":
        return Entries.unsorted(self.shape[::-1], self.column, self.row, self.value)

    def products(self, other: "Entries") -> "Entries":
        """The terms of `times`, which are not added up."""
        mine, theirs = other.of_rows(self.column)
        value = self.value[mine] * other.value[theirs]
        return Entries((self.shape[0], other.shape[1]), self.row[mine], other.column[theirs], value)

    def times(self, other: "Entries") -> "Entries":
        terms = self.products(other)
        return added_up(terms.shape, terms.row, terms.column, terms.value)

    def __neg__(self) -> "Entries":
        return self.with_values(-self.value)

    def __abs__(self) -> "Entries":
        return self.with_values(abs(self.value))

    def __add__(self, other: "Entries") -> "Entries":
        pairs = (self.row, other.row), (self.column, other.column), (self.value, other.value)
        return added_up(self.shape, *map(np.concatenate, pairs))

    def __sub__(self, other: "Entries") -> "Entries":
        return self + -other

    def __matmul__(self, other: np.ndarray) -> Floats:
        """With a vector, or with a table of finite numbers."""
        if other.ndim == 1:
            return self.row_sums(self.value * other[self.column])
        return (self.dense() if self.shape[0] * self.shape[1] <= _DENSE_CELLS else self.matrix()) @ other

    def row_sums(self, terms: Floats) -> Floats:
        """Of one term for each entry."""
        return np.bincount(self.row, terms, self.shape[0]).astype(float, copy=False)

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
    root = np.arange(count)
    while (apart := tails != heads).any():
        # Each link hangs its later tree under its earlier one. Then every node is pointed straight at its root.
        tails, heads = tails[apart], heads[apart]
        np.minimum.at(root, np.maximum(tails, heads), np.minimum(tails, heads))
        while ((above := root[root]) != root).any():
            root = above
        tails, heads = root[tails], root[heads]
    return ((root == np.arange(count)).cumsum() - 1)[root]


def added_up(shape: tuple[int, int], row: Ints, column: Ints, value: Floats) -> Entries:
    """With one entry in each place, in order, and none that is 0."""
    row, column, place = places(row, column, shape[1])
    value = np.bincount(place, value, len(row)).astype(float, copy=False)
    kept = value != 0
    return Entries(shape, row[kept], column[kept], value[kept])
