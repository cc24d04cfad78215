"""What the data measure: the probabilities that all best-fitting models are expected to share."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.circuit.circuit import ONE, Builder
from nbemcc.sharp.setting import Setting


@dataclass(frozen=True)
class Observables:
    """The log-likelihood of some pieces is `weights @ log(values)`, each value being a product of pieces.

    A piece with a range of shares has the exponent -1, and stands for the share kept.
    """

    pieces: Ints
    exponents: sparse.csr_array
    weights: Floats
    of_case: Ints
    """The observable of each case, or -1."""

    def __len__(self) -> int:
        return len(self.weights)


def piece_values(setting: Setting, joint: Floats) -> Floats:
    """The value of each piece at one point, with the share kept in place of a range's share lost."""
    values = setting.pieces(joint[:, None])[:, 0]
    values[setting.likelihood.ranged] = 1 - values[setting.likelihood.ranged]
    return values


def piece_nodes(setting: Setting, builder: Builder) -> Ints:
    """The nodes for `piece_values`."""
    nodes = setting.problem.compiled.nodes.copy()
    for piece in setting.likelihood.ranged:
        nodes[piece] = builder.total(np.array([ONE, nodes[piece]]), np.array([1.0, -1.0]))
    return nodes


def share_limits(setting: Setting, joint: Floats) -> tuple[Floats, Floats]:
    """The ranges of the shares. One that this fit lies outside is widened to hold it."""
    ranged = setting.likelihood.ranged
    (low, high), fitted = setting.likelihood.share_ranges, piece_values(setting, joint)[ranged]
    return np.minimum(low, fitted), np.maximum(high, fitted)


def observables(setting: Setting, chosen: Mask) -> Observables:
    """The cases, cut down to the chosen pieces. Cases that then read the same pieces are merged."""
    compiled, pieces = setting.problem.compiled, np.flatnonzero(chosen)
    exponents = (compiled.conditioned_incidence()[:, pieces]).tocsr()
    exponents.eliminate_zeros()
    exponents.sort_indices()
    used = np.flatnonzero(np.diff(exponents.indptr))
    image = exponents[used] @ np.random.default_rng(0).uniform(1, 2, (len(pieces), 2))
    _, first, kind = np.unique(image[:, 0] + 1j * image[:, 1], return_index=True, return_inverse=True)
    of_case = np.full(exponents.shape[0], -1)
    of_case[used] = kind
    weights = np.bincount(kind, compiled.case_weights[used]).astype(float)
    return Observables(pieces, exponents[used[first]], weights, of_case)


def monomials(builder: Builder, exponents: sparse.csr_array, nodes: Ints) -> tuple[Ints, Ints]:
    """For each row, the products of the nodes with positive and with negative exponents."""
    sides = np.full((2, exponents.shape[0]), ONE)
    products: dict[tuple[int, int], int] = {}
    for row in range(exponents.shape[0]):
        span = slice(*exponents.indptr[row : row + 2])
        for column, power in zip(exponents.indices[span], exponents.data[span].astype(int), strict=True):
            side = int(power < 0)
            for _ in range(abs(power)):
                pair = int(sides[side, row]), int(nodes[column])
                if pair not in products:
                    products[pair] = pair[1] if pair[0] == ONE else builder.product(np.array(pair))
                sides[side, row] = products[pair]
    return sides[0], sides[1]
