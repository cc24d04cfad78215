"""The Model panel: the text, and the graph as it is typed."""

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as widgets

from nbemcc.api.model import Model, parse_model
from nbemcc.api.networks import AuxiliaryModel, TwinNetwork
from nbemcc.api.study import Study
from nbemcc.display.markup import aside, strong
from nbemcc.examples import CATALOGUE
from nbemcc.notebook.panels.controls import (
    button,
    columns,
    control,
    error_html,
    html_of,
    offer,
    plainly,
    row,
    show,
    stale_html,
)
from nbemcc.notebook.panels.panel import Panel
from nbemcc.notebook.panels.state import State
from nbemcc.notebook.panels.worker import Job

_HINT = """Y: poor, fair, good  # states, if not 0 and 1
Z -> X -> Y          # causes
X <-> Y              # a hidden common cause"""
_AUXILIARY, _TWIN = "Auxiliary model", "Twin network"


class ModelPanel(Panel):
    def __init__(self, state: State, model: Model | None, load_studies: Callable[[Sequence[Study]], None]) -> None:
        super().__init__(state)
        self._load_studies = load_studies
        self._example = control(widgets.Dropdown, "Example", "300px", options=list(CATALOGUE))
        self._setting = control(widgets.Dropdown, "with", "240px")
        load = button("Load example", tooltip="Replace the model and the query, and switch your own studies off")
        self._about, self._picture, self._problem = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._text = widgets.Textarea(description="Model", placeholder=_HINT, rows=9).add_class("nbemcc-code")
        self._text.layout = {"width": "auto", "flex_flow": "column", "align_items": "stretch"}
        self._text.style.description_width = "initial"
        self._view = control(widgets.Dropdown, "Show", "240px", options=["Causal model", _AUXILIARY, _TWIN])
        self._query = widgets.VBox([state.query.widget])
        self.widget = widgets.VBox(
            [
                row(self._example, self._setting, load),
                self._about,
                columns(
                    [self._text, self._problem], [self._view, self._query, self.message, self._picture], (360, 520)
                ),
            ]
        )
        self.watch(self._example, self._offer_settings)
        self.watch(load, self._load)
        self.watch(self._text, self._read)
        state.watch(self._view)
        self._offer_settings()
        if model is not None:
            self._set(model)

    def refresh(self) -> None:
        state, view = self.state, self._view.value
        show(self._query, view == _TWIN)
        if not self.changed("picture", state.model, view, state.studies, state.study_problem, state.query.text):
            return
        self.message.value = ""
        if state.model is not None:
            self.worker.start(self._drawing(view))
            return
        self.worker.cancel()
        if state.model_problem is None:
            self._picture.value = aside("Write a model or load an example, and its graph appears here.")
        elif "<img" in self._picture.value:
            self.message.value = stale_html("This is the graph from before the error.")

    def report(self, error: Exception) -> None:
        super().report(error)
        self._picture.value = ""

    def _drawing(self, view: str) -> Job:
        state = self.state
        with state.lock:
            model, query = state.checked_model(), state.query.text
            studies = state.inputs()[1] if view == _AUXILIARY else ()
        shown = AuxiliaryModel(model, studies) if studies else TwinNetwork(model, query) if view == _TWIN else model
        yield partial(setattr, self._picture, "value", html_of(shown))

    def _offer_settings(self) -> None:
        offer(self._setting, plainly(CATALOGUE[self._example.value]().settings))

    def _load(self) -> None:
        example = CATALOGUE[self._example.value]()
        self._set(example.model)
        self._load_studies(example.settings[self._setting.value])
        self.state.query.set(example.query, example.population)
        self._about.value = strong(example.question) + aside(example.credit)

    def _set(self, model: Model) -> None:
        self._text.value = model.to_text()
        self._hold(model, None)

    def _read(self) -> None:
        text = self._text.value
        self._about.value = ""
        try:
            self._hold(parse_model(text) if text.strip() else None, None)
        except Exception as error:
            self._hold(None, error)

    def _hold(self, model: Model | None, problem: Exception | None) -> None:
        state = self.state
        state.model_text, state.model, state.model_problem = self._text.value, model, problem
        self._problem.value = "" if problem is None else error_html(problem)
        if model is not None:
            state.query.follow_model(model)
