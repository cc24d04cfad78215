"""One batch of EMCC runs: the unit of work that progress, interrupts and executors deal in."""

from dataclasses import dataclass, fields

import numpy as np

from nbemcc.arrays import Floats, Ints, Mask
from nbemcc.compiler.layout import Space
from nbemcc.engine.em import climb, tolerance
from nbemcc.engine.likelihood import Likelihood
from nbemcc.engine.ridge import slide
from nbemcc.fitting.variety import Mechanism, Variety
from nbemcc.model.model import Model


@dataclass(frozen=True)
class Batch:
    """Finished runs. The last axis of each array is the run."""

    chances: Floats
    offsets: Floats
    heights: Floats
    """The log-likelihood of each cluster."""
    stopped: Mask
    iterations: Ints

    @staticmethod
    def joined(batches: list["Batch"], likelihood: Likelihood) -> "Batch":
        chances, heights = np.zeros((len(likelihood.circuit.inputs), 0)), np.zeros((likelihood.clusters, 0))
        batches = [Batch(chances, chances, heights, heights > 0, np.zeros(0, dtype=int)), *batches]
        return Batch(*(np.concatenate([getattr(b, field.name) for b in batches], axis=-1) for field in fields(Batch)))


class Runner:
    """All that a worker needs. A batch depends on the seed and on its own number alone."""

    def __init__(self, model: Model, space: Space, likelihood: Likelihood, seed: int, max_iterations: int) -> None:
        self.model, self.space, self.likelihood = model, space, likelihood
        self.seed, self.max_iterations = seed, max_iterations
        self.families = [(Mechanism(model, block[0], family), family, span) for block, family, span in space.families()]

    @property
    def batch_size(self) -> int:
        """Large enough to share NumPy's overhead, and small enough to finish soon."""
        return int(np.clip(100_000 // self.likelihood.circuit.width, 5, 100))

    def __call__(self, number: int, runs: int) -> Batch:
        likelihood = self.likelihood
        variety = Variety(self.model, self.space, np.random.default_rng([self.seed, number]), runs)
        result = climb(likelihood, variety.starts(), self.max_iterations)
        moved, extreme = result.chances.copy(), variety.extreme
        for mechanism, family, span in self.families:
            if len(mechanism.rises) and extreme.any():
                costs = variety.costs(mechanism, family)[:, extreme]
                moved[span, extreme] = slide(likelihood, span, moved[span, extreme], costs)
        moved = likelihood.simplices.normalised(moved)
        heights = likelihood.by_cluster(moved)
        kept = heights >= result.heights - tolerance(likelihood)
        chances = np.where(kept[likelihood.chance_cluster], moved, result.chances)
        offsets = np.empty_like(chances)
        for mechanism, family, span in self.families:
            offsets[span] = variety.offsets(mechanism, family, chances[span])
        return Batch(chances, offsets, np.where(kept, heights, result.heights), result.stopped, result.iterations)
