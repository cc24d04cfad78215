"""Makes runs differ, so that together they span the best-fitting models whatever the query.

Three things vary: where EM starts, which vertex of the ridge a run then slides to, and how its strata
are coupled. Each run has one leaning for all variables, since a query's ends need them extreme together.
"""

import numpy as np

from nbemcc.base.arrays import Floats, Ints, digits
from nbemcc.compiler.layout import Family, Space
from nbemcc.fitting.mechanism import Mechanism
from nbemcc.model.scm import SCM

# These tune how soon the runs reach the ends of an interval. No choice of them makes a run fit worse.
_EXTREME_SHARE = 0.85
"""Most runs go to a vertex, since that is where a query's ends lie."""
_DISCORDANCE_DRAW = -1.2, 4.8
"""A uniform draw, cut to [0, 1], so that a fifth of the runs never seek discordance and nearly two thirds always do."""
_NOISE_LEVELS, _NOISE_CHANCES = (0.02, 0.3, 1.5), (0.5, 0.3, 0.2)
"""How far a run's costs stray from its leaning. Common queries need little, and unusual ones much."""
_NOISY = 0.1
"""Above this level, a run also orders its types at random."""
_LEVEL_NOISE, _TYPE_NOISE, _RANK_NOISE = 0.2, 0.03, 0.01
"""Small random terms that break ties: in the costs of states, in those of types, and in the order of types."""
_LEAST_LEANING = 0.5
"""Each probe weighs between this and 1, so that runs differ in which they favour."""
_JITTER = 0.1
"""Breaks the symmetry of starts at vertices, from which EM can end on a saddle."""
_AT_VERTEX = 4
_EXTREME_SPARSITIES, _OTHER_SPARSITIES = (1.5, *[_AT_VERTEX] * 7), (0, 0, 1, 2)
_TOTAL_CONCENTRATION, _SPARSITY_BASE = 4, 3
"""A sparsity of 0 is the flat Dirichlet. Any other has a total concentration of 4 / 3 ** sparsity."""
_FEW_TYPES = 4
"""With no more types, the sparsest starts are put right on a vertex."""
_MOST_CHANGES = 0.45
"""The greatest chance that a parent changes a vertex. An effect is largest where other parents change nothing."""
_START_FLOOR = 1e-5
"""The mass spread over all types of a start, since EM never revives a chance of 0."""
_IGNORE_CHANCES = 0.0, 0.5, 0.8
"""The chance that a start is the same whatever one parent's state. Some ends need strata to agree."""


