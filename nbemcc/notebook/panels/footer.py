"""What stands below every panel: undo, saving and opening, and the work as code."""

from collections.abc import Callable, Sequence

import ipywidgets as widgets

from nbemcc.display.markup import aside, text
from nbemcc.notebook.panels.controls import button, checkbox, row, show, upload_button
from nbemcc.notebook.panels.panel import Panel
from nbemcc.notebook.panels.state import State

_FILE_NAME = "workbench.nbemcc"


class Footer(Panel):
    """A control shows only once there is something for it to do."""

    def __init__(
        self,
        state: State,
        cells: Callable[[bool], list[str]],
        file: Callable[[], bytes],
        open_file: Callable[[str, bytes], None],
        more: widgets.Checkbox,
    ) -> None:
        super().__init__(state)
        self._cells, self._more = cells, more
        self._undo, self._redo, self._save = button("Undo"), button("Redo"), button("Save")
        opener = upload_button("Open saved work", lambda files: open_file(*files[0]), self.watch)
        self._wanted, self._whole, self._code = checkbox("Show as code"), checkbox("Self-contained"), widgets.HTML()
        controls = row(opener, self._save, self._undo, self._redo, more, self._wanted, self._whole)
        controls.add_class("nbemcc-footer")
        self.widget = widgets.VBox([controls, self.message, state.downloads.widget, self._code])
        self.watch(self._undo, state.history.undo)
        self.watch(self._redo, state.history.redo)
        self.watch(self._save, lambda: state.downloads.send(_FILE_NAME, file()))
        state.watch(self._wanted)
        state.watch(self._whole)

    def refresh(self) -> None:
        state, history = self.state, self.state.history
        begun = state.model_text or state.studies or state.study_problem or state.results or history.undos
        for widget in (self._save, self._wanted):
            show(widget, begun)
        show(self._more, begun and not self._more.disabled)
        for widget, steps in ((self._undo, history.undos), (self._redo, history.redos)):
            widget.disabled = not steps
            show(widget, history.undos or history.redos)
        show(self._whole, begun and self._wanted.value)
        inputs = state.model_text, state.studies, state.study_problem, state.query.text, state.query.population
        results = state.fit, *state.all_results(), *state.findings.values()
        facts = self._wanted.value and (self._whole.value, inputs, results)
        if self.changed("code", facts):
            self._code.value = _code_html(self._cells(not self._whole.value)) if facts else ""


def _code_html(cells: Sequence[str]) -> str:
    blocks = "".join(f'<div class="nbemcc-cell">{text(cell)}</div>' for cell in cells)
    return aside("These cells reproduce the results, in this order. Click one to select it for copying.") + blocks
