"""Array types, and the few operations on integer tables that several layers need."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]
Mask = NDArray[np.bool_]

_FEW_ROWS = 24
"""Up to this many rows, Python's own tuples are quicker than NumPy."""
_GENERIC = np.random.default_rng(0).normal(size=2**12)


def generic(rows: int, columns: int) -> Floats:
    """Normal draws that are the same in every call. The first are kept, since a generator is slow to seed."""
    count = rows * columns
    draws = _GENERIC[:count].copy() if count <= len(_GENERIC) else np.random.default_rng(0).normal(size=count)
    return draws.reshape(rows, columns)


def row_keys(columns: Sequence[Ints], rows: int) -> Ints:
    """One integer for each row of non-negative columns, in the rows' lexicographic order."""
    keys = np.zeros(rows, dtype=np.int64)
    span = 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if span * size >= 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
            column = np.unique(column, return_inverse=True)[1]
            span, size = int(keys.max(initial=0)) + 1, int(column.max(initial=0)) + 1
        keys *= size
        keys += column
        span *= size
    return keys


def distinct_rows(columns: Sequence[Ints], rows: int) -> tuple[Ints, Ints]:
    """The first row of each distinct kind, and the kind of each row."""
    if rows <= 1 or not len(columns):
        return np.zeros(min(rows, 1), dtype=np.intp), np.zeros(rows, dtype=np.intp)
    if rows <= _FEW_ROWS:
        listed = list(zip(*[column.tolist() for column in columns], strict=True))
        kinds = sorted(set(listed))
        return np.array(list(map(listed.index, kinds))), np.array(list(map(kinds.index, listed)))
    keys = row_keys(columns, rows)
    span = int(keys.max(initial=0)) + 1
    if span > 4 * rows:
        _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
        return first, kind
    seen = np.full(span, -1)
    seen[keys[::-1]] = np.arange(rows - 1, -1, -1)
    return seen[seen >= 0], (np.cumsum(seen >= 0) - 1)[keys]


def configurations(sizes: Sequence[int]) -> Ints:
    """Every combination of states as columns, one row for each variable, the last varying fastest."""
    return digits(np.arange(math.prod(sizes)), sizes)


def digits(numbers: Ints, sizes: Sequence[int]) -> Ints:
    """The states behind configuration numbers, one row for each variable."""
    result = np.empty((len(sizes), *numbers.shape), dtype=np.int64)
    for position in reversed(range(len(sizes))):
        numbers, result[position] = np.divmod(numbers, sizes[position])
    return result


def configuration_numbers(columns: Sequence[Ints] | Ints, sizes: Sequence[int], rows: int) -> Ints:
    """The inverse of `digits`."""
    numbers = np.zeros(rows, dtype=np.int64)
    for column, size in zip(columns, sizes, strict=True):
        numbers = numbers * size + column
    return numbers


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The concatenation of `range(start, start + length)` for each pair."""
    lengths = lengths.astype(np.intp, copy=False)  # A 32-bit Python refuses wider counts.
    firsts = (starts - lengths.cumsum() + lengths).repeat(lengths)
    return firsts + np.arange(len(firsts))
