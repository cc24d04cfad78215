"""Makes runs differ, so that together they span the best-fitting models whatever the query.

Three things vary: where EM starts, which corner of the ridge a run then slides to, and how its strata
are coupled. Each run has one leaning for all variables, since a query's ends need them extreme together.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from nbemcc.base.arrays import Floats, Ints, configuration_numbers, configurations, digits
from nbemcc.compiler.layout import Family, Space
from nbemcc.model.responses import tables_by_state
from nbemcc.model.scm import SCM

_SETTINGS = 32
_PROBES = 64
_FEW_TYPES = 4


class Mechanism:
    """What each type of a family makes its members do, in a spread of settings of their other parents."""

    def __init__(self, model: SCM, source: str, family: Family) -> None:
        self._model = model
        self._count = family.count
        self._tables: Mapping[str, tuple[Sequence[str], Ints]] = (
            tables_by_state(model, source)
            if source in model.exogenous
            else {member: (family.listed[member], table) for member, table in family.types.items()}
        )
        self._members = [name for name in model.endogenous if name in self._tables]
        inputs = list(dict.fromkeys(parent for member in self._members for parent in self._tables[member][0]))
        outside = [name for name in inputs if name not in self._tables]
        sizes, generator = model.sizes(outside), np.random.default_rng(0)
        few = math.prod(sizes) <= _SETTINGS
        grid = configurations(sizes) if few else generator.integers(0, sizes, (_SETTINGS, len(sizes))).T
        self._settings = {name: states[:, None] for name, states in zip(outside, grid, strict=True)}
        natural = self._simulate({})
        self.levels = self._rows([natural[member] for member in self._members])
        """By member and type, the mean position of the member's state."""
        rises: list[Ints] = []
        falls: list[Ints] = []
        for cause in inputs:
            states = len(model.variables[cause])
            for low, high in [(a, b) for a in range(min(states, 3)) for b in range(a + 1, min(states, 4))]:
                if len(rises) < _PROBES:
                    before, after = self._simulate({cause: low}), self._simulate({cause: high})
                    moved = [m for m in self._members if m != cause and np.any(before[m] != after[m])]
                    rises += [after[member] > before[member] for member in moved]
                    falls += [after[member] < before[member] for member in moved]
        self.rises, self.falls = self._rows(rises), self._rows(falls)
        """By probe and type, how often changing one parent raises, or lowers, one member."""

    def _rows(self, outcomes: list[Ints]) -> Floats:
        return np.array([outcome.mean(axis=0) for outcome in outcomes]).reshape(len(outcomes), self._count)

    def _simulate(self, do: dict[str, int]) -> dict[str, Ints]:
        states = self._settings | {name: np.array([[state]]) for name, state in do.items()}
        for member in self._members:
            if member not in do:
                inputs, table = self._tables[member]
                entries = configuration_numbers([states[p] for p in inputs], self._model.sizes(inputs), 1)
                states[member] = table[np.arange(self._count)[None, :], entries]
        return states


