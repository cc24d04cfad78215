"""A polytope that holds another, kept as its vertices while cuts bring it closer.

No cut passes through a vertex, so in d dimensions each vertex lies on d facets and has d neighbours. A cut puts a new
vertex on each edge that it crosses. Every direction stays a positive combination of the normals at some vertex,
however the signs round, so the hull of the vertices always holds the points that meet the cuts.
"""

import numpy as np

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.tolerances.multilinear import PUSHED_OUT, SAME_VERTEX

_NAMES = 2**63
"""Each facet is named by a random number below this, and a set of facets by the exclusive or of theirs."""


class Envelope:
    """It begins as the simplex with `z >= low` and `sum(z) <= total`. Arrays are vertices by d."""

    def __init__(self, low: Floats, total: float) -> None:
        self._random, count = np.random.default_rng(0), len(low) + 1
        low = low - PUSHED_OUT
        self._vertices = low + np.eye(count, len(low)) * (total + PUSHED_OUT - low.sum())
        self._neighbours: Ints = np.nonzero(~np.eye(count, dtype=bool))[1].reshape(count, -1)
        """In each slot, the vertex that is reached by leaving the facet in that slot."""
        self._facets = self._random.integers(_NAMES, size=count)[self._neighbours]

    @property
    def size(self) -> int:
        return self._vertices.size

    def vertices(self) -> Floats:
        """The distinct ones, each to within `SAME_VERTEX`."""
        cells = np.round(self._vertices / SAME_VERTEX).astype(np.int64)
        names = cells @ self._random.integers(_NAMES, size=cells.shape[1])
        return np.asarray(self._vertices[np.sort(np.unique(names, return_index=True)[1])])

    def cut(self, normal: Floats, floor: float) -> bool:
        """Keep the part with `normal @ z >= floor`, for a normal of length 1. Returns whether anything went."""
        heights = self._vertices @ normal - floor + PUSHED_OUT * (1 + self._random.random())
        if not (gone := heights < 0).any():
            return False
        outside, slots = np.nonzero(gone[:, None] & ~gone[self._neighbours])
        inside, new = self._neighbours[outside, slots], len(gone) + np.arange(len(outside))
        shares = (heights[inside] / (heights[inside] - heights[outside]))[:, None]
        crossings = self._vertices[inside] + shares * (self._vertices[outside] - self._vertices[inside])
        on_cut = slots[:, None] == np.arange(len(normal))
        facets = np.where(on_cut, self._random.integers(_NAMES), self._facets[outside])
        neighbours = np.repeat(inside[:, None], len(normal), axis=1)
        neighbours[~on_cut] = new[_across(facets, on_cut)]
        self._neighbours[inside, (self._neighbours[inside] == outside[:, None]).argmax(axis=1)] = new
        kept = np.append(~gone, np.ones(len(new), dtype=bool))
        self._vertices = np.vstack([self._vertices, crossings])[kept]
        self._facets = np.vstack([self._facets, facets])[kept]
        self._neighbours = (np.cumsum(kept) - 1)[np.vstack([self._neighbours, neighbours])[kept]]
        return True


def _across(facets: Ints, on_cut: np.ndarray) -> Ints:
    """For each edge within the cut, the vertex at its other end: the only one that shares all its facets."""
    edges = (np.bitwise_xor.reduce(facets, axis=1)[:, None] ^ facets)[~on_cut]
    pairs, vertex = np.argsort(edges).reshape(-1, 2), np.nonzero(~on_cut)[0]
    across = np.empty_like(vertex)
    across[pairs] = vertex[pairs[:, ::-1]]
    return across
