"""One batch of EMCC runs: the unit of work that progress, interrupts and executors deal in."""

from dataclasses import dataclass, fields

import numpy as np

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.circuit.em import EmResult, run_em, tolerance
from nbemcc.circuit.likelihood import Likelihood
from nbemcc.compiler.layout import Space
from nbemcc.fitting.constrained import admissible_point, constrained_runs
from nbemcc.fitting.mechanism import Mechanism
from nbemcc.fitting.random_choices import RandomChoices
from nbemcc.model.scm import SCM
from nbemcc.optimise.ridge import slide

_BATCH_NUMBERS, _LEAST_RUNS, _MOST_RUNS = 100_000, 5, 100
"""A batch is large enough to share NumPy's overhead, and small enough to finish soon."""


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
        self._admissible = None if likelihood.constraints is None else admissible_point(model, likelihood)
        self.families = [(Mechanism(model, block[0], family), family, span) for block, family, span in space.families()]

    @property
    def batch_size(self) -> int:
        return int(np.clip(_BATCH_NUMBERS // self.likelihood.circuit.width, _LEAST_RUNS, _MOST_RUNS))

    def __call__(self, number: int, runs: int, start: Floats | None = None) -> Batch:
        """Draw starts, unless one column is given for all. Run EM, slide along the ridge, and couple the strata."""
        choices = RandomChoices(self.model, self.space, np.random.default_rng([self.seed, number]), runs)
        starts = choices.starts() if start is None else np.tile(start, runs)
        result = run_em(self.likelihood, starts, self.max_iterations)
        chances, log_likelihoods = self._slid_to_vertices(result, choices)
        stopped = result.stopped
        if self._admissible is not None:
            random = np.random.default_rng([self.seed, number, 1])
            chances, arrived = constrained_runs(self.likelihood, chances, self._admissible, random)
            log_likelihoods, stopped = self.likelihood.by_cluster(chances), stopped & arrived
        offsets = np.empty_like(chances)
        for mechanism, family, span in self.families:
            offsets[span] = choices.offsets(mechanism, family, chances[span])
        return Batch(chances, offsets, log_likelihoods, stopped, result.iterations)

    def _slid_to_vertices(self, result: EmResult, choices: RandomChoices) -> tuple[Floats, Floats]:
        """The chances and log-likelihoods after the slide. A cluster that would lose likelihood stays put."""
        likelihood, moved, extreme = self.likelihood, result.chances.copy(), choices.extreme
        for mechanism, family, span in self.families:
            if len(mechanism.rises) and extreme.any():
                costs = choices.costs(mechanism, family)[:, extreme]
                moved[span, extreme] = slide(likelihood, span, moved[span, extreme], costs)
        moved = likelihood.simplices.normalised(moved)
        log_likelihoods = likelihood.by_cluster(moved)
        accepted = log_likelihoods >= result.log_likelihoods - tolerance(likelihood)
        chances = np.where(accepted[likelihood.chance_cluster], moved, result.chances)
        return chances, np.where(accepted, log_likelihoods, result.log_likelihoods)
