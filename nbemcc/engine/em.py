"""EM for a batch of runs, accelerated by Newton steps that are damped towards the EM step."""

from dataclasses import dataclass, replace

import numpy as np

from nbemcc.arrays import Floats, Ints, Mask
from nbemcc.engine.likelihood import Likelihood, Point

MAX_ITERATIONS = 300
STOPPING_GAP = 1e-11
"""A cluster stops when its likelihood can rise by no more than this for each record."""
_ROUNDING = 2e-15
_PLAIN_STEPS = 8
_STRAGGLING = 30
_PATIENCE = 10
_FLOOR = 1e-30
_NEGLIGIBLE = (3e-5, 1e-10)


@dataclass(frozen=True)
class Climb:
    chances: Floats
    heights: Floats
    """The log-likelihood by cluster and run."""
    stopped: Mask
    """By cluster and run: whether it came to rest, rather than ran out of iterations."""
    iterations: Ints


def tolerance(likelihood: Likelihood) -> Floats:
    """By cluster, the gap in log-likelihood that counts as none.

    It is tightened so that a very large study cannot hide the misfit of a small one.
    """
    lightest = np.full(likelihood.clusters, np.inf)
    np.minimum.at(lightest, likelihood.piece_cluster, likelihood.weights)
    total = likelihood.cluster_weights
    return np.clip(1e-7 * lightest[:, None], 1e-14 * total, STOPPING_GAP * total)


def at_best(likelihood: Likelihood, heights: Floats, stopped: Mask) -> Mask:
    """The runs that reach the best likelihood in every cluster, where some run has come to rest."""
    best = heights.max(axis=1, keepdims=True, initial=-np.inf)
    near = heights >= best - 10 * tolerance(likelihood) - 10 * _ROUNDING * abs(best)
    return (near & (near & stopped).any(axis=1, keepdims=True)).all(axis=0)


def em_step(point: Point) -> Floats:
    """Set each chance to its expected share of the records that read it."""
    used = point.usage > 0
    return _floored(point.chances * np.where(used, point.gradient / np.where(used, point.usage, 1.0), 1.0))


def climb(likelihood: Likelihood, starts: Floats, max_iterations: int = MAX_ITERATIONS) -> Climb:
    """Take each start to a maximum of the likelihood."""
    with np.errstate(all="ignore"):
        result = _ascend(likelihood, starts, max_iterations, _PLAIN_STEPS)
        return _without_negligible(likelihood, result)


def _floored(chances: Floats) -> Floats:
    return np.where(chances > 0, np.maximum(chances, _FLOOR), 0.0)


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
        rose = point.height > self.record + _noise(point)
        return _Course(self.damping, np.where(rose, point.height, self.record), np.where(rose, 0, self.idle + 1))


def _noise(point: Point) -> Floats:
    return _ROUNDING * (abs(point.height) + point.likelihood.cluster_weights)


def _ascend(whole: Likelihood, starts: Floats, max_iterations: int, plain_steps: int) -> Climb:
    """Runs and clusters leave the batch as they come to rest."""
    result, shape = starts.copy(), (whole.clusters, starts.shape[1])
    stopped, iterations = np.zeros(shape, dtype=bool), np.zeros(shape[1], dtype=int)
    likelihood, chances, enough = whole, starts, tolerance(whole)
    rows, clusters, runs = np.arange(len(starts)), np.arange(shape[0]), np.arange(shape[1])
    course = _Course(np.full(shape, 0.03), np.full(shape, -np.inf), np.zeros(shape, dtype=int))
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
        # Dropping clusters means a new circuit, so it waits until that saves half of the work.
        if len(rows) <= 64 or busy[likelihood.chance_cluster].mean() >= 0.5:
            busy[:] = True
        kept, block = busy[likelihood.chance_cluster], np.ix_(busy, busy_runs)
        likelihood = likelihood if busy.all() else likelihood.restricted(busy)
        rows, clusters, runs = rows[kept], clusters[busy], runs[busy_runs]
        chances, course = chances[np.ix_(kept, busy_runs)], course[block]
        if iteration >= plain_steps:
            point = Point(likelihood, chances)
            chances, damping = _accelerate(point, course.damping, ~resting[block], iteration >= _STRAGGLING)
            course = replace(course, damping=damping)
    return Climb(result, whole.by_cluster(result), stopped, iterations)


