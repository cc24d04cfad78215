"""Scores whose mean is a lower bound on a linear query. With v the best dual at a record's predictions p,

    score = sum over contexts k of  has[k] (v_k @ p + constant_k)  +  P(k) (v_k[cell] - E[v_k | setting]) / P(setting).

P(k) is the predicted chance of a context, and has[k] the record's own evidence of it, with the same mean. The mean
score is a valid bound if either p or the chances of the settings are right. In a trial the latter are known.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from nbemcc.base.arrays import Floats, Mask, distinct_rows
from nbemcc.base.tolerances import crossfit
from nbemcc.confidence.crossfit.duals import Duals
from nbemcc.confidence.crossfit.predictions import Predictions
from nbemcc.confidence.crossfit.program import Settings
from nbemcc.confidence.crossfit.sample import Sample

Scores = Floats
"""By split and record: the score, and then what its last term would be in each cell. All are linear in the duals."""


class Scorer:
    def __init__(self, settings: Settings, sample: Sample, predicted: Predictions, generator: np.random.Generator):
        self.sample, self.of_cell, matrix = sample, settings.of_cell, settings.matrix
        self._splits = len(predicted.cells)
        self._record = np.tile(np.arange(len(sample)), self._splits)
        self._cells, self._chance, self._choices = (
            own.reshape(len(self._record), -1) for own in (predicted.cells, predicted.settings, predicted.choices)
        )
        self._setting = sample.setting[self._record]
        self._cell = np.searchsorted(self.of_cell, self._setting) + sample.cell[self._record]
        strata, arms = sample.stratum.max() + 1, len(settings.sizes)
        self._sizes = sample.effective_sizes(sample.stratum * arms + sample.setting, strata * arms).reshape(
            strata, arms
        )
        """The effective records by the stratum that the query reads, and by setting."""
        shares = np.bincount(sample.setting, sample.mass) / sample.mass.sum()
        self.overlap = self._chance / shares
        """By split and record in one axis, and by setting: its chance, over its mean chance."""
        sizes = np.maximum(self._sizes.sum(axis=0), crossfit.FEWEST_IN_ARM)
        least = np.minimum(crossfit.OVERLAP_SCALE / (np.sqrt(sizes) * np.log(sizes)), crossfit.POOR_OVERLAP)
        enough = self._sizes[sample.stratum[self._record]] >= crossfit.FEWEST_IN_ARM
        self.telling = np.array(settings.sizes) > 1
        """Whether a setting shows any outcome."""
        self.usable = (self.overlap >= least) & enough | ~self.telling
        """Where a setting is too rare to be seen, the program goes without it. Nothing is extrapolated."""
        self._chance = self._chance * self._hajek_factors()
        noise = self._cells.mean(axis=0) / shares[self.of_cell]
        wobble = (predicted.cells - predicted.cells.mean(axis=0)).reshape(self._cells.shape)
        self._covariance = crossfit.FOLDS * wobble.T @ wobble / (len(sample) * (self._splits - 1))
        """Of a prediction's error. Two splits share all but 1 / FOLDS of what they learn from, and so of that error."""
        self._selects = False
        """Whether a dual has been chosen among several."""
        first, pattern = distinct_rows(list(self.usable.T.astype(int)), len(self._record))
        self._programs = []
        for kind, row in enumerate(first):
            rows, cells = np.flatnonzero(pattern == kind), np.flatnonzero(self.usable[row, self.of_cell])
            probes = self._cells[generator.choice(rows, min(len(rows), crossfit.PROBES), replace=False)]
            self._programs.append((rows, cells, Duals(matrix[cells], probes[:, cells], noise[cells])))
        self.complete = Duals(matrix, self._cells[:1], noise)
        """The program with every setting."""

    def _hajek_factors(self) -> Floats:
        """Scale each setting's chances so that its records, divided by them, weigh as much as all that it serves."""
        mass = self.sample.mass[self._record, None] * self.usable
        own = self._setting[:, None] == np.arange(self._chance.shape[1])
        weighed, served = (mass * own / self._chance).sum(axis=0), mass.sum(axis=0)
        return np.asarray(np.divide(weighed, served, out=np.ones(len(served)), where=weighed > 0))

    def identifies(self, costs: Floats) -> bool:
        """Whether every record's program fixes these costs."""
        return all(duals.identifies(costs) for _, _, duals in self._programs)

    def lower(self, costs: Floats) -> Scores:
        """For costs by context and type."""
        sample, choices = self.sample, self._choices.shape[1]
        choice, natural = sample.choice[self._record], float(sample.mean(sample.choice >= 0))
        scores = np.zeros((len(self._record), 1 + len(self.of_cell)))
        for context in np.flatnonzero(costs.any(axis=1)):
            own_stratum, own_choice = divmod(context, choices)
            chance = self._choices[:, own_choice]
            has = chance + (choice >= 0) * ((choice == own_choice) - chance) / natural if natural else chance
            within = sample.stratum[self._record] == own_stratum
            self._add(scores, lambda duals, cost=costs[context]: duals.bounding(cost), within, chance, has)  # type: ignore[misc]
        if costs.shape[1] == 1:
            # The query reads no outcome, so what can surprise is the context itself.
            scores = np.hstack([scores, np.broadcast_to(costs.T, (len(scores), len(costs)))])
        return scores.reshape(self._splits, len(sample), -1)

    def misfit(self) -> Scores:
        """Their mean is 0 or less in every model."""
        scores, ones = np.zeros((len(self._record), 1 + len(self.of_cell))), np.ones(len(self._record))
        self._add(scores, Duals.refuting, ones > 0, ones, ones)
        return scores.reshape(self._splits, len(self.sample), -1)

    def _add(
        self, scores: Floats, solve: Callable[[Duals], tuple[Floats, Floats]], within: Mask, chance: Floats, has: Floats
    ) -> None:
        for rows, cells, program in self._programs:
            rows = rows[within[rows]]
            if not len(rows):
                continue
            own, constants = solve(program)
            duals = np.zeros((len(own), len(self.of_cell)))
            duals[:, cells] = own
            predicted, setting = self._cells[rows], self._setting[rows]
            mixed, bound = self._blend(duals, constants, predicted)
            in_setting = self.of_cell == setting[:, None]
            chosen = mixed * in_setting
            surprise = (chosen - (chosen * predicted).sum(axis=1, keepdims=True)) * in_setting
            correction = surprise * (chance[rows] / self._chance[rows, setting])[:, None]
            scores[rows, 0] += has[rows] * bound + correction[np.arange(len(rows)), self._cell[rows]]
            scores[rows, 1:] += correction

    def _blend(self, duals: Floats, constants: Floats, predicted: Floats) -> tuple[Floats, Floats]:
        """Each record's dual and its bound. Duals that the predictions cannot tell apart are averaged, by a softmax.

        An average of duals is feasible too, and it is less noisy than the winner of a tie.
        """
        if len(duals) == 1:
            return duals, predicted @ duals[0] + constants[0]
        self._selects = True
        gaps = (duals[:, None] - duals)[np.triu_indices(len(duals), 1)]
        variance = np.median((gaps @ self._covariance * gaps).sum(axis=1))
        temperature = max(crossfit.BLENDING * math.sqrt(max(variance, 0.0)), crossfit.FINEST)
        mixed, bound = np.empty_like(predicted), np.empty(len(predicted))
        for start in range(0, len(predicted), crossfit.CHUNK):
            rows = slice(start, start + crossfit.CHUNK)
            values = predicted[rows] @ duals.T + constants
            shares = softmax(values / temperature, axis=1)
            mixed[rows], bound[rows] = shares @ duals, (shares * values).sum(axis=1)
        return mixed, bound

    def mean(self, scores: Scores) -> float:
        return float(self.sample.mean(scores[..., 0].mean(axis=0)))

    def error(self, scores: Scores) -> float:
        """The linearised standard error of the weighted mean."""
        sample = self.sample
        spread = (scores[..., 0].mean(axis=0) - self.mean(scores)) ** 2
        if self._selects:
            # Each fold's noise picks the others' duals. That correlates them, by as much as the picks vary.
            # Nor is any credit then taken for averaging over splits.
            spread += scores[..., 0].var(axis=0) + crossfit.FOLDS * scores[..., 0].var(axis=0, ddof=1)
        worst = (scores[..., 1:] ** 2).max(axis=2).mean(axis=0)
        pseudo = crossfit.PSEUDO_RECORDS * worst / self._sizes[sample.stratum, sample.setting]
        return math.sqrt((sample.count * sample.weight**2) @ (spread + pseudo)) / sample.mass.sum()
