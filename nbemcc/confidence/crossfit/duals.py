"""Feasible duals of  min cost @ q  where  matrix @ q = p,  q >= 0,  sum q = 1.

For any vector v,  cost @ q >= v @ p + min(cost - v @ matrix).  The constant is always computed so, and no error of a
solver or a learner can make a bound invalid. `matrix` is by cell and type, and duals are by dual and cell.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from nbemcc.base.arrays import Floats
from nbemcc.base.clock import check_time
from nbemcc.base.tolerances import crossfit
from nbemcc.optimise.linear import LinearProgram


class Duals:
    def __init__(self, matrix: Floats, probes: Floats, noise: Floats) -> None:
        """`probes` are typical predictions of p. `noise` is each cell's mean chance over that of its setting."""
        self.matrix, self.probes = matrix, probes
        self._rows = np.vstack([matrix, np.ones(matrix.shape[1])])
        self._inverse = np.linalg.pinv(self._rows, rcond=crossfit.ROUNDING)
        # Adding one of these to a dual changes its bound in no model, but does change its variance.
        idle = linalg.null_space(self._rows @ self._rows.T, rcond=crossfit.ROUNDING)[:-1]
        root = np.sqrt(noise)
        self._quietest = np.eye(len(matrix)) - idle @ np.linalg.pinv(root[:, None] * idle, crossfit.ROUNDING) * root

    def identifies(self, cost: Floats) -> bool:
        """Whether p fixes `cost @ q`. The cost may have further axes in front."""
        return bool(np.allclose(cost @ self._inverse @ self._rows, cost, rtol=0, atol=_slack(cost)))

    def bounding(self, cost: Floats) -> tuple[Floats, Floats]:
        """The duals that are optimal at some probe, and their constants."""
        if self.identifies(cost):
            duals = (cost @ self._inverse)[None, :-1]
        else:
            duals = self._optimal(self._rows, cost, np.stack([self.probes, self._feasible_probes], axis=1))
        duals = duals @ self._quietest.T
        return duals, (cost - duals @ self.matrix).min(axis=1)

    def refuting(self) -> tuple[Floats, Floats]:
        """The inequalities  v @ p + constant <= 0  that the probes break: the duals of their distance to the model."""
        cells, types = self.matrix.shape
        misfit = np.eye(cells + 1, cells)
        cost = np.append(np.zeros(types), np.ones(2 * cells))
        worst_first = np.argsort(-abs(self.probes - self._feasible_probes).sum(axis=1))
        duals = self._optimal(np.hstack([self._rows, misfit, -misfit]), cost, self.probes[worst_first, None])
        return duals, -(duals @ self.matrix).max(axis=1)

    @cached_property
    def _feasible_probes(self) -> Floats:
        """Steps of EM from uniform chances stay inside the model, where the optimal dual is a vertex."""
        chances = np.full((len(self.probes), self.matrix.shape[1]), 1 / self.matrix.shape[1])
        for _ in range(crossfit.PROJECTION_STEPS):
            chances *= (self.probes / (chances @ self.matrix.T + crossfit.LEAST_CHANCE)) @ self.matrix
            chances += crossfit.LEAST_CHANCE
            chances /= chances.sum(axis=1, keepdims=True)
        return chances @ self.matrix.T

    def _optimal(self, rows: Floats, cost: Floats, probes: Floats) -> Floats:
        """`probes` is by probe, attempt and cell: the first feasible attempt counts. The dual 0 is always kept."""
        targets = np.concatenate([probes, np.ones((*probes.shape[:2], 1))], axis=2)
        program = LinearProgram(sparse.csr_array(rows), targets[0, 0], targets[0, 0])
        program.bound_columns(np.zeros(len(cost)), np.full(len(cost), np.inf))
        duals, best, idle = [np.zeros(len(self.matrix))], np.full(probes.shape[:2], cost.min()), 0
        for place, attempts in enumerate(targets):
            check_time()
            idle += 1
            for attempt, target in enumerate(attempts):
                program.bound_rows(0, target, target)
                if (point := program.minimise(cost)) is None:
                    continue
                if cost @ point > best[place, attempt] + _slack(cost):
                    dual = program.duals()
                    best, idle = np.maximum(best, targets @ dual), 0
                    duals.append(dual[:-1])
                break
            if idle >= crossfit.IDLE_PROBES:
                break
        return np.array(duals)


def _slack(cost: Floats) -> float:
    return crossfit.ROUNDING * float(abs(cost).max())