def _accelerate(point: Point, damping: Floats, moving: Mask, correct: bool) -> tuple[Floats, Floats]:
    """Try a Newton step. Keep it where the likelihood does not fall, and adapt the damping.

    A long step leaves a curved ridge. With `correct`, short steps bring it back before it is judged.
    """
    likelihood = point.likelihood
    trial, concave = _newton_step(point, damping, moving)
    for _ in range(2 * correct):
        trial = _newton_step(Point(likelihood, trial), np.sqrt(damping) / 30, moving)[0]
    kept = moving & (likelihood.by_cluster(trial) >= point.height - _noise(point))
    factor = np.where(kept, np.where(concave, 0.15, 2.0), 8.0)
    chances = np.where(kept[likelihood.chance_cluster], trial, point.chances)
    return chances, np.clip(damping * factor, 1e-12, 1.0)


def _newton_step(point: Point, damping: Floats, moving: Mask) -> tuple[Floats, Mask]:
    step, concave = _newton_direction(point, damping, moving)
    moved = np.maximum(point.chances + step, 0.02 * point.chances)
    return point.likelihood.simplices.normalised(_floored(moved)), concave


def _newton_direction(point: Point, damping: Floats, moving: Mask) -> tuple[Floats, Mask]:
    """Conjugate gradients on the damped Newton equations, within the simplices.

    The damping term is EM's own curvature, so that a damping of 1 with no Hessian is the EM step. A state
    that the gradient pushes out gets the barrier that would take it just to 0.
    """
    likelihood = point.likelihood
    cluster, simplices, over = likelihood.chance_cluster, likelihood.simplices, likelihood.over_chances
    residual = point.gradient - point.usage
    stiffness = damping[cluster] * point.usage + np.maximum(-residual, 0)
    freedom = np.where(stiffness > 0, point.chances / stiffness, 0.0)
    inverse = np.where(freedom > 0, 1 / freedom, 0.0)
    shares = np.nan_to_num(simplices.normalised(freedom))
    step, direction = np.zeros_like(residual), np.zeros_like(residual)
    concave, previous, target = np.ones_like(moving), np.ones_like(damping), None
    for _ in range(min(2 * int(np.bincount(cluster).max()), 60)):
        residual = residual - simplices.totals(shares * residual)
        preconditioned = freedom * residual
        norm = over @ (residual * preconditioned)
        target = 1e-5 * norm if target is None else target
        moving = moving & (norm > target)
        if not moving.any():
            break
        direction = preconditioned + np.where(moving, norm / previous, 0.0)[cluster] * direction
        image = inverse * direction - point.hessian_times(direction)
        curvature = over @ (direction * image)
        concave &= ~moving | (curvature > 0)
        moving = moving & concave
        length = np.where(moving, norm / curvature, 0.0)[cluster]
        step += length * direction
        residual -= length * image
        previous = norm
    return np.nan_to_num(step), concave


def _without_negligible(likelihood: Likelihood, result: Climb) -> Climb:
    """Set to 0 the chances that EM only lets fade, wherever that costs no likelihood.

    An impossible event then has probability 0, and conditioning on it is seen to be undefined.
    """
    chances, heights = result.chances, result.heights
    for threshold in _NEGLIGIBLE:
        point = Point(likelihood, chances)
        # A chance that is all that makes some record possible carries that record's weight.
        carried = chances * point.gradient >= 0.5 * likelihood.weights.min(initial=np.inf)
        faint = (chances > 0) & (chances < threshold) & (point.usage > 0) & ~carried
        faint &= result.stopped[likelihood.chance_cluster]
        runs = np.flatnonzero(faint.any(axis=0))
        if len(runs):
            cleared = likelihood.simplices.normalised(np.where(faint, 0.0, chances)[:, runs])
            trial = _ascend(likelihood, cleared, 12, 0)
            kept = trial.heights >= heights[:, runs] - tolerance(likelihood) - _ROUNDING * abs(heights[:, runs])
            chances[:, runs] = np.where(kept[likelihood.chance_cluster], trial.chances, chances[:, runs])
            heights[:, runs] = np.where(kept, trial.heights, heights[:, runs])
    return result
