"""Puts the panels together, and hands their results to Python."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import ipywidgets as widgets
from IPython.core.getipython import get_ipython

import nbemcc.display.intervals  # noqa: F401  # Two threads must not be the first to import matplotlib.
from nbemcc.api.bounds import Bounds
from nbemcc.api.bounds_list import BoundsList
from nbemcc.api.fit import Fit
from nbemcc.api.model import Model
from nbemcc.api.study import Study
from nbemcc.base.errors import NbemccError, NbemccWarning, shown, suggestion
from nbemcc.data.records import study_list
from nbemcc.display.markup import aside, text
from nbemcc.notebook.panels.controls import checkbox, row
from nbemcc.notebook.panels.model_panel import ModelPanel
from nbemcc.notebook.panels.panel import Panel
from nbemcc.notebook.panels.query_panel import QueryPanel
from nbemcc.notebook.panels.run_panel import RunPanel
from nbemcc.notebook.panels.script import Script
from nbemcc.notebook.panels.selection_panel import SelectionPanel
from nbemcc.notebook.panels.state import Result, State
from nbemcc.notebook.panels.studies_panel import StudiesPanel
from nbemcc.notebook.panels.style import ROOT, style_sheet
from nbemcc.notebook.syntax import PANELS


class Workbench:
    """Panels in which to write a model, describe studies, run EMCC and bound queries.

    objects: a model, studies or a fit to start from. A fit brings its model and studies, unless others are given.
    panels: those to show, out of "model", "studies", "run", "query" and "selection".

    The attributes give what the panels hold now. Reading a result that an edit has made stale gives a warning.
    """

    def __init__(self, *objects: Model | Study | Fit, panels: str | Iterable[str] = PANELS) -> None:
        names, (model, studies, fit) = _panel_names(panels), _sorted(objects)
        shell = get_ipython()
        self._state = state = State(self._refresh)
        self._code_wanted, self._code = checkbox("Show as code"), widgets.HTML()
        self._code_of: object = None
        with state.changing():
            state.fit = fit
            tables = StudiesPanel(state, studies, {} if shell is None else shell.user_ns)
            editor = ModelPanel(state, model, tables.load_example)
            every = editor, tables, RunPanel(state), QueryPanel(state), SelectionPanel(state)
            self._panels: list[Panel] = [every[PANELS.index(name)] for name in names]
            self._tabs = widgets.Tab([panel.widget for panel in self._panels], selected_index=0)
            for place, name in enumerate(names):
                self._tabs.set_title(place, name.title())
        state.watch(self._tabs, trait="selected_index")
        state.watch(self._code_wanted)
        parts = [
            widgets.HTML(style_sheet(), layout={"display": "none"}),
            self._tabs,
            row(self._code_wanted),
            self._code,
        ]
        self._widget = widgets.VBox(parts).add_class(ROOT).add_class("tex2jax_ignore").add_class("mathjax_ignore")
        if shell is not None and "studies" in names:
            shell.events.register("post_run_cell", self._after_cell)

    @property
    def model(self) -> Model:
        """The model as it is typed now; an error if that does not read."""
        with self._state.lock:
            return self._state.checked_model()

    @property
    def studies(self) -> tuple[Study, ...]:
        """The studies that are switched on; an error if one of them does not read."""
        with self._state.lock:
            return self._state.checked_studies()

    @property
    def fit(self) -> Fit | None:
        """The latest fit, if any. While EMCC runs, it holds the runs that are drawn."""
        with self._state.lock:
            self._warn_of_stale([] if self._state.fit is None else [self._state.fit])
            return self._state.fit

    @property
    def bounds(self) -> list[Bounds]:
        """The results of the Query panel."""
        with self._state.lock:
            self._warn_of_stale(self._state.results)
            return BoundsList(self._state.marked(self._state.results))

    @property
    def selection(self) -> list[Bounds]:
        """The results of the Selection panel: for the studies as given, and then under the selection."""
        with self._state.lock:
            self._warn_of_stale(self._state.selection)
            return BoundsList(self._state.marked(self._state.selection))

    def cells(self) -> list[str]:
        """Python code that reproduces the inputs and all results, one text for each cell."""
        with self._state.lock:
            return Script(self._state).cells

    def _warn_of_stale(self, results: Sequence[Result | Fit]) -> None:
        if any(map(self._state.is_stale, results)):
            message = "a result is stale: the model or the studies in the workbench have changed since"
            warnings.warn(message, NbemccWarning, stacklevel=3)

    def _after_cell(self, _: object = None) -> None:
        """A cell may have made a DataFrame to offer."""
        with self._state.changing():
            pass

    def _refresh(self) -> None:
        panel = self._panels[self._tabs.selected_index or 0]
        try:
            panel.refresh()
            self._show_code()
        except Exception as error:
            panel.report(error)

    def _show_code(self) -> None:
        state = self._state
        inputs = state.model_text, state.studies, state.study_problem, state.query.text, state.query.population
        facts = self._code_wanted.value and (inputs, state.fit, *state.results, *state.selection)
        if facts != self._code_of:
            self._code_of, self._code.value = facts, _code_html(self.cells()) if facts else ""

    def __repr__(self) -> str:
        return "The nbemcc workbench. Run this cell in Jupyter to use it."

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        view = {"version_major": 2, "version_minor": 0, "model_id": self._widget.model_id}
        return {"text/plain": repr(self), "application/vnd.jupyter.widget-view+json": view}


def _code_html(cells: Sequence[str]) -> str:
    blocks = "".join(f'<div class="nbemcc-cell">{text(cell)}</div>' for cell in cells)
    return aside("These cells reproduce the results, in this order. Click one to select it for copying.") + blocks


def _panel_names(panels: str | Iterable[str]) -> list[str]:
    several = isinstance(panels, Iterable) and not isinstance(panels, str)
    names = list(dict.fromkeys(str(name).lower() for name in (panels if several else [panels])))
    for name in names or [""]:
        if name not in PANELS:
            raise NbemccError(f"there is no panel {shown(name)}{suggestion(name, PANELS)}")
    return names


def _sorted(objects: Sequence[object]) -> tuple[Model | None, Sequence[Study], Fit | None]:
    for given in objects:
        if not isinstance(given, Model | Study | Fit):
            raise NbemccError(f"a workbench takes a model, studies and a fit, not {type(given).__name__}")
    models = [given for given in objects if isinstance(given, Model)]
    studies = [given for given in objects if isinstance(given, Study)]
    fits = [given for given in objects if isinstance(given, Fit)]
    if len(models) > 1 or len(fits) > 1:
        raise NbemccError("a workbench takes one model and one fit at most")
    for fit in fits:
        models, studies = models or [fit.model], studies or list(fit.studies)
    return next(iter(models), None), studies and study_list(studies), next(iter(fits), None)
