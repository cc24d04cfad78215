"""Backward induction over the worlds of a query.

Take the variables in causal order, each with its values in all worlds. Let each exogenous variable choose its
chances after all that came earlier is seen. With h that history and v the variable's values,

    value(h) = min over the chances of sum_v P(v | h) value(h, v).

A model is the special case that chooses alike whatever it sees, so the first value is at most its mean reward.
A value has an axis for each node that later steps read. Variables that share a hidden cause choose together, at the
first of them, and until then the value has an axis for that cause's chances too.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.tolerances import proof
from nbemcc.compiler.network import Network
from nbemcc.language.evaluation import Column, holds
from nbemcc.language.expressions import Expression, references
from nbemcc.model.graphs import ancestors
from nbemcc.optimise.polytope import Budget, OutOfBudgetError
from nbemcc.sharp.shortcuts.choices import MOST_CELLS, Choices

Reward = Sequence[tuple[float, tuple[Expression, ...]]]
"""Weights, each earned where all its conditions hold."""

_MOST_AXES = 30
"""NumPy indexes by at most 32 arrays."""


@dataclass(frozen=True)
class _Value:
    axes: list[int]
    """The node of each axis. The chances of a hidden cause stand under the complement, ~n, of its first node."""
    array: Floats


class Induction:
    """Proves floors under mean rewards. Raises `OutOfBudgetError` where that would take too much."""

    def __init__(self, choices: Choices) -> None:
        self._choices, self._network = choices, Network(choices.model)
        self._chance_counts: dict[int, int] = {}

    def least(self, reward: Reward, order: int, budget: Budget) -> float:
        """Each number `order` takes the variables in another causal order."""
        value = self._earned(reward)
        nodes, scale = self._network.nodes, float(abs(value.array).max())
        steps = self._steps(value.axes, order)
        drawn: dict[str | None, list[int]] = {}
        for node in (node for step in steps for node in step):
            drawn.setdefault(nodes[node].source, []).append(node)
        for step in steps:
            budget.spend()
            source = nodes[step[0]].source
            if source is None:
                value = self._substituted(value, step)
            elif source in self._choices.model.exogenous:
                value = self._chosen(value, source, step[0], budget)
            elif len(self._choices.model.canonical_groups[source]) == 1:
                value = self._coupled(value, source, step, budget)
            else:
                value = self._confounded(value, source, step, drawn[source], budget)
        return float(value.array) - proof.STEP_ERROR * scale * len(steps)

    def _steps(self, read: list[int], order: int) -> list[list[int]]:
        """The copies of each variable, the last first. A declared exogenous variable chooses as late as it can."""
        network, random = self._network, np.random.default_rng(order)
        copies: dict[tuple[str, str | None], list[int]] = {}
        for node in sorted(ancestors(network.parents, read).difference(network.settings)):
            copies.setdefault((network.nodes[node].variable.name, network.nodes[node].source), []).append(node)
        waiting, steps, frontier = list(copies.values()), [], set(read)
        while waiting:
            needed = self._parents(node for step in waiting for node in step)
            ready = [step for step in waiting if needed.isdisjoint(step)]
            if not ready:
                # One variable is set to the value of a later one, so the worlds have no common order.
                raise OutOfBudgetError
            exogenous = [step for step in ready if network.nodes[step[0]].variable.name not in network.model.parents]
            if exogenous:
                step = exogenous[0]
            elif order:
                step = ready[random.integers(len(ready))]
            else:
                step = min(ready, key=lambda step: len((frontier | self._parents(step)).difference(step)))
            frontier = (frontier | self._parents(step)).difference(step)
            waiting.remove(step)
            steps.append(step)
        return steps

    def _parents(self, nodes: Iterable[int]) -> set[int]:
        return {parent for node in nodes for parent in self._network.parents[node]}.difference(self._network.settings)

    def _shape(self, axes: Iterable[int]) -> list[int]:
        return [self._chance_counts[axis] if axis < 0 else len(self._network.nodes[axis].variable) for axis in axes]

    def _grid(self, axes: list[int]) -> dict[int, Ints]:
        """The states of these axes, as arrays that broadcast against each other, and of the nodes that are set."""
        shape = self._shape(axes)
        if math.prod(shape) > MOST_CELLS or len(axes) > _MOST_AXES:
            raise OutOfBudgetError
        settings = {node: np.array(state) for node, state in self._network.settings.items()}
        return settings | dict(zip(axes, np.indices(shape, sparse=True), strict=True))

    def _entries(self, node: int, grid: dict[int, Ints]) -> Ints:
        entries = np.array(0)
        for parent in self._network.parents[node]:
            entries = entries * len(self._network.nodes[parent].variable) + grid[parent]
        return entries

    def _spread(self, array: np.ndarray, axes: list[int]) -> np.ndarray:
        return np.broadcast_to(array, self._shape(axes))

    def _along(self, value: _Value, axes: list[int]) -> Floats:
        """The value with these axes, which include its own."""
        grid = self._grid(axes)
        return self._spread(value.array[tuple(grid[axis] for axis in value.axes)], axes)

    def _earned(self, reward: Reward) -> _Value:
        network = self._network
        nodes = {ref: network.node(ref) for _, event in reward for part in event for ref in references(part)}
        axes = sorted(set(nodes.values()).difference(network.settings))
        grid, total = self._grid(axes), np.zeros(math.prod(self._shape(axes)))
        columns = {r: Column(network.nodes[n].variable, self._spread(grid[n], axes).ravel()) for r, n in nodes.items()}
        for weight, event in reward:
            total += weight * math.prod(holds(part, columns) * 1.0 for part in event)
        return _Value(axes, total.reshape(self._shape(axes)))

    def _substituted(self, value: _Value, copies: list[int]) -> _Value:
        """An explicit equation leaves nothing to choose."""
        axes = sorted({*value.axes, *self._parents(copies)}.difference(copies))
        grid = self._grid(axes)
        for node in copies:
            table = self._network.nodes[node].table
            assert table is not None
            grid[node] = table[self._entries(node, grid)]
        return _Value(axes, self._spread(value.array[tuple(grid[axis] for axis in value.axes)], axes))

    def _chosen(self, value: _Value, source: str, axis: int, budget: Budget) -> _Value:
        """For each history, the best chances along one axis."""
        axes = [other for other in value.axes if other != axis]
        costs = np.moveaxis(value.array, value.axes.index(axis), -1).reshape(-1, *self._shape([axis]))
        return _Value(axes, self._choices.chances(source).least(costs, budget).reshape(self._shape(axes)))

    def _coupled(self, value: _Value, source: str, copies: list[int], budget: Budget) -> _Value:
        """For each history, the best coupling of an unconfounded variable's responses."""
        parents, name = sorted(self._parents(copies)), self._network.nodes[copies[0]].variable.name
        axes = parents + [axis for axis in value.axes if axis not in {*parents, *copies}]
        costs = self._along(value, axes + copies)
        costs = costs.reshape(math.prod(self._shape(parents)), -1, math.prod(self._shape(copies)))
        grid = self._grid(parents)
        entries = np.array([self._spread(self._entries(node, grid), parents).ravel() for node in copies]).T.tolist()
        least = [
            self._choices.couplings(source, name, tuple(own), budget).least(rows, budget)
            for own, rows in zip(entries, costs, strict=True)
        ]
        return _Value(axes, np.reshape(least, self._shape(axes)))

    def _confounded(self, value: _Value, source: str, copies: list[int], group: list[int], budget: Budget) -> _Value:
        """A group's last member brings in the joint responses of all, and its first chooses their chances."""
        chances = ~group[-1]
        if group[0] in copies:
            value = self._weighted(value, source, copies, group)
        elif chances in value.axes:
            axes = [axis for axis in value.axes if axis not in copies]
            value = _Value(axes, self._along(value, copies + axes).sum(axis=tuple(range(len(copies)))))
        if chances not in value.axes:
            # With no joint responses to hold it, the variable takes whichever values are worst.
            places = tuple(place for place, axis in enumerate(value.axes) if axis in copies)
            axes = sorted({*value.axes, *self._parents(copies)}.difference(copies))
            worst = _Value([axis for axis in value.axes if axis not in copies], value.array.min(axis=places))
            return _Value(axes, self._along(worst, axes))
        return self._chosen(value, source, chances, budget) if group[-1] in copies else value

    def _weighted(self, value: _Value, source: str, copies: list[int], group: list[int]) -> _Value:
        """The mean over the copies, as a linear form in the group's chances. Unchanged if those cannot be read."""
        scope = sorted({*group, *self._parents(group)})
        grid, members = self._grid(scope), [self._network.nodes[node].variable.name for node in group]
        entries = np.array([self._spread(self._entries(node, grid), scope).ravel() for node in group])
        states = np.array([self._spread(grid[node], scope).ravel() for node in group])
        if (forms := self._choices.forms(source, members, entries, states)) is None:
            return value
        chances = ~group[-1]
        self._chance_counts[chances] = forms.shape[1]
        axes = sorted({*value.axes, *scope, chances}.difference(copies))
        self._grid(axes)
        label = {axis: place for place, axis in enumerate(axes + copies)}
        own, weights = [label[axis] for axis in value.axes], [label[axis] for axis in (*scope, chances)]
        forms = forms.reshape(self._shape([*scope, chances]))
        return _Value(axes, np.einsum(value.array, own, forms, weights, list(range(len(axes))), optimize=True))
