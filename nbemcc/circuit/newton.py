"""Newton steps on the log-likelihood, damped towards the EM step.

A step d solves (diag(stiffness / chances) - Hessian) d = gradient, within the simplices.
Steps have shape (chances, runs); dampings and masks have shape (clusters, runs).
"""

from dataclasses import dataclass

import numpy as np

from nbemcc.base.arrays import Floats, Mask
from nbemcc.base.clock import check_time
from nbemcc.base.tolerances.em import LEAST_DAMPING, NEWTON_RESIDUAL, TINY_COUNT
from nbemcc.circuit.likelihood import Point
from nbemcc.circuit.simplices import floored


@dataclass(frozen=True)
class Schedule:
    plain_steps: int
    """How many EM steps come before the first Newton step."""
    first_damping: float


FROM_RANDOM_START = Schedule(plain_steps=8, first_damping=0.01)
"""Far from a maximum, plain EM gains as much and costs less."""
AFTER_PRUNING = Schedule(plain_steps=0, first_damping=1e-4)
"""Beside a maximum, Newton's model can be trusted at once."""

_AFTER_SUCCESS, _AFTER_NOT_CONCAVE, _AFTER_SHORT_STEP, _AFTER_FAILURE = 0.15, 2.0, 3.0, 8.0
"""What the damping is multiplied by, as in Levenberg and Marquardt: the worse the step, the nearer the next to EM's."""
_GRADIENT_DAMPING = 0.3
"""This share of the gradient's length is added to the damping, which keeps steps short far from a maximum."""
_SHORT_STEP = 0.25
"""The part of a failed step that is tried, since a trial costs less than a new direction."""
_LEAST_REMAINDER = 0.01
"""A step leaves each chance this share of its value, so that it cannot leave the simplex."""
_CORRECT_FROM, _CORRECTIONS = 45, 2
"""A run that lasts this many iterations is on a curved ridge, which long steps leave. Corrections bring them back."""
_CORRECTION_DIVISOR = 30
"""A correction's damping is the root of the step's over this: enough to move across the ridge and not along it."""
_GRADIENTS_PER_CHANCE, _MOST_GRADIENTS = 4, 250
"""The budget of conjugate gradients. One for each chance would do without rounding."""


def newton_step(point: Point, damping: Floats, moving: Mask, iteration: int) -> tuple[Floats, Floats]:
    """The chances after a full or else a short step, where the likelihood does not fall, and the next damping."""
    likelihood, cluster = point.likelihood, point.likelihood.chance_cluster
    step, concave = _direction(point, damping, moving)
    trial = _moved(point, step)
    for _ in range(_CORRECTIONS if iteration >= _CORRECT_FROM else 0):
        landed = Point(likelihood, trial)
        correction, _concave = _direction(landed, np.sqrt(damping) / _CORRECTION_DIVISOR, moving)
        trial = _moved(landed, correction)
    accepted = moving & (likelihood.by_cluster(trial) >= point.log_likelihood - point.rounding_error)
    chances = np.where(accepted[cluster], trial, point.chances)
    factor = np.where(accepted, np.where(concave, _AFTER_SUCCESS, _AFTER_NOT_CONCAVE), _AFTER_FAILURE)
    if (failed := moving & ~accepted).any():
        trial = _moved(point, step * _SHORT_STEP)
        accepted = failed & (likelihood.by_cluster(trial) > point.log_likelihood)
        chances = np.where(accepted[cluster], trial, chances)
        factor = np.where(accepted, _AFTER_SHORT_STEP, factor)
    return chances, np.clip(damping * factor, LEAST_DAMPING, 1.0)


def _moved(point: Point, step: Floats) -> Floats:
    inside = np.maximum(point.chances + step, _LEAST_REMAINDER * point.chances)
    return point.likelihood.simplices.normalised(floored(inside))


def _preconditioner(point: Point, gradient: Floats, damping: Floats) -> Floats:
    """chances / stiffness, where stiffness = damping * expected totals + max(-gradient, 0).

    The first term is EM's own curvature, so that a damping of 1 with no Hessian is the EM step. The second
    is the barrier that takes a state just to 0, if the gradient pushes it out.
    """
    likelihood, totals = point.likelihood, point.expected_totals
    squares = point.chances * gradient**2 / np.maximum(totals, TINY_COUNT)
    gradient_length = np.sqrt(likelihood.over_chances @ squares / likelihood.cluster_weights)
    damping = damping + _GRADIENT_DAMPING * gradient_length
    stiffness = damping[likelihood.chance_cluster] * totals + np.maximum(-gradient, 0)
    return np.where(stiffness > 0, point.chances / stiffness, 0.0)


def _direction(point: Point, damping: Floats, moving: Mask) -> tuple[Floats, Mask]:
    """Solve for the step by projected, preconditioned conjugate gradients. Also says where the model was concave."""
    likelihood = point.likelihood
    cluster, simplices, over = likelihood.chance_cluster, likelihood.simplices, likelihood.over_chances
    residual = point.gradient - point.expected_totals
    preconditioner = _preconditioner(point, residual, damping)
    diagonal = np.where(preconditioner > 0, 1 / preconditioner, 0.0)
    shares = np.nan_to_num(simplices.normalised(preconditioner))
    step, direction = np.zeros_like(residual), np.zeros_like(residual)
    concave, previous, target = np.ones_like(moving), np.ones_like(damping), None
    for _ in range(min(_GRADIENTS_PER_CHANCE * int(np.bincount(cluster).max()), _MOST_GRADIENTS)):
        check_time()
        residual -= simplices.totals(shares * residual)
        preconditioned = preconditioner * residual
        norm = over @ (residual * preconditioned)
        target = NEWTON_RESIDUAL * norm if target is None else target
        moving = moving & (norm > target)
        if not moving.any():
            break
        direction *= np.where(moving, norm / previous, 0.0)[cluster]
        direction += preconditioned
        image = diagonal * direction - point.hessian_times(direction)
        curvature = over @ (direction * image)
        concave &= ~moving | (curvature > 0)
        moving = moving & concave
        length = np.where(moving, norm / curvature, 0.0)[cluster]
        step += length * direction
        residual -= length * image
        previous = norm
    return np.nan_to_num(step), concave
