"""Exact linear algebra in plain Python: row spaces, and the vertices of a linear program's dual."""

import math
from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import NamedTuple

from nbemcc.base.errors import TooLargeError

Exact = int | Fraction
Vector = tuple[Fraction, ...]
_Ray = tuple[int, ...]

MOST_RAYS = 4000
MOST_STEPS = 30_000_000
"""Comparisons of rays, which take a few seconds. Work is counted, so every machine refuses the same problems."""


class RowSpace:
    """Gaussian elimination of a matrix (rows, columns). Of rows that depend on each other, the first are kept."""

    def __init__(self, rows: Sequence[Sequence[Exact]]) -> None:
        self._count = len(rows)
        self._echelon: list[tuple[int, _Ray]] = []
        self.independent: list[int] = []
        self.relations: list[Vector] = []
        """A basis of the y with y @ rows = 0."""
        for place, row in enumerate(rows):
            rest = self._reduced([*row, *(int(other == place) for other in range(self._count)), 0])
            pivot = next((column for column in range(len(row)) if rest[column]), None)
            if pivot is None:
                self.relations.append(tuple(map(Fraction, rest[len(row) : -1])))
            else:
                self._echelon.append((pivot, rest))
                self.independent.append(place)

    def _reduced(self, row: Sequence[Exact]) -> _Ray:
        rest = _whole(row)
        for pivot, other in self._echelon:
            if rest[pivot]:
                rest = _combined(other[pivot], rest, -rest[pivot], other)
        return rest

    def weights(self, row: Sequence[Exact]) -> Vector | None:
        """A y with y @ rows = row, or None if there is none."""
        rest = self._reduced([*row, *[0] * self._count, -1])
        return None if any(rest[: len(row)]) else tuple(Fraction(y, rest[-1]) for y in rest[len(row) : -1])


class Dual(NamedTuple):
    """Each vector has one entry for each row of the matrix."""

    vertices: list[Vector]
    rays: list[Vector]


def dual_vertices(matrix: Sequence[Sequence[int]], costs: Sequence[Exact]) -> Dual:
    """The vertices and extreme rays of {y : y @ matrix <= costs}, for a non-negative matrix (rows, columns).

    By duality, min {costs @ q : matrix @ q = p, q >= 0} = max {y @ p : y a vertex}, and each vertex is the only
    maximum for some p. Such a q exists if y @ p <= 0 for every ray, and p meets the `RowSpace.relations`.
    A row that depends on earlier ones gets the weight 0. No column may be all zeros.
    """
    cheapest: dict[_Ray, Exact] = {}
    for column, cost in zip(zip(*matrix, strict=True), costs, strict=True):
        cheapest[column] = min(cost, cheapest.get(column, cost))
    kept = RowSpace(list(zip(*cheapest, strict=True))).independent
    # The cone of the (y, t) with t >= 0 and y @ column <= t * cost. A ray with t > 0 is the vertex y / t.
    faces = [_whole([*(-column[row] for row in kept), cost]) for column, cost in sorted(cheapest.items())]
    found = Dual([], [])
    for *weights, scale in _extreme_rays([(*[0] * len(kept), 1), *faces]):
        by_row = dict(zip(kept, weights, strict=True))
        vector = tuple(Fraction(by_row.get(row, 0), scale or 1) for row in range(len(matrix)))
        (found.vertices if scale else found.rays).append(vector)
    return found


def _extreme_rays(faces: list[_Ray]) -> list[_Ray]:
    """Of the pointed cone {x : face @ x >= 0}, by the double description method (Motzkin and others, 1953).

    Faces are added one at a time. Each ray carries, as bits, the faces so far on which it lies.
    """
    size = len(faces[0])
    lines = [tuple(int(row == column) for column in range(size)) for row in range(size)]
    rays: list[tuple[_Ray, int]] = []
    steps = 0
    for number, face in enumerate(faces):
        bit = 1 << number
        line = next((line for line in lines if _dot(face, line)), None)
        if line is not None:
            # The face cuts a line in half. Everything else slides along that line onto the face.
            lines.remove(line)
            line = line if _dot(face, line) > 0 else tuple(-entry for entry in line)
            slope = _dot(face, line)
            lines = [_combined(slope, other, -_dot(face, other), line) for other in lines]
            rays = [(_combined(slope, ray, -_dot(face, ray), line), on | bit) for ray, on in rays] + [(line, bit - 1)]
            continue
        sides = [(_dot(face, ray), ray, on) for ray, on in rays]
        inside, outside = [side for side in sides if side[0] > 0], [side for side in sides if side[0] < 0]
        rays = [(ray, on if height else on | bit) for height, ray, on in sides if height >= 0]
        least_shared = size - len(lines) - 2
        steps += len(sides) * size
        for depth, cut, cut_on in outside:
            near = [shared for *_, on in sides if on != cut_on and (shared := on & cut_on).bit_count() >= least_shared]
            steps += 2 * len(sides)
            for height, ray, on in inside:
                if (shared := on & cut_on).bit_count() < least_shared:
                    continue
                # Two rays are adjacent if no third lies on all the faces that they share.
                steps += len(near)
                if [other & shared for other in near].count(shared) == 1:
                    rays.append((_combined(height, cut, -depth, ray), shared | bit))
            if steps > MOST_STEPS or len(rays) > MOST_RAYS:
                raise TooLargeError(f"the dual program has too many vertices to list: {len(rays):,} so far")
    return [ray for ray, _ in rays]


def _dot(left: _Ray, right: _Ray) -> int:
    return sum(map(mul, left, right))


def _combined(first: int, left: _Ray, second: int, right: _Ray) -> _Ray:
    """first * left + second * right, in lowest terms."""
    entries = [first * a + second * b for a, b in zip(left, right, strict=True)]
    divisor = math.gcd(*entries) or 1
    return tuple(entry // divisor for entry in entries)


def _whole(row: Sequence[Exact]) -> _Ray:
    """The least positive multiple that clears the denominators."""
    multiple = math.lcm(*(entry.denominator for entry in row))
    return tuple(int(entry * multiple) for entry in row)
