"""Sums up what response types do, so that runs can be steered towards unlike ones."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from nbemcc.base.arrays import Floats, Ints, configuration_numbers, configurations
from nbemcc.compiler.layout import Family
from nbemcc.model.responses import tables_by_state
from nbemcc.model.scm import SCM

_SETTINGS, _PROBES = 32, 64
"""Budgets of parents' configurations and of changes to one parent. A sample is enough to steer by."""
_PROBED_STATES = 4
"""Only changes among a parent's first states are probed, so that one parent does not use up the budget."""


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
            for low, high in combinations(range(min(states, _PROBED_STATES)), 2):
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
