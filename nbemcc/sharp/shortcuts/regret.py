"""Narrows backward induction by the regret of having to choose alike in all histories.

With V the induction's values, chances x have the regret R(h, x) = sum_v P_x(v | h) V(h, v) - V(h) >= 0 in a history h.
In any model the sum telescopes:

    mean reward = first value + sum over steps and histories of P(h) R(h, x).

A floor under each P(h) leaves one linear program for each step. It also confines the chances of any model whose
reward is below a goal. That raises the values and the floors, and the argument repeats. Where it stalls,
the range of one probability may be split in two.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.tolerances import proof
from nbemcc.optimise.polytope import Budget, OutOfBudgetError, Polytope
from nbemcc.sharp.shortcuts.choices import MOST_CELLS
from nbemcc.sharp.shortcuts.histories import Reward
from nbemcc.sharp.shortcuts.induction import Induction

_WORTH_REPEATING = 0.85
"""The rounds go on while each cuts the distance to the goal to this share."""


@dataclass(frozen=True)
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

    def least_outcomes(self, sign: float, budget: Budget) -> Floats:
        """Contexts by outcomes: the least of `sign` times the probability."""
        forms = sign * self.forms.reshape(-1, self.forms.shape[2])
        return (forms if self.allowed is None else self.allowed.least(forms, budget)).reshape(self.forms.shape[:2])

    def cut(self, form: Floats, ceiling: float) -> "_Step":
        return self if self.allowed is None else replace(self, allowed=self.allowed.cut(form, ceiling))


def regret_floor(induction: Induction, reward: Reward, goal: float, budget: Budget, split: bool) -> float:
    """A floor under the mean reward, which is at most `goal`. The part with the lowest floor is worked on first."""
    parts: list[tuple[float, list[_Step]]] = [(-np.inf, [])]
    with suppress(OutOfBudgetError):
        earned = induction.earned(reward)
        parts = [(-np.inf, list(_steps(induction, earned.axes)))]
        error = proof.STEP_ERROR * float(abs(earned.array).max()) * len(parts[0][1])
        while parts:
            parts.sort(key=lambda part: -part[0])
            before, steps = parts[-1]
            budget.spend(1)
            floor, steps, reaches = _round(steps, earned.array.ravel(), goal + error, budget)
            parts[-1] = floor, _ = max(before, floor - error), steps
            if floor >= goal:
                parts.pop()
            elif goal - floor > _WORTH_REPEATING * (goal - before):
                if not split:
                    break
                parts[-1:] = [(floor, half) for half in _halves(steps, reaches, budget)]
    return min((floor for floor, _ in parts), default=goal)


def _round(steps: list[_Step], values: Floats, goal: float, budget: Budget) -> tuple[float, list[_Step], list[Floats]]:
    """For the models whose reward is below the goal: a floor, the steps cut down to them, and floors under P(h)."""
    stages = []
    for step in steps:
        costs = np.empty((len(step.contexts), step.forms.shape[2]))
        for context, forms in enumerate(step.forms):
            own = step.contexts == context
            costs[own] = values[step.following[own]] @ forms
        values = costs[:, 0] if step.allowed is None else step.allowed.least(costs, budget)
        stages.append((step, costs, values))
    floor, reaches, regrets = float(values[0]), [np.ones(1)], []
    for step, costs, values in reversed(stages):
        weighted = reaches[-1] @ costs
        least = float((weighted if step.allowed is None else step.allowed.least(weighted[None], budget))[0])
        floor += least - float(reaches[-1] @ values)
        regrets.append((weighted, least))
        flows = reaches[-1][:, None] * np.maximum(step.least_outcomes(1.0, budget)[step.contexts], 0)
        reaches.append(np.bincount(step.following.ravel(), flows.ravel(), step.size).astype(float))
    cut = [step.cut(form, least + goal - floor) for step, (form, least) in zip(steps, regrets[::-1], strict=True)]
    return floor, cut, reaches[-2::-1]


def _halves(steps: list[_Step], reaches: list[Floats], budget: Budget) -> list[list[_Step]]:
    """Split the range of the outcome that leaves the most probability unplaced."""
    best = 0.0, 0, np.zeros(0), 0.0
    for place, (step, reach) in enumerate(zip(steps, reaches, strict=True)):
        low, high = step.least_outcomes(1.0, budget), -step.least_outcomes(-1.0, budget)
        unplaced = np.bincount(step.contexts, reach, len(low))[:, None] * (high - low)
        outcome = np.unravel_index(unplaced.argmax(), unplaced.shape)
        if unplaced[outcome] > best[0]:
            best = unplaced[outcome], place, step.forms[outcome], (low[outcome] + high[outcome]) / 2
    most, place, form, middle = best
    if most < proof.STEP_ERROR:
        raise OutOfBudgetError
    return [[*steps[:place], steps[place].cut(sign * form, sign * middle), *steps[place + 1 :]] for sign in (1, -1)]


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
        if source is not None and any(nodes[step[0]].source == source for step in waiting):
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
