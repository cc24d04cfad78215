"""EM for a batch of runs, accelerated by Newton steps that are damped towards the EM step."""

from dataclasses import dataclass, replace

import numpy as np

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.base.limits import MAX_ITERATIONS
from nbemcc.circuit.likelihood import ROUNDING, TINY, Likelihood, Point
from nbemcc.circuit.newton import accelerate
from nbemcc.circuit.simplices import floored

STOPPING_GAP = 1e-11
"""A cluster stops when its likelihood can rise by no more than this for each record."""
_GAP_OF_LIGHTEST = 1e-7
_LEAST_GAP = 1e-14
"""Nor by more than the first times its lightest weight, down to the second for each record, which is rounding."""
_PLAIN_STEPS = 8
_STRAGGLING = 45
_PATIENCE = 10
_NEGLIGIBLE = (3e-5, 1e-10)
"""Chances below each in turn are tried at 0..."""
_RARE = 1e-4
"""...and the thresholds shrink in step with a cluster's rarest frequency, once that is below this."""


@dataclass(frozen=True)
class EmResult:
    chances: Floats
    log_likelihoods: Floats
    """The log-likelihood by cluster and run."""
    stopped: Mask
    """By cluster and run: whether it came to rest, rather than ran out of iterations."""
    iterations: Ints


def tolerance(likelihood: Likelihood) -> Floats:
    """By cluster, the gap in log-likelihood that counts as none.

    It is tightened so that a very large study cannot hide the misfit of a small one.
    """
    total = likelihood.cluster_weights
    return np.clip(_GAP_OF_LIGHTEST * likelihood.lightest, _LEAST_GAP * total, STOPPING_GAP * total)


def at_best(likelihood: Likelihood, log_likelihoods: Floats, stopped: Mask) -> Mask:
    """The runs that reach the best likelihood in every cluster, where some run has come to rest."""
    best = log_likelihoods.max(axis=1, keepdims=True, initial=-np.inf)
    near = log_likelihoods >= best - 10 * tolerance(likelihood) - 10 * ROUNDING * abs(best)
    return (near & (near & stopped).any(axis=1, keepdims=True)).all(axis=0)


def em_step(point: Point) -> Floats:
    """Set each chance to its expected share of the records that read it."""
    used = point.usage > 0
    return floored(point.chances * np.where(used, point.gradient / np.where(used, point.usage, 1.0), 1.0))


def run_em(likelihood: Likelihood, starts: Floats, max_iterations: int = MAX_ITERATIONS) -> EmResult:
    """Take each start to a maximum of the likelihood."""
    with np.errstate(all="ignore"):
        result = _ascend(likelihood, starts, max_iterations, _PLAIN_STEPS, damping=0.01)
        return _without_negligible(likelihood, result)


@dataclass(frozen=True)
class _Course:
    """What is remembered of each cluster (row) and run (column) between steps."""

    damping: Floats
    record: Floats
    """The best log-likelihood so far."""
    idle: Ints
    """The steps since it rose."""

    def __getitem__(self, chosen: tuple[Ints, ...]) -> "_Course":
        return _Course(self.damping[chosen], self.record[chosen], self.idle[chosen])

    def after(self, point: Point) -> "_Course":
        rose = point.log_likelihood > self.record + point.noise
        return _Course(
            self.damping, np.where(rose, point.log_likelihood, self.record), np.where(rose, 0, self.idle + 1)
        )


def _ascend(whole: Likelihood, starts: Floats, max_iterations: int, plain_steps: int, damping: float) -> EmResult:
    """Runs and clusters leave the batch as they come to rest."""
    result, shape = starts.copy(), (whole.clusters, starts.shape[1])
    stopped, iterations = np.zeros(shape, dtype=bool), np.zeros(shape[1], dtype=int)
    likelihood, chances, enough = whole, starts, tolerance(whole)
    rows, clusters, runs = np.arange(len(starts)), np.arange(shape[0]), np.arange(shape[1])
    course = _Course(np.full(shape, damping), np.full(shape, -np.inf), np.zeros(shape, dtype=int))
    for iteration in range(max_iterations + 1):
        point = Point(likelihood, chances)
        course = course.after(point)
        stalled = (course.idle >= _PATIENCE) & (iteration > plain_steps + _PATIENCE)
        resting = (point.gap() <= enough[clusters]) | stalled
        result[np.ix_(rows, runs)], stopped[np.ix_(clusters, runs)], iterations[runs] = chances, resting, iteration
        if resting.all() or iteration == max_iterations:
            break
        chances = np.where(resting[likelihood.chance_cluster], chances, em_step(point))
        busy_runs, busy = ~resting.all(axis=0), np.asarray(~resting.all(axis=1))
        # Dropping clusters means a new circuit, so it waits until that saves enough.
        if len(rows) <= 64 or busy[likelihood.chance_cluster].mean() >= 0.75:
            busy[:] = True
        kept, block = busy[likelihood.chance_cluster], np.ix_(busy, busy_runs)
        likelihood = likelihood if busy.all() else likelihood.restricted(busy)
        rows, clusters, runs = rows[kept], clusters[busy], runs[busy_runs]
        chances, course = chances[np.ix_(kept, busy_runs)], course[block]
        if iteration >= plain_steps:
            point = Point(likelihood, chances)
            chances, adapted = accelerate(point, course.damping, ~resting[block], iteration >= _STRAGGLING)
            course = replace(course, damping=adapted)
    return EmResult(result, whole.by_cluster(result), stopped, iterations)


def _without_negligible(likelihood: Likelihood, result: EmResult) -> EmResult:
    """Set to 0 the chances that EM only lets fade, wherever that costs no likelihood.

    An impossible event then has probability 0, and conditioning on it is seen to be undefined.
    """
    chances, log_likelihoods = result.chances, result.log_likelihoods
    rarest = likelihood.lightest / np.maximum(likelihood.cluster_weights, TINY)
    ranged = likelihood.piece_cluster[likelihood.ranged]
    np.minimum.at(rarest[:, 0], ranged, rarest[ranged, 0] * likelihood.share_ranges[1])
    shrink = np.minimum(rarest / _RARE, 1.0)[likelihood.chance_cluster]
    for threshold in _NEGLIGIBLE:
        point = Point(likelihood, chances)
        # A chance that is all that makes some record possible carries that record's weight.
        carried = chances * point.gradient >= 0.5 * likelihood.weights.min(initial=np.inf)
        faint = (chances > 0) & (chances < threshold * shrink) & (point.usage > 0) & ~carried
        faint &= result.stopped[likelihood.chance_cluster]
        runs = np.flatnonzero(faint.any(axis=0))
        if len(runs):
            cleared = likelihood.simplices.normalised(np.where(faint, 0.0, chances)[:, runs])
            trial = _ascend(likelihood, cleared, 12, 0, damping=1e-4)
            kept = trial.log_likelihoods >= log_likelihoods[:, runs] - tolerance(likelihood) - ROUNDING * abs(
                log_likelihoods[:, runs]
            )
            chances[:, runs] = np.where(kept[likelihood.chance_cluster], trial.chances, chances[:, runs])
            log_likelihoods[:, runs] = np.where(kept, trial.log_likelihoods, log_likelihoods[:, runs])
    return result