class Variety:
    """The random choices of one batch of runs."""

    def __init__(self, model: SCM, space: Space, generator: np.random.Generator, runs: int) -> None:
        self._model, self._space, self._random, self._runs = model, space, generator, runs
        self.extreme = generator.random(runs) < 0.7
        """The runs that are pushed to a corner. The others stay where EM leaves them."""
        # The chance that a change of one parent changes a child as often as it can, not as seldom.
        self._contrary = np.clip(generator.uniform(-0.7, 2.0, runs), 0, 1)
        self._noise = generator.choice([0.02, 0.3, 1.5], runs, p=[0.5, 0.3, 0.2])
        self._sparsity = np.where(self.extreme, *(generator.choice(s, runs) for s in ([1.5, 4, 4, 4], [0, 0, 1, 2])))
        self._alike = generator.choice([0.0, 0.5, 0.8], runs)
        # The first run is flat and stays put, so that some run gives a chance to all that can happen.
        self.extreme[0], self._sparsity[0] = False, 0.0

    def starts(self) -> Floats:
        """Dirichlet draws, from flat to nearly a corner. In some runs, strata share their draws."""
        starts = np.empty((self._space.size, self._runs))
        for _, family, span in self._space.families():
            shape = family.rows, family.count, self._runs
            concentration = np.where(self._sparsity, 4 / family.count / 3**self._sparsity, 1.0)
            # A gamma draw through its logarithm, which does not underflow.
            logs = np.log(self._random.gamma(concentration + 1, size=shape))
            logs -= self._random.exponential(size=shape) / concentration
            logs = np.take_along_axis(logs, self._twin_rows(family)[:, None, :], axis=0)
            if family.count <= _FEW_TYPES:
                logs = np.where(self._sparsity == 4, self._corners(family), logs)
            draws = np.exp(logs - logs.max(axis=1, keepdims=True))
            starts[span] = (draws + 1e-5 / family.count).reshape(-1, self._runs)
        return self._space.simplices.normalised(starts)

    def _index_states(self, family: Family) -> list[tuple[Ints, int]]:
        """For each thing that tells a family's rows apart, its state in each row and its number of states."""
        sizes = self._model.sizes(family.index)
        columns = [
            *digits(np.repeat(family.strata, family.copies), sizes),
            np.arange(family.rows) % family.copies,
        ]
        return list(zip(columns, [*sizes, family.copies], strict=True))

    def _corners(self, family: Family) -> Floats:
        """Logarithms that put each row on one type, which some parents change and the others leave."""
        chosen = np.tile(self._random.integers(family.count, size=self._runs), (family.rows, 1))
        for states, _ in self._index_states(family):
            chosen += states[:, None] * (self._random.random(self._runs) < self._contrary)
        return np.where(chosen[:, None] % family.count == np.arange(family.count)[:, None], 0.0, -np.inf)

    def _twin_rows(self, family: Family) -> Ints:
        """By row and run, the row that differs only in the parents that this run ignores."""
        twins = np.zeros((family.rows, self._runs), dtype=int)
        for states, size in self._index_states(family):
            twins = twins * size + states[:, None] * (self._random.random(self._runs) >= self._alike)
        return twins % family.rows

    def costs(self, mechanism: Mechanism, family: Family) -> Floats:
        """What a run minimises as it slides: mostly, how often parents change their children."""
        random, probes = self._random, (len(mechanism.rises), self._runs)
        lean = np.where(random.random(probes) < self._contrary, -1.0, 1.0) * random.uniform(0.5, 1, probes)
        costs = mechanism.rises.T @ (lean + self._noise * random.normal(size=probes))
        costs += mechanism.falls.T @ (lean + self._noise * random.normal(size=probes))
        costs += mechanism.levels.T @ (0.2 * self._noise * random.normal(size=(len(mechanism.levels), self._runs)))
        return np.tile(costs, (family.rows, 1)) + 0.03 * self._noise * random.normal(size=(family.size, self._runs))

    def offsets(self, mechanism: Mechanism, family: Family, chances: Floats) -> Floats:
        """Lay each stratum's types in the order of one member's state, reversed by some parents."""
        random, runs = self._random, self._runs
        shape = family.rows, family.count, runs
        if family.rows == 1:
            return np.cumsum(chances, axis=0) - chances
        ranking = mechanism.levels[random.integers(len(mechanism.levels), size=runs)].T
        ranking = ranking + 0.01 * random.random(ranking.shape)
        direction, turn = np.ones((family.rows, runs)), np.zeros((family.rows, runs))
        jumble = np.zeros(shape)
        for states, size in self._index_states(family)[:-1]:
            signs = np.where(random.random((size, runs)) < 0.5, -1, 1)
            signs[:2] = np.array([[1], [-1]])[:size]
            direction *= np.where(random.random(runs) < self._contrary, signs[states], 1)
            turn += random.random((size, runs))[states]
            jumble += random.normal(size=(size, family.count, runs))[states]
        jumbled = (self._noise > 0.1) & (family.count > 2)
        order = np.argsort(np.where(jumbled, jumble, direction[:, None] * ranking), axis=1)
        ordered = np.take_along_axis(chances.reshape(shape), order, axis=1)
        offsets = np.empty(shape)
        np.put_along_axis(offsets, order, np.cumsum(ordered, axis=1) - ordered, axis=1)
        return (offsets + np.where(self.extreme, 0.0, turn)[:, None]).reshape(-1, runs) % 1.0
