"""Newton steps on the likelihood, damped towards the EM step."""

import numpy as np

from nbemcc.base.arrays import Floats, Mask
from nbemcc.circuit.likelihood import Point
from nbemcc.circuit.simplices import floored

_MOST_GRADIENTS = 250


def accelerate(point: Point, damping: Floats, moving: Mask, correct: bool) -> tuple[Floats, Floats]:
    """Take a step, or else a quarter of it, where the likelihood does not fall. Also returns the next damping.

    A long step leaves a curved ridge. With `correct`, short steps bring it back before it is judged.
    """
    likelihood = point.likelihood
    step, concave = _direction(point, damping, moving)
    trial = _moved(point, step)
    for _ in range(2 * correct):
        landed = Point(likelihood, trial)
        trial = _moved(landed, _direction(landed, np.sqrt(damping) / 30, moving)[0])
    kept = moving & (likelihood.by_cluster(trial) >= point.log_likelihood - point.noise)
    factor = np.where(kept, np.where(concave, 0.15, 2.0), 8.0)
    chances = np.where(kept[likelihood.chance_cluster], trial, point.chances)
    if (moving & ~kept).any():
        trial = _moved(point, step / 4)
        saved = moving & ~kept & (likelihood.by_cluster(trial) > point.log_likelihood)
        chances, factor = np.where(saved[likelihood.chance_cluster], trial, chances), np.where(saved, 3.0, factor)
    return chances, np.clip(damping * factor, 1e-12, 1.0)


def _moved(point: Point, step: Floats) -> Floats:
    return point.likelihood.simplices.normalised(floored(np.maximum(point.chances + step, 0.01 * point.chances)))


def _direction(point: Point, damping: Floats, moving: Mask) -> tuple[Floats, Mask]:
    """Conjugate gradients on the Newton equations, within the simplices. Also says where they were concave.

    The damping term is EM's own curvature, so that a damping of 1 with no Hessian is the EM step. It is
    never below a share of the gradient's length. A state that the gradient pushes out gets the barrier
    that would take it just to 0.
    """
    likelihood = point.likelihood
    cluster, simplices, over = likelihood.chance_cluster, likelihood.simplices, likelihood.over_chances
    residual = point.gradient - point.usage
    steepness = over @ (point.chances * residual**2 / np.maximum(point.usage, 1e-300)) / likelihood.cluster_weights
    stiffness = (damping + 0.3 * np.sqrt(steepness))[cluster] * point.usage + np.maximum(-residual, 0)
    freedom = np.where(stiffness > 0, point.chances / stiffness, 0.0)
    inverse = np.where(freedom > 0, 1 / freedom, 0.0)
    shares = np.nan_to_num(simplices.normalised(freedom))
    step, direction = np.zeros_like(residual), np.zeros_like(residual)
    concave, previous, target = np.ones_like(moving), np.ones_like(damping), None
    for _ in range(min(4 * int(np.bincount(cluster).max()), _MOST_GRADIENTS)):
        residual -= simplices.totals(shares * residual)
        preconditioned = freedom * residual
        norm = over @ (residual * preconditioned)
        target = 1e-4 * norm if target is None else target
        moving = moving & (norm > target)
        if not moving.any():
            break
        direction *= np.where(moving, norm / previous, 0.0)[cluster]
        direction += preconditioned
        image = inverse * direction - point.hessian_times(direction)
        curvature = over @ (direction * image)
        concave &= ~moving | (curvature > 0)
        moving = moving & concave
        length = np.where(moving, norm / curvature, 0.0)[cluster]
        step += length * direction
        residual -= length * image
        previous = norm
    return np.nan_to_num(step), concave
