"""An explicit structural equation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nbemcc.base import limits
from nbemcc.base.arrays import Ints
from nbemcc.base.errors import TooLargeError, magnitude, shown


@dataclass(frozen=True, eq=False)
class Equation:
    """`table` holds the position of the variable's state for each configuration of the inputs.

    The last input varies fastest. `formula` is the text that the table came from, if any.
    """

    inputs: tuple[str, ...]
    table: Ints
    formula: str | None = None

    def __post_init__(self) -> None:
        table = np.array(self.table, dtype=np.int32).ravel()
        table.flags.writeable = False
        object.__setattr__(self, "table", table)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Equation):
            return NotImplemented
        return self.inputs == other.inputs and np.array_equal(self.table, other.table)


def table_size(name: str, sizes: Sequence[int]) -> int:
    """The entries in the table of a variable whose inputs have these sizes, if there is room for them."""
    size = math.prod(sizes)
    if size > limits.TABLE_CELLS:
        raise TooLargeError(
            f"the equation of {shown(name)} needs a table of {magnitude(math.log2(size))} entries; "
            f"the limit is {limits.TABLE_CELLS:,}. Give it fewer inputs, or split it into steps"
        )
    return size
