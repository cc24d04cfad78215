"""The log-likelihood: a weighted sum of the logarithms of a circuit's outputs, called pieces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.circuit.circuit import ZERO, Circuit, Hessian, summing
from nbemcc.circuit.simplices import Simplices

TINY = 1e-280
ROUNDING = 2e-15
_LEAST_SHARE = 1e-5
_LEAST_OF_RANGE = 1e-4
"""A range of selected shares that starts at 0 is fitted from the first, or from this share of its top if less."""


@dataclass(frozen=True)
class Likelihood:
    """Chances that no piece connects fall into different clusters, which are fitted side by side.

    A piece with a row of `shares` other than NaN is the chance of being lost to a selector whose share
    is known only to lie in that range. Its weight is the number of records kept, and the number lost
    is whatever fits best.
    """

    circuit: Circuit
    simplices: Simplices
    weights: Floats
    shares: Floats

    @cached_property
    def ranged(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.shares[:, 0]))

    @cached_property
    def share_ranges(self) -> tuple[Floats, Floats]:
        """The least and the greatest share of each ranged piece. The least is above 0, since records were kept."""
        low, high = self.shares[self.ranged].T
        return np.where(low > 0, low, np.minimum(_LEAST_SHARE, _LEAST_OF_RANGE * high)), high

    @cached_property
    def lightest(self) -> Floats:
        """By cluster, the least weight of a piece."""
        lightest = np.full(self.clusters, np.inf)
        np.minimum.at(lightest, self.piece_cluster, self.weights)
        return lightest[:, None]

    @cached_property
    def _labels(self) -> tuple[int, Ints, Ints]:
        circuit, simplices = self.circuit, self.simplices
        links = circuit.terms.links()
        leaders = circuit.inputs[simplices.starts]
        within = (np.ones(len(circuit.inputs)), (circuit.inputs, leaders[simplices.owner]))
        component = csgraph.connected_components(links + sparse.csr_array(within, shape=links.shape), directed=False)[1]
        found = np.concatenate([component[leaders], component[np.maximum(circuit.output_nodes, ZERO)]])
        distinct, labels = np.unique(found, return_inverse=True)
        return len(distinct), labels[: len(leaders)], labels[len(leaders) :]

    @property
    def clusters(self) -> int:
        return self._labels[0]

    @property
    def simplex_cluster(self) -> Ints:
        return self._labels[1]

    @property
    def piece_cluster(self) -> Ints:
        return self._labels[2]

    @cached_property
    def chance_cluster(self) -> Ints:
        return self.simplex_cluster[self.simplices.owner]

    @cached_property
    def over_chances(self) -> sparse.csr_array:
        """Adds up the rows of each cluster's chances."""
        return summing(self.chance_cluster, self.clusters)

    @cached_property
    def over_pieces(self) -> sparse.csr_array:
        return summing(self.piece_cluster, self.clusters)

    @cached_property
    def cluster_weights(self) -> Floats:
        return self.over_pieces @ self.weights[:, None]

    def restricted(self, clusters: Mask) -> "Likelihood":
        """The likelihood of some clusters, which keep their order."""
        chances, pieces = clusters[self.chance_cluster], clusters[self.piece_cluster]
        part = Likelihood(
            self.circuit.restricted(chances, pieces),
            Simplices(self.simplices.sizes[clusters[self.simplex_cluster]]),
            self.weights[pieces],
            self.shares[pieces],
        )
        label = np.cumsum(clusters) - 1
        kept = self.simplex_cluster[clusters[self.simplex_cluster]]
        part.__dict__["_labels"] = int(clusters.sum()), label[kept], label[self.piece_cluster[pieces]]
        return part

    def contributions(self, pieces: Floats) -> tuple[Floats, Floats, Floats]:
        """Each piece's term of the log-likelihood, with its first and second derivatives."""
        pieces = np.maximum(pieces, TINY)
        weights = self.weights[:, None]
        term, slope = weights * np.log(pieces), weights / pieces
        bend = -slope / np.maximum(pieces, 1e-20)
        if len(rows := self.ranged):
            lost, kept = pieces[rows], weights[rows]
            low, high = (end[:, None] for end in self.share_ranges)
            share = np.clip(1 - lost, low, high)
            inside = share == 1 - lost
            excess = np.where(inside, 1.0, lost / np.maximum(1 - share, TINY))
            term[rows] = kept * ((1 - share) / share * np.log(excess) - np.log(share))
            slope[rows] = kept / share / excess
            bend[rows] = slope[rows] * np.where(inside, 1 / share, -1 / np.maximum(lost, 1e-20))
        return term, slope, bend

    def by_cluster(self, chances: Floats) -> Floats:
        """The log-likelihood of each cluster."""
        return self.over_pieces @ self.contributions(self.circuit(chances))[0]


class Point:
    """The likelihood and its derivatives at a batch of runs."""

    def __init__(self, likelihood: Likelihood, chances: Floats) -> None:
        circuit = likelihood.circuit
        self.likelihood, self.chances = likelihood, chances
        self._values = circuit.values(chances)
        terms, slopes, self._bends = likelihood.contributions(self._values[circuit.outputs])
        self._adjoints = circuit.adjoints(self._values, slopes)
        self.log_likelihood: Floats = likelihood.over_pieces @ terms
        """The log-likelihood of each cluster."""
        self.gradient = circuit.gradient(self._adjoints)
        self.usage = likelihood.simplices.totals(chances * self.gradient)
        """For each chance, the expected number of records that read its distribution."""

    @property
    def noise(self) -> Floats:
        """What rounding can add to `log_likelihood`."""
        return ROUNDING * (abs(self.log_likelihood) + self.likelihood.cluster_weights)

    def gap(self) -> Floats:
        """By cluster, the most that the linearised likelihood can rise among the states still possible.

        Where the likelihood is concave, this bounds the distance to its maximum.
        """
        simplices = self.likelihood.simplices
        rise = simplices.maxima(np.where(self.chances > 0, self.gradient - self.usage, 0.0))
        return self.likelihood.over_chances @ (rise / simplices.sizes[:, None])[simplices.owner]

    @cached_property
    def hessian_times(self) -> Hessian:
        return Hessian(self.likelihood.circuit, self._values, self._adjoints, self._bends)
