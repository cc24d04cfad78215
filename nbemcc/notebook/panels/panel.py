"""What all panels have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from nbemcc.notebook.panels.controls import error_html
from nbemcc.notebook.panels.state import State
from nbemcc.notebook.panels.worker import Worker


class Panel(ABC):
    """Actions change the state. `refresh` then shows it, but only in the panel that is in view."""

    widget: Any

    def __init__(self, state: State) -> None:
        self.state = state
        self.message = widgets.HTML()
        self.worker = Worker(state.changing, self.report)
        self._seen: dict[str, object] = {}

    @abstractmethod
    def refresh(self) -> None:
        """Show the state. This is called after every change, so it should skip what is shown already."""

    def watch(self, widget: Any, action: Callable[[], object]) -> None:
        """Have an action's error show in the panel, until the next action."""

        def guarded() -> None:
            self.message.value = ""
            try:
                action()
            except Exception as error:
                self.report(error)

        self.state.watch(widget, guarded)

    def report(self, error: Exception) -> None:
        self.message.value = error_html(error)

    def changed(self, topic: str, *facts: object) -> bool:
        """Whether these facts differ from those last given on the topic."""
        before, self._seen[topic] = self._seen.get(topic), facts
        return before != facts
