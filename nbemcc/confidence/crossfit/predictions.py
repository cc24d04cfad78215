"""Predicts, for each record, from the folds that do not hold it."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logit

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.base.clock import check_time
from nbemcc.base.tolerances import crossfit
from nbemcc.confidence.crossfit.learner import learn
from nbemcc.confidence.crossfit.sample import Sample


@dataclass(frozen=True)
class Predictions:
    """Each array is by split and record, and then as stated."""

    cells: Floats
    """The chance of each cell, given its setting."""
    settings: Floats
    """The chance of each setting in the pooled sample."""
    choices: Floats
    """The chance of each configuration of the arms that the query reads, when nobody sets them."""


class _Split:
    def __init__(self, sample: Sample, learner: Any, generator: np.random.Generator) -> None:
        self.sample, self.learner = sample, learner
        self.fold = generator.permutation(crossfit.BLOCKS)[sample.block] % crossfit.FOLDS
        self.seed = int(generator.integers(2**31))
        self._known: dict[tuple[bytes, bytes, int], Floats] = {}

    def chances(self, labels: Ints, among: Mask, size: int) -> Floats:
        """Of each label for every record, as learned from those `among` in the other folds."""
        key = among.tobytes(), labels[among].tobytes(), size
        if key not in self._known:
            self._known[key] = self._held_out(self.learner, self.sample.features, labels, among, size)
        return self._known[key]

    def divisors(self, labels: Ints, among: Mask, size: int) -> Floats:
        """Chances to divide by. A forest's are too near 0, so a user's learner only advises the default one."""
        chances = self.chances(labels, among, size)
        if self.learner is None or not self.sample.features.size:
            return chances
        advice = logit(np.clip(chances, crossfit.SUREST_ADVICE, 1 - crossfit.SUREST_ADVICE))[:, int(size == 2) :]
        return self._held_out(None, np.hstack([self.sample.features, advice]), labels, among, size)

    def _held_out(self, learner: Any, features: Floats, labels: Ints, among: Mask, size: int) -> Floats:
        sample, chances = self.sample, np.empty((len(self.sample), size))
        for fold in np.unique(self.fold):
            check_time()
            held, used = self.fold == fold, among & (self.fold != fold)
            training = features[used], labels[used], sample.count[used], sample.weight[used]
            chances[held] = learn(learner, *training, features[held], size, self.seed)
        return chances

    def predict(self, cells: list[int], choices: int) -> tuple[Floats, Floats, Floats]:
        sample = self.sample
        of_cells = [self.chances(sample.cell, sample.setting == place, size) for place, size in enumerate(cells)]
        # Whatever the covariates, a record is as likely to be in a cohort as that cohort is large.
        cohorts = [sample.cohort == cohort for cohort in np.unique(sample.cohort)]
        settings = sum(sample.mean(own) * self.divisors(sample.setting, own, len(cells)) for own in cohorts)
        return np.hstack(of_cells), np.asarray(settings), self.chances(sample.choice, sample.choice >= 0, choices)


def cross_fit(
    sample: Sample, cells: list[int], choices: int, learner: Any, generator: np.random.Generator, deadline: float
) -> Predictions:
    """Two splits are enough, so a further one is begun only if there is time for it and for the scores."""
    splits = []
    for _ in range(crossfit.SPLITS):
        start = time.monotonic()
        splits.append(_Split(sample, learner, generator).predict(cells, choices))
        if len(splits) > 1 and time.monotonic() + 2 * (time.monotonic() - start) > deadline:
            break
    return Predictions(*map(np.array, zip(*splits, strict=True)))
