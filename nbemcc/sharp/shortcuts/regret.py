"""Narrows backward induction by the regret of having to choose alike in all histories.

With V the induction's values, chances x have the regret R(h, x) = sum_v P_x(v | h) V(h, v) - V(h) >= 0 in a history h.
In any model the sum telescopes:

    mean reward = first value + sum over steps and histories of P(h) R(h, x).

A floor under each P(h) leaves one linear program for each step. It also confines the chances of any model whose
reward is below a goal. That raises the values and the floors, and the argument repeats.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.tolerances import proof
from nbemcc.optimise.polytope import Budget, OutOfBudgetError, Polytope
from nbemcc.sharp.shortcuts.choices import MOST_CELLS
from nbemcc.sharp.shortcuts.histories import Reward
from nbemcc.sharp.shortcuts.induction import Induction

_WORTH_REPEATING = 0.97
"""The rounds go on while each cuts the distance to the goal to this share."""


@dataclass
class _Step:
    """One exogenous variable's choice, with the equations that follow from it."""

    contexts: Ints
    """For each history, the row of `forms` that it reads."""
    following: Ints
    """Histories by outcomes: the next history."""
    size: int
    """The number of next histories."""
    forms: Floats
    """Contexts by outcomes by chances: the probability of each outcome, as a linear form."""
    allowed: Polytope | None
    """None where there is nothing to choose, and so one outcome."""


def regret_floor(induction: Induction, reward: Reward, goal: float, budget: Budget) -> float:
    """A floor under the mean reward, which is at most `goal`."""
    floor = -np.inf
    with suppress(OutOfBudgetError):
        earned = induction.earned(reward)
        steps = list(_steps(induction, earned.axes))
        error = proof.STEP_ERROR * float(abs(earned.array).max()) * len(steps)
        while floor < goal:
            before = goal - floor
            floor = max(floor, min(_round(steps, earned.array.ravel(), goal + error, budget) - error, goal))
            if goal - floor > _WORTH_REPEATING * before:
                break
    return floor


def _round(steps: list[_Step], values: Floats, goal: float, budget: Budget) -> float:
    """A floor for the models whose reward is below the goal. Cuts each step's choices down to theirs."""
    stages = []
    for step in steps:
        costs = np.empty((len(step.contexts), step.forms.shape[2]))
        for context, forms in enumerate(step.forms):
            own = step.contexts == context
            costs[own] = values[step.following[own]] @ forms
        values = costs[:, 0] if step.allowed is None else step.allowed.least(costs, budget)
        stages.append((step, costs, values))
    floor, reach, regrets = float(values[0]), np.ones(1), []
    for step, costs, values in reversed(stages):
        rarest = np.ones(step.forms.shape[:2])
        if step.allowed is not None:
            weighted = reach @ costs
            least = float(step.allowed.least(weighted[None], budget)[0])
            floor += least - reach @ values
            regrets.append((step, step.allowed, weighted, least))
            rarest = step.allowed.least(step.forms.reshape(rarest.size, -1), budget).reshape(rarest.shape)
        flows = reach[:, None] * np.maximum(rarest[step.contexts], 0)
        reach = np.bincount(step.following.ravel(), flows.ravel(), step.size)
    for step, allowed, weighted, least in regrets:
        step.allowed = allowed.cut(weighted, least + goal - floor)
    return floor


def _steps(induction: Induction, axes: list[int]) -> Iterator[_Step]:
    """The last first. A declared exogenous variable with one child is drawn with it, so it needs no axis."""
    nodes, model, choices = induction.network.nodes, induction.choices.model, induction.choices
    waiting = induction.steps(axes, 0)
    while waiting:
        copies = waiting.pop(0)
        source, hidden = nodes[copies[0]].source, []
        if source is None and waiting and nodes[waiting[0][0]].source in model.exogenous and waiting[0][0] not in axes:
            hidden = waiting.pop(0)
            source = nodes[hidden[0]].source
        if source is not None and len(model.canonical_groups.get(source, ())) > 1:
            raise OutOfBudgetError
        parents = sorted(induction.parents(copies).difference(hidden))
        before = sorted({*axes, *parents}.difference(copies))
        outcomes = [] if source is None else copies
        grid = induction.grid(before + outcomes)
        for node in copies if source is None else ():
            grid[node] = induction.looked_up(node, grid)
        histories = math.prod(induction.shape(before))
        following = induction.spread(induction.numbers(axes, grid), before + outcomes).reshape(histories, -1)
        size = math.prod(induction.shape(axes))
        if source is None:
            yield _Step(np.zeros(histories, dtype=int), following, size, np.ones((1, 1, 1)), None)
        else:
            contexts = induction.spread(induction.numbers(parents, induction.grid(before)), before).ravel()
            forms = _forms(induction, source, parents, copies, hidden)
            if histories * forms.shape[2] > MOST_CELLS:
                raise OutOfBudgetError
            yield _Step(contexts, following, size, forms, choices.chances(source))
        axes = before


def _forms(induction: Induction, source: str, parents: list[int], copies: list[int], hidden: list[int]) -> Floats:
    scope = parents + copies + hidden
    grid, shape = induction.grid(scope), [math.prod(induction.shape(axes)) for axes in (parents, copies)]
    if hidden:
        agree = math.prod(induction.looked_up(node, grid) == grid[node] for node in copies)
        return induction.spread(agree * np.ones(()), scope).reshape(*shape, -1)
    if (forms := induction.joint_responses(source, copies, scope)) is None:
        raise OutOfBudgetError
    return forms.reshape(*shape, -1)
