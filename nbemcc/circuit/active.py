"""Tracks which runs and clusters of a batch have converged, and drops them so that EM works on the rest."""

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.circuit.likelihood import Likelihood, Point
from nbemcc.circuit.newton import Schedule

_PATIENCE = 10
"""This many Newton steps with no rise beyond rounding count as convergence, whatever the gap."""
_FEW_CHANCES, _MOSTLY_ACTIVE = 64, 0.75
"""Dropping clusters means a new circuit, which does not pay for so few chances, or while this share is active."""


class ActiveRuns:
    """`likelihood`, `chances`, `converged` and `damping` cover only what is still active.

    `all_chances` (chances, runs), `stopped` (clusters, runs) and `iterations` (runs) cover the whole batch.
    """

    def __init__(self, likelihood: Likelihood, starts: Floats, schedule: Schedule) -> None:
        shape = likelihood.clusters, starts.shape[1]
        self.all_chances = starts.copy()
        self.stopped, self.iterations = np.zeros(shape, dtype=bool), np.zeros(shape[1], dtype=int)
        self.likelihood, self.chances = likelihood, starts
        self.converged = np.zeros(shape, dtype=bool)
        self.damping: Floats = np.full(shape, schedule.first_damping)
        self._plain_steps = schedule.plain_steps
        self._rows, self._clusters, self._runs = np.arange(len(starts)), np.arange(shape[0]), np.arange(shape[1])
        self._best: Floats = np.full(shape, -np.inf)
        self._steps_since_best = np.zeros(shape, dtype=int)

    def check_convergence(self, point: Point, stopping_gap: Floats, iteration: int) -> None:
        """Mark what can rise no further, and write the present state into the whole batch."""
        rose = point.log_likelihood > self._best + point.rounding_error
        self._best = np.where(rose, point.log_likelihood, self._best)
        self._steps_since_best = np.where(rose, 0, self._steps_since_best + 1)
        stalled = (self._steps_since_best >= _PATIENCE) & (iteration > self._plain_steps + _PATIENCE)
        self.converged = (point.gap() <= stopping_gap[self._clusters]) | stalled
        self.all_chances[np.ix_(self._rows, self._runs)] = self.chances
        self.stopped[np.ix_(self._clusters, self._runs)] = self.converged
        self.iterations[self._runs] = iteration

    def move_to(self, chances: Floats) -> None:
        """Take these chances, except where a cluster has converged."""
        self.chances = np.where(self.converged[self.likelihood.chance_cluster], self.chances, chances)

    def drop_converged(self) -> None:
        runs, clusters = ~self.converged.all(axis=0), np.asarray(~self.converged.all(axis=1))
        chance_cluster = self.likelihood.chance_cluster
        if len(self._rows) <= _FEW_CHANCES or clusters[chance_cluster].mean() >= _MOSTLY_ACTIVE:
            clusters[:] = True
        else:
            self.likelihood = self.likelihood.restricted(clusters)
        rows, block = clusters[chance_cluster], np.ix_(clusters, runs)
        self._rows, self._clusters, self._runs = self._rows[rows], self._clusters[clusters], self._runs[runs]
        self.chances = self.chances[np.ix_(rows, runs)]
        self.converged, self.damping = self.converged[block], self.damping[block]
        self._best, self._steps_since_best = self._best[block], self._steps_since_best[block]