class RandomChoices:
    """The random choices of one batch of runs."""

    def __init__(self, model: SCM, space: Space, generator: np.random.Generator, runs: int) -> None:
        self._model, self._space, self._random, self._runs = model, space, generator, runs
        self.extreme = generator.random(runs) < _EXTREME_SHARE
        """The runs that are pushed to a vertex. The others stay where EM leaves them."""
        # The chance that a change of one parent changes a child as often as it can, not as seldom.
        self._discordance = np.clip(generator.uniform(*_DISCORDANCE_DRAW, runs), 0, 1)
        self._noise = generator.choice(_NOISE_LEVELS, runs, p=_NOISE_CHANCES)
        self._sparsity = np.where(
            self.extreme, generator.choice(_EXTREME_SPARSITIES, runs), generator.choice(_OTHER_SPARSITIES, runs)
        )
        self._ignore_parent = generator.choice(_IGNORE_CHANCES, runs)
        # The first run is flat and stays put, so that some run gives a chance to all that can happen.
        self.extreme[0], self._sparsity[0] = False, 0.0

    def starts(self) -> Floats:
        """Dirichlet draws of shape (chances, runs), from flat to nearly a vertex. Strata may share their draws."""
        starts = np.empty((self._space.size, self._runs))
        for _, family, span in self._space.families():
            shape = family.rows, family.count, self._runs
            concentration = np.where(
                self._sparsity, _TOTAL_CONCENTRATION / family.count / _SPARSITY_BASE**self._sparsity, 1.0
            )
            # A gamma draw through its logarithm, which does not underflow.
            logs = np.log(self._random.gamma(concentration + 1, size=shape))
            logs -= self._random.exponential(size=shape) / concentration
            logs = np.take_along_axis(logs, self._twin_rows(family)[:, None, :], axis=0)
            if family.count <= _FEW_TYPES:
                logs = np.where(self._sparsity == _AT_VERTEX, self._vertices(family), logs)
            draws = np.exp(logs - logs.max(axis=1, keepdims=True))
            starts[span] = (draws + _START_FLOOR / family.count).reshape(-1, self._runs)
        return self._space.simplices.normalised(starts * self._random.uniform(1 - _JITTER, 1 + _JITTER, starts.shape))

    def _index_states(self, family: Family) -> list[tuple[Ints, int]]:
        """For each thing that tells a family's rows apart, its state in each row and its number of states."""
        sizes = self._model.sizes(family.index)
        columns = [
            *digits(np.repeat(family.strata, family.copies), sizes),
            np.arange(family.rows) % family.copies,
        ]
        return list(zip(columns, [*sizes, family.copies], strict=True))

    def _vertices(self, family: Family) -> Floats:
        """Logarithms that put each row on one type, which some parents change and the others leave."""
        chosen = np.tile(self._random.integers(family.count, size=self._runs), (family.rows, 1))
        changes = np.minimum(self._discordance, _MOST_CHANGES)
        for states, _ in self._index_states(family):
            chosen += states[:, None] * (self._random.random(self._runs) < changes)
        return np.where(chosen[:, None] % family.count == np.arange(family.count)[:, None], 0.0, -np.inf)

    def _twin_rows(self, family: Family) -> Ints:
        """By row and run, the row that differs only in the parents that this run ignores."""
        twins = np.zeros((family.rows, self._runs), dtype=int)
        for states, size in self._index_states(family):
            twins = twins * size + states[:, None] * (self._random.random(self._runs) >= self._ignore_parent)
        return twins % family.rows

    def costs(self, mechanism: Mechanism, family: Family) -> Floats:
        """What a run minimises as it slides: mostly, how often parents change their children."""
        random, probes = self._random, (len(mechanism.rises), self._runs)
        leaning = np.where(random.random(probes) < self._discordance, -1.0, 1.0) * random.uniform(
            _LEAST_LEANING, 1, probes
        )
        costs = mechanism.rises.T @ (leaning + self._noise * random.normal(size=probes))
        costs += mechanism.falls.T @ (leaning + self._noise * random.normal(size=probes))
        costs += mechanism.levels.T @ (
            _LEVEL_NOISE * self._noise * random.normal(size=(len(mechanism.levels), self._runs))
        )
        return np.tile(costs, (family.rows, 1)) + _TYPE_NOISE * self._noise * random.normal(
            size=(family.size, self._runs)
        )

    def offsets(self, mechanism: Mechanism, family: Family, chances: Floats) -> Floats:
        """Lay each stratum's types in the order of one member's state, reversed by some parents."""
        random, runs = self._random, self._runs
        shape = family.rows, family.count, runs
        if family.rows == 1:
            return np.cumsum(chances, axis=0) - chances
        ranking = mechanism.levels[random.integers(len(mechanism.levels), size=runs)].T
        ranking = ranking + _RANK_NOISE * random.random(ranking.shape)
        direction, rotation = np.ones((family.rows, runs)), np.zeros((family.rows, runs))
        random_ranking = np.zeros(shape)
        for states, size in self._index_states(family)[:-1]:
            signs = np.where(random.random((size, runs)) < 0.5, -1, 1)
            signs[:2] = np.array([[1], [-1]])[:size]
            direction *= np.where(random.random(runs) < self._discordance, signs[states], 1)
            rotation += random.random((size, runs))[states]
            random_ranking += random.normal(size=(size, family.count, runs))[states]
        at_random = (self._noise > _NOISY) & (family.count > 2)
        order = np.argsort(np.where(at_random, random_ranking, direction[:, None] * ranking), axis=1)
        ordered = np.take_along_axis(chances.reshape(shape), order, axis=1)
        offsets = np.empty(shape)
        np.put_along_axis(offsets, order, np.cumsum(ordered, axis=1) - ordered, axis=1)
        return (offsets + np.where(self.extreme, 0.0, rotation)[:, None]).reshape(-1, runs) % 1.0
