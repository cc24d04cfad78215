"""One batch of EMCC runs: the unit of work that progress, interrupts and executors deal in."""

from dataclasses import dataclass, fields

import numpy as np

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.circuit.em import run_em, tolerance
from nbemcc.circuit.likelihood import Likelihood
from nbemcc.compiler.layout import Space
from nbemcc.fitting.variety import Mechanism, Variety
from nbemcc.model.scm import SCM
from nbemcc.optimise.ridge import slide


@dataclass(frozen=True)
class Batch:
    """Finished runs. The last axis of each array is the run."""

    chances: Floats
    offsets: Floats
    log_likelihoods: Floats
    """The log-likelihood of each cluster."""
    stopped: Mask
    iterations: Ints

    @staticmethod
    def joined(batches: list["Batch"], likelihood: Likelihood) -> "Batch":
        chances, log_likelihoods = np.zeros((len(likelihood.circuit.inputs), 0)), np.zeros((likelihood.clusters, 0))
        batches = [Batch(chances, chances, log_likelihoods, log_likelihoods > 0, np.zeros(0, dtype=int)), *batches]
        return Batch(*(np.concatenate([getattr(b, field.name) for b in batches], axis=-1) for field in fields(Batch)))


class Runner:
    """All that a worker needs. A batch depends on the seed and on its own number alone."""

    def __init__(self, model: SCM, space: Space, likelihood: Likelihood, seed: int, max_iterations: int) -> None:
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
        result = run_em(likelihood, variety.starts(), self.max_iterations)
        moved, extreme = result.chances.copy(), variety.extreme
        for mechanism, family, span in self.families:
            if len(mechanism.rises) and extreme.any():
                costs = variety.costs(mechanism, family)[:, extreme]
                moved[span, extreme] = slide(likelihood, span, moved[span, extreme], costs)
        moved = likelihood.simplices.normalised(moved)
        log_likelihoods = likelihood.by_cluster(moved)
        kept = log_likelihoods >= result.log_likelihoods - tolerance(likelihood)
        chances = np.where(kept[likelihood.chance_cluster], moved, result.chances)
        offsets = np.empty_like(chances)
        for mechanism, family, span in self.families:
            offsets[span] = variety.offsets(mechanism, family, chances[span])
        return Batch(
            chances, offsets, np.where(kept, log_likelihoods, result.log_likelihoods), result.stopped, result.iterations
        )
