"""Undo and redo."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Step = Callable[[], "Step"]
"""Makes a change, and gives the step that takes it back."""

Value = TypeVar("Value")

_MOST_STEPS = 200


def together(*steps: Step) -> Step:
    return lambda: together(*reversed([step() for step in steps]))


class History:
    def __init__(self) -> None:
        self.undos: deque[Step] = deque(maxlen=_MOST_STEPS)
        self.redos: deque[Step] = deque()
        self._typing = False

    def do(self, step: Step, typing: bool = False) -> None:
        """A spell of typing is undone as one."""
        back = step()
        if not (typing and self._typing):
            self.undos.append(back)
        self.redos.clear()
        self._typing = typing

    def undo(self) -> None:
        self._move(self.undos, self.redos)

    def redo(self) -> None:
        self._move(self.redos, self.undos)

    def _move(self, source: deque[Step], target: deque[Step]) -> None:
        self._typing = False
        if source:
            target.append(source.pop()())


def removal(items: list[Any], gone: Sequence[Any]) -> Step:
    """Taken back, it puts them in their old places, among whatever has come since."""

    def remove() -> Step:
        places = [(place, item) for place, item in enumerate(items) if item in gone]
        items[:] = [item for item in items if item not in gone]

        def put_back() -> Step:
            for place, item in places:
                items.insert(place, item)
            return remove

        return put_back

    return remove


def replacement(get: Callable[[], Value], put: Callable[[Value], object], value: Value) -> Step:
    """The step that puts `value` in place of what `get` gives."""

    def step() -> Step:
        before = get()
        put(value)
        return replacement(get, put, before)

    return step
