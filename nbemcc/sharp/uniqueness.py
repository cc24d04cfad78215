"""Proves that no model fits better than the fitted one, or as well with other probabilities for the data.

For any reference values q of the observables c, with h(x) = x - 1 - log x >= 0,

    LL = sum n log q + sum n (c / q - 1) - sum n h(c / q).

If the middle sum is bounded over all models, one that is as likely as the fit has a bounded sum of h.
A bound of 0 leaves only c = q.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nbemcc.base.arrays import Floats, Ints, Mask, digits
from nbemcc.circuit.circuit import Builder, Circuit, summing
from nbemcc.circuit.likelihood import Likelihood
from nbemcc.optimise.program import Limits
from nbemcc.sharp.complete_records import best_factors, factor_pieces, outweighed
from nbemcc.sharp.observables import Observables, monomials, observables, piece_values
from nbemcc.sharp.setting import Setting

_PROVED = 2e-10
"""For each record, the slack in log-likelihood that counts as none."""
_OF_LIGHTEST = 2e-6
_ROUNDING = 2e-13
"""So that common records cannot hide the misfit of rare ones, it is cut to this share of the lightest weight,
down to what rounding leaves for each record."""
_VERTEX_SLACK = 5
"""A linear bound is taken at a corner, far from the fit, so it is allowed this many times that slack."""
_VERTEX_WORK = 5 * 10**7
_Groups = tuple[Ints, Ints, Floats, Floats]


@dataclass(frozen=True)
class Enclosure:
    """Where the observables, the pieces and the shares given as ranges lie in every model as likely as the fit."""

    values: Limits
    pieces: Limits
    shares: Limits


def enclosure(setting: Setting, part: Observables, fitted: Floats, concave: Mask) -> Enclosure | None:
    """None if the fitted values of these observables are proved to be the only best ones."""
    likelihood = setting.likelihood
    _, observable, weights, saturated = groups = _saturated(setting, part)
    log_likelihood = likelihood.contributions(setting.pieces(fitted[:, None]))[0][part.pieces].sum()
    slack = float(weights @ np.log(saturated) - log_likelihood)
    clusters = np.unique(likelihood.piece_cluster[part.pieces[~concave[part.pieces]]])
    if slack <= _no_slack(weights) or all(_best_among_mixtures(setting, fitted, c) for c in clusters):
        return None
    slack += _no_slack(weights)
    if (pieces := _piece_limits(setting, part, fitted, groups, slack)) is None:
        return None
    values = Limits(np.zeros(len(part)), np.ones(len(part)))

    def loss(value: Floats) -> Floats:
        return weights * (value / saturated - 1 - np.log(value / saturated))

    np.maximum.at(values.low, observable, _reach(loss, slack, saturated, 0.0))
    np.minimum.at(values.high, observable, _reach(loss, slack, saturated, 1.0))
    ranged = np.intersect1d(likelihood.ranged, part.pieces)
    kept, (low, high) = likelihood.weights[ranged], likelihood.shares[ranged].T

    def stretch(share: Floats) -> Floats:
        near = np.clip(share, low, high)
        lost = np.nan_to_num((1 - near) / near * np.log((1 - share) / (1 - near)))
        return -kept * (lost + np.log(share / near))

    return Enclosure(values, pieces, Limits(_reach(stretch, slack, low, 0.0), _reach(stretch, slack, high, 1.0)))


def _piece_limits(setting: Setting, part: Observables, fitted: Floats, groups: _Groups, slack: float) -> Limits | None:
    """Where the complete records confine the pieces. None if that proves the fitted values to be the only best."""
    whole, (group, observable, weights, saturated) = setting.likelihood, groups
    limits = Limits(np.zeros(len(part.pieces)), np.ones(len(part.pieces)))
    chosen = np.isin(np.arange(whole.clusters), whole.piece_cluster[part.pieces])
    if chosen[whole.piece_cluster].sum() != len(part.pieces) or np.isin(whole.ranged, part.pieces).any():
        return limits
    likelihood = whole.restricted(chosen)
    chances = setting.space.conditional(fitted[:, None])[chosen[whole.chance_cluster], 0]
    single = factor_pieces(likelihood.circuit)
    rows = likelihood.circuit.outputs[single]
    # The other groups are at most saturated, so the complete ones fall short by no more than the slack.
    complete = ~np.isin(group, group[(part.exponents @ ~single)[observable] > 0])
    counts = (part.exponents[observable[complete]].T @ weights[complete])[single]
    least = float(weights[complete] @ np.log(saturated[complete])) - slack
    factors = _factor_limits(likelihood, chances, summing(rows, len(likelihood.circuit.offsets)) @ counts, least)
    if outweighed(likelihood, chances, factors.high, _VERTEX_SLACK * _no_slack(weights)):
        return None
    limits.low[single], limits.high[single] = factors.low[rows], factors.high[rows]
    return limits


def _factor_limits(likelihood: Likelihood, chances: Floats, counts: Floats, least: float) -> Limits:
    """Where each factor F lies in the models with `counts @ log(F) >= least`."""
    best, rise = best_factors(likelihood, chances, counts)
    seen = counts > 0
    slack = float(counts[seen] @ np.log(best[seen])) + rise - least

    def loss(value: Floats) -> Floats:
        return counts[seen] * (value / best[seen] - 1 - np.log(value / best[seen]))

    limits = Limits(np.zeros(len(counts)), np.ones(len(counts)))
    limits.low[seen], limits.high[seen] = (_reach(loss, slack, best[seen], end) for end in (0.0, 1.0))
    return limits


def _no_slack(weights: Floats) -> float:
    return float(np.clip(_OF_LIGHTEST * weights.min(), _ROUNDING * weights.sum(), _PROVED * weights.sum()))


def _reach(loss: Callable[[Floats], Floats], slack: float, start: Floats, end: float) -> Floats:
    """By bisection, how far from `start` towards `end` a rising loss can stay within the slack."""
    near, far = start, np.full(len(start), end)
    with np.errstate(all="ignore"):
        for _ in range(60):
            middle = (near + far) / 2
            beyond = loss(middle) > slack
            near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
    return far


def _saturated(setting: Setting, part: Observables) -> _Groups:
    """Groups of disjoint events, with their observables, weights and frequencies. There the middle sum is at most 0."""
    compiled = setting.problem.compiled
    variables = {name for piece in part.pieces for name in compiled.piece_variables[piece]}
    cases, weights, group = compiled.disjoint_groups(variables)
    inside = part.of_case[cases] >= 0
    pairs, kind = np.unique(np.stack([group, part.of_case[cases]])[:, inside], axis=1, return_inverse=True)
    totals = np.bincount(kind.ravel(), weights[inside]).astype(float)
    return pairs[0], pairs[1], totals, totals / np.bincount(pairs[0], totals)[pairs[0]]


def _best_among_mixtures(setting: Setting, fitted: Floats, cluster: int) -> bool:
    """With q the fitted values, the middle sum is multilinear, so it is largest at a corner of the simplices.

    The corners of all but the largest family are listed. The sum is linear in that one.
    """
    whole, space = setting.likelihood, setting.space
    chosen = whole.piece_cluster == cluster
    if chosen[whole.ranged].any():
        return False
    part, likelihood = observables(setting, chosen), whole.restricted(np.arange(whole.clusters) == cluster)
    simplices = likelihood.simplices
    family = np.searchsorted([span.stop for *_, span in space.families()], space.simplices.starts, side="right")
    family = family[whole.simplex_cluster == cluster]
    linear = family == np.argmax(np.bincount(family, np.log(simplices.sizes)))
    corners = math.prod(simplices.sizes[~linear].tolist())
    width = likelihood.circuit.width + part.exponents.nnz
    if corners * width > _VERTEX_WORK:
        return False
    weights = part.weights / np.exp(part.exponents @ np.log(piece_values(setting, fitted)[part.pieces]))
    builder = Builder(likelihood.circuit.terms)
    total = builder.total(monomials(builder, part.exponents, likelihood.circuit.output_nodes)[0], weights)
    circuit = Circuit(builder.terms(), likelihood.circuit.inputs, np.array([total]))
    slab = max(1, 2**21 // width)
    for start in range(0, corners, slab):
        numbers = np.arange(start, min(start + slab, corners))
        chances = np.zeros((len(circuit.inputs), len(numbers)))
        chances[
            simplices.starts[~linear, None] + digits(numbers, simplices.sizes[~linear].tolist()), numbers - start
        ] = 1
        values = circuit.values(chances)
        gradient = circuit.gradient(circuit.adjoints(values, np.ones((1, len(numbers)))))
        most = values[circuit.outputs[0]] + simplices.maxima(gradient)[linear].sum(axis=0)
        if most.max() > part.weights.sum() + _VERTEX_SLACK * _no_slack(part.weights):
            return False
    return True
