"""Writes polynomials down as sums of products of numbered nodes, from which a `Circuit` is made."""

from dataclasses import dataclass

import numpy as np

from nbemcc.base import limits
from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.base.clock import check_time
from nbemcc.base.errors import TooLargeError

ONE, ZERO = 0, 1
"""The nodes that hold the two constants."""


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

    def links(self) -> tuple[Ints, Ints]:
        """The links from each node to each operand but the constants: their tails and their heads."""
        out, operand = np.concatenate([self.out, self.out]), np.concatenate([self.left, self.right])
        real = operand > ZERO
        return out[real], operand[real]

    def needed_by(self, outputs: Ints) -> "Terms":
        reached, pending = np.zeros(self.nodes, dtype=bool), np.ones(len(self.out), dtype=bool)
        reached[outputs] = True
        while len(new := (pending & reached[self.out]).nonzero()[0]):
            reached[self.left[new]], reached[self.right[new]], pending[new] = True, True, False
        return self.select(~pending)

    def levels(self) -> list["Terms"]:
        """The terms in rounds, each of which reads only what earlier rounds define."""
        rounds: list[Terms] = []
        pending = self
        while len(pending.out):
            undefined = np.zeros(self.nodes, dtype=bool)
            undefined[pending.out] = True
            blocked = np.zeros(self.nodes, dtype=bool)
            blocked[pending.out[undefined[pending.left] | undefined[pending.right]]] = True
            if not (waits := blocked[pending.out]).any():
                return [*rounds, pending]
            rounds.append(pending.select(~waits))
            pending = pending.select(waits)
        return rounds

    def nonlinear(self) -> Mask:
        """Which nodes are not linear in the inputs."""
        found, new = np.zeros(self.nodes, dtype=bool), self.out[self.right != ONE]
        while len(new):
            found[new] = True
            new = self.out[found[self.left] & ~found[self.out]]
        return found


class Builder:
    """Grows a circuit. Nodes may be used before their terms are given."""

    def __init__(self, start: Terms | None = None) -> None:
        self.nodes = 2 if start is None else start.nodes
        self._parts: list[tuple[int, Ints | int, Ints, Ints | int, Floats | float]] = []
        if start is not None:
            self._parts.append((len(start.out), start.out, start.left, start.right, start.weight))
        self._terms = 0

    def fresh(self, count: int) -> Ints:
        self.nodes += count
        return np.arange(self.nodes - count, self.nodes)

    def define(self, out: Ints | int, left: Ints, right: Ints | int = ONE, weight: Floats | float = 1.0) -> None:
        self.reserve(len(left))
        self._terms += len(left)
        self._parts.append((len(left), out, left, right, weight))

    def reserve(self, terms: int) -> None:
        check_time()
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
        count, end = sum(part[0] for part in self._parts), 0
        out, left, right, weight = *(np.empty(count, dtype=np.intp) for _ in range(3)), np.empty(count)
        for length, *part in self._parts:
            span = slice(end, end := end + length)
            out[span], left[span], right[span], weight[span] = part
        # A constant operand goes on the right.
        return Terms(self.nodes, out, np.maximum(left, right), np.minimum(left, right), weight)
