"""The card of one table in the Studies panel: its preview, and the controls that make a study of it."""

from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import ipywidgets as widgets
import pandas as pd

from nbemcc.api.model import Model
from nbemcc.api.study import Study
from nbemcc.base.errors import NbemccError, ParseError, shown
from nbemcc.data.records import read_studies
from nbemcc.display.markup import aside, callout, frame_table, text
from nbemcc.display.style import ORANGE
from nbemcc.notebook.panels.controls import (
    Ticks,
    button,
    checkbox,
    columns,
    control,
    entry,
    error_html,
    offer,
    plainly,
    row,
)
from nbemcc.notebook.panels.naming import variable_columns
from nbemcc.notebook.panels.script import amount_text
from nbemcc.notebook.values import quantity

_LABEL = "96px"
_MOST_TICKS = 40
_LOSSES = {"Records lost": "unselected", "Share kept": "p_selected"}
_EXAMPLES = {
    "unselected": "such as 2000, or by arm {0: 120, 1: 80}",
    "p_selected": "such as 0.5 or 0.4..0.6; 0..1 if unknown",
}


class StudyForm:
    """The same settings give the very same `Study`, so undoing an edit makes its results fresh again."""

    def __init__(self, table: pd.DataFrame, watch: Callable[[Any], None]) -> None:
        self.table = table
        self.study: Study | None = None
        self.problem: Exception | None = None
        self._made: WeakValueDictionary[object, Study] = WeakValueDictionary()
        self._columns = list(table.columns)
        self._arm_order = self._columns
        self.used, self.remove = checkbox("Use this study", True), button("Remove")
        self.name = entry("Name", "240px", label_width=_LABEL)
        self.count = control(widgets.Dropdown, "Counts", "auto", _LABEL)
        offer(self.count, [("none: each row is one record", ""), *plainly(filter(None, self._columns))])
        self._do, self._local = Ticks("Interventions", watch, _LABEL), Ticks("Local chances", watch, _LABEL)
        field = partial(entry, width="auto", label_width=_LABEL)
        self._selected = field("Selector", placeholder="the rule that kept a record").add_class("nbemcc-code")
        self._loss = control(widgets.Dropdown, "Loss given as", "auto", _LABEL, options=list(_LOSSES.items()))
        self._amount = field("Amount")
        self._status = widgets.HTML()
        for widget in (self.used, self.name, self.count, self._selected, self._loss, self._amount):
            watch(widget)
        settings = [self.count, self._do.widget, self._selected, self._loss, self._amount, self._local.widget]
        preview = widgets.HTML(frame_table(table, 8))
        self.widget = widgets.VBox(
            [row(self.name, self.used, self.remove), columns(settings, [preview], (380, 250)), self._status]
        ).add_class("nbemcc-card")

    def fill(self, study: Study) -> None:
        """Take the settings of a study of this table."""
        self.name.value, self.count.value = study.name or "", study.count or ""
        self._selected.value = study.selected or ""
        # A loss by arm lists its states in the order of `do`, so no edit may change that.
        self._arm_order = list(dict.fromkeys([*study.do, *self._columns]))
        self._do.offer(plainly(study.do), study.do)
        self._local.offer(plainly(study.local), study.local)
        for argument in _LOSSES.values():
            if (amount := getattr(study, argument)) is not None:
                self._loss.value, self._amount.value = argument, amount_text(amount)
        self.study = self._made[self._settings()] = study

    def read(self) -> None:
        """Set `study`, or else `problem`."""
        self._amount.placeholder = _EXAMPLES[self._loss.value]
        name, count, do, local, selected, loss, amount = settings = self._settings()
        try:
            if (study := self._made.get(settings)) is None:
                lost = {loss: _number(amount, name)} if amount else {}
                design = [column for column in self._arm_order if column in do], selected or None
                study = Study(self.table, name or None, count or None, *design, local=sorted(local), **lost)
            self.study = self._made[settings] = study
            self.problem = None
        except ParseError as error:
            self.study, self.problem = None, NbemccError(f"study {shown(name)}: selector: {error}")
        except Exception as error:
            self.study, self.problem = None, error

    def show(self, model: Model | None) -> None:
        """Offer the model's variables, and say how the model reads the table."""
        columns = [name for name in self._arm_order if name != self.count.value]
        variables = columns if model is None else model.endogenous
        for ticks, names in ((self._do, variable_columns(columns, variables)), (self._local, variables)):
            ticks.offer(plainly(dict.fromkeys([*names[:_MOST_TICKS], *ticks.value])))
        self._status.value = error_html(self.problem) if self.problem else self._reading(model)

    def _reading(self, model: Model | None) -> str:
        assert self.study is not None
        try:
            notes = () if model is None else read_studies(model, self.study)[0].notes
        except NbemccError as error:
            return error_html(error)
        return aside(self.study.describe()) + "".join(callout(text(note), ORANGE, filled=True) for note in notes)

    def _settings(self) -> tuple[Any, ...]:
        selected, amount = self._selected.value.strip(), self._amount.value.strip()
        ticks = frozenset(self._do.value), frozenset(self._local.value)
        return self.name.value.strip(), self.count.value, *ticks, selected, amount and self._loss.value, amount


def _number(amount: str, study: str) -> Any:
    try:
        return quantity(amount, {})
    except NbemccError as error:
        raise NbemccError(f"study {shown(study)}: {error}; write a number, a range or a mapping by arm") from None
