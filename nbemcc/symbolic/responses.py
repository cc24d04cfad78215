"""What each joint response type makes of the variables, in any world. Formulas and cross-fitting both build on it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from nbemcc.base.arrays import Ints, Mask
from nbemcc.language.evaluation import Column, holds, translated
from nbemcc.language.expressions import Expression, Ref, references
from nbemcc.model.responses import Types
from nbemcc.model.scm import SCM

Known = Mapping[str, Ints | int]
"""The states of the variables that do not respond. Arrays of shape (cases, 1) give results by case and type."""


class Responses:
    def __init__(self, model: SCM, parents: Mapping[str, Sequence[str]], types: Types) -> None:
        """`types` has each variable's state by type, and by configuration of these `parents`."""
        self.model, self._parents, self._types = model, parents, types
        self.count = max(map(len, types.values()), default=1)

    def states(self, name: str, known: dict[str, Ints | int]) -> Ints:
        """A variable's state in each type. `known` holds the settings and the inputs, and gains what is computed."""
        if name not in known:
            known[name] = self._response(name, known)
        return known[name] + np.zeros(self.count, dtype=np.intp)

    def _response(self, name: str, known: dict[str, Ints | int]) -> Ints | int:
        return self._types[name][np.arange(self.count), self.configuration(self._parents[name], known)]

    def configuration(self, names: Sequence[str], known: dict[str, Ints | int]) -> Ints:
        """The number of these variables' states, the last varying fastest."""
        number = np.zeros(self.count, dtype=np.intp)
        for name in names:
            number = number * len(self.model.variables[name]) + self.states(name, known)
        return number

    def meeting(self, conditions: Iterable[Expression], inputs: Known) -> Mask:
        """The types in which all the conditions hold, when the inputs have these states."""
        met = np.ones(np.broadcast_shapes(self.count, *map(np.shape, inputs.values())), dtype=bool)
        for condition in conditions:
            met &= holds(condition, {ref: self._column(ref, inputs) for ref in references(condition)})
        return met

    def _column(self, ref: Ref, inputs: Known) -> Column:
        known = dict(inputs)
        for name, value in ref.world:
            variable = self.model.variables[name]
            if isinstance(value, Ref):
                known[name] = translated(self._column(value, inputs), variable)
            else:
                known[name] = variable.states.index(value.label)
        return Column(self.model.variables[ref.name], self.states(ref.name, known))
