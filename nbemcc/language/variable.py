"""A name with finitely many ordered states."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.errors import shown, suggestion
from nbemcc.language.tokens import NUMBER

_SIGNED_NUMBER = re.compile(rf"[-+]?{NUMBER}")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
_TRUTH = {"true": 1.0, "false": 0.0}


def as_number(text: str) -> float | None:
    """The finite number that a text spells, if any."""
    return float(text) if _SIGNED_NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def numbered(count: int) -> tuple[str, ...]:
    """The states 0 to `count - 1`."""
    return tuple(map(str, range(count)))


@dataclass(frozen=True)
class Variable:
    """A variable. Its states are text, in their declared order."""

    name: str
    states: tuple[str, ...] = ("0", "1")
    order_is_guessed: bool = field(default=False, compare=False, repr=False)
    """The states came from data that gave them no order, and stand in that of the alphabet."""

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def numbers(self) -> Floats | None:
        """The states' values, if they are all numbers and differ."""
        values = [as_number(state) for state in self.states]
        return None if None in values or len(set(values)) < len(values) else np.array(values)

    @cached_property
    def labels(self) -> tuple[str, ...] | tuple[int, ...]:
        """The states as they appear in tables: integers if they all are."""
        whole = all(map(_INTEGER.fullmatch, self.states))
        return tuple(map(int, self.states)) if whole else self.states

    @cached_property
    def _positions(self) -> dict[str | float, int]:
        positions: dict[str | float, int] = {state: place for place, state in enumerate(self.states)}
        if self.numbers is not None:
            positions.update({float(number): place for place, number in enumerate(self.numbers)})
        return positions

    def find(self, state: object) -> int | None:
        """The position of a state. Numbers match by value, and true and false match 1 and 0."""
        text = str(state)
        if text in self._positions:
            return self._positions[text]
        number = _TRUTH.get(text.lower(), as_number(text))
        return None if number is None else self._positions.get(number)

    def unknown_state(self, state: object) -> str:
        """The message for a state that `find` does not know."""
        return f"{shown(self.name)} has no state {shown(state)}{suggestion(state, self.states)}"
