"""The derivative of each output of a circuit by each input, by the chain rule from the features upwards.

For a row defined as sum_t weight_t * left_t * right_t, each term gives weight * partner * (the operand's derivative),
once for each operand. Which entries meet is the same at every point, so that is worked out once.
"""

from collections.abc import Sequence

import numpy as np

from nbemcc.base.arrays import Floats, Ints
from nbemcc.circuit.entries import Entries, places
from nbemcc.circuit.level import Level


class Jacobian:
    def __init__(self, features: Entries, levels: Sequence[Level], outputs: Ints) -> None:
        self._features, pattern = features.value, features
        self._steps: list[tuple[slice, Ints, Ints, Floats, Ints]] = []
        for level in levels:
            half, source = pattern.of_rows(level.operands)
            terms, width = level.halves[half], pattern.shape[1]
            row, column, place = places(level.out[terms], pattern.column[source], width)
            span = slice(len(pattern.row), len(pattern.row) + len(row))
            self._steps.append((span, source, level.partners[half], level.weight[terms], place))
            pattern = Entries.stacked([pattern, Entries((level.height, width), row, column, np.ones(len(row)))])
        self._count, self._shape = len(pattern.row), (len(outputs), pattern.shape[1])
        self._row, self._entry = pattern.of_rows(outputs)
        self._column = pattern.column[self._entry]

    def __call__(self, values: Floats) -> Entries:
        """Outputs by inputs, where the circuit's rows have these values."""
        slopes = np.empty(self._count)
        slopes[: len(self._features)] = self._features
        for span, source, partner, weight, place in self._steps:
            slopes[span] = np.bincount(place, weight * values[partner] * slopes[source], span.stop - span.start)
        slopes = slopes[self._entry]
        return Entries(self._shape, self._row, self._column, slopes).select(slopes != 0)
