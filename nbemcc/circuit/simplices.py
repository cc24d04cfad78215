"""A vector of chances made of consecutive distributions."""

from functools import cached_property

import numpy as np
from scipy import sparse

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.tolerances.em import LEAST_CHANCE
from nbemcc.circuit.level import summing


class Simplices:
    def __init__(self, sizes: Ints) -> None:
        self.sizes = np.asarray(sizes, dtype=np.intp)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.owner = np.repeat(np.arange(len(self.sizes)), self.sizes)
        """The distribution that each chance belongs to."""

    @cached_property
    def sums(self) -> sparse.csr_array:
        return summing(self.owner, len(self.sizes))

    def __len__(self) -> int:
        return len(self.sizes)

    def totals(self, values: Floats) -> Floats:
        """For each chance, the sum over its distribution."""
        if values.shape[1:] == (1,):
            return np.bincount(self.owner, values[:, 0]).astype(float)[self.owner, None]
        return (self.sums @ values)[self.owner]

    def normalised(self, values: Floats) -> Floats:
        return values / self.totals(values)

    def maxima(self, values: Floats) -> Floats:
        """The largest value in each distribution."""
        return np.maximum.reduceat(values, self.starts, axis=0) if len(self) else values

    def uniform(self) -> Floats:
        """One run with all states equally likely."""
        return 1.0 / self.sizes[self.owner, None]


def floored(chances: Floats) -> Floats:
    """Keep a chance that is not 0 large enough to recover."""
    return np.where(chances > 0, np.maximum(chances, LEAST_CHANCE), 0.0)
