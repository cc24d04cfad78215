"""The card of one table in the Studies panel: its preview, and the controls that make a study of it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import ipywidgets as widgets
import pandas as pd

from nbemcc.api.model import Model
from nbemcc.api.study import Study
from nbemcc.base.errors import NbemccError, ParseError, shown
from nbemcc.data.crosstab import long_form
from nbemcc.data.records import read_studies
from nbemcc.display.answers import warnings_html
from nbemcc.display.markup import aside, frame_table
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
    show,
)
from nbemcc.notebook.panels.naming import variable_columns
from nbemcc.notebook.panels.script import amount_text
from nbemcc.notebook.panels.unticked import needed_notes
from nbemcc.notebook.panels.variables_form import VariablesForm
from nbemcc.notebook.values import quantity

_LABEL = "96px"
_MOST_TICKS = 40
_PREVIEW_ROWS = 4
_LOSSES = {"Records lost": "unselected", "Share kept": "p_selected"}
_EXAMPLES = {
    "unselected": "such as 2000, or by arm {0: 120, 1: 80}",
    "p_selected": "such as 0.5 or 0.4..0.6; 0..1 if unknown",
}


class StudyForm:
    """The same settings give the very same `Study`, so undoing an edit makes its results fresh again."""

    def __init__(
        self, table: pd.DataFrame, source: str | None, watch: Callable[[Any], None], variables: VariablesForm
    ) -> None:
        self.table, self.source, self._variables = table, source, variables
        self.study: Study | None = None
        self.problem: Exception | None = None
        self._made: WeakValueDictionary[object, Study] = WeakValueDictionary()
        self._columns = list(table.columns)
        self._arm_order = self._columns
        self.used, self.remove = checkbox("Use this study", True), button("Remove")
        self.name = entry("Name", "240px", label_width=_LABEL)
        self.count = control(widgets.Dropdown, "Counts", "auto", _LABEL)
        offer(self.count, [("none: each row is one record", ""), *plainly(filter(None, self._columns))])
        self._weight = control(widgets.Dropdown, "Weights", "auto", _LABEL)
        offer(self._weight, [("none", ""), *plainly(filter(None, self._columns))])
        self._more = checkbox("More options")
        self._do, self._local = Ticks("Interventions", watch, _LABEL), Ticks("Local chances", watch, _LABEL)
        field = partial(entry, width="auto", label_width=_LABEL)
        self._selected = field("Selector", placeholder="the rule that kept a record").add_class("nbemcc-code")
        self._loss = control(widgets.Dropdown, "Loss given as", "auto", _LABEL, options=list(_LOSSES.items()))
        self._amount = field("Amount")
        self._status = widgets.HTML()
        self._status_of: object = None
        self._lacked_model = False
        self._fields = {"used": self.used, "name": self.name, "count": self.count, "weight": self._weight}
        self._fields |= {"selected": self._selected, "loss": self._loss, "amount": self._amount, "more": self._more}
        for widget in self._fields.values():
            watch(widget)
        self._rare = widgets.VBox([self._selected, self._loss, self._amount, self._local.widget])
        settings = [self.count, self._weight, self._do.widget, self._rare]
        preview = widgets.HTML(frame_table(table, _PREVIEW_ROWS))
        heading = row(self.name, self.used, self._more, self.remove)
        self.widget = widgets.VBox([heading, variables.widget, columns(settings, [preview], (380, 250)), self._status])
        self.widget.add_class("nbemcc-card")

    def fill(self, study: Study) -> None:
        """Take the settings of a study of this table."""
        self.name.value, self.count.value = study.name or "", study.count or ""
        self._weight.value, self._selected.value = study.weight or "", study.selected or ""
        self._tick(study.do, study.local)
        for argument in _LOSSES.values():
            if (amount := getattr(study, argument)) is not None:
                self._loss.value, self._amount.value = argument, amount_text(amount)
        self.study = self._made[self._settings()] = study

    def saved(self) -> dict[str, Any]:
        """Settings that make no study are kept too, as they were typed."""
        table: Study | pd.DataFrame = self.study or self.table
        if self.study is None:
            with suppress(NbemccError):
                table = Study(self.table)
        do = [column for column in self._arm_order if column in self._do.value]
        fields = {name: widget.value for name, widget in self._fields.items()}
        ticks = {"do": do, "local": self._local.value}
        return {"table": table, "reads": self.study is not None, "source": self.source} | fields | ticks

    def restore(self, saved: dict[str, Any]) -> None:
        for name, widget in self._fields.items():
            widget.value = saved[name]
        self._tick(saved["do"], saved["local"])
        if saved["reads"]:
            self._made[self._settings()] = saved["table"]

    def _tick(self, do: Sequence[str], local: Sequence[str]) -> None:
        # A loss by arm lists its states in the order of `do`, so no edit may change that.
        self._arm_order = list(dict.fromkeys([*do, *self._columns]))
        self._do.offer(plainly(do), do)
        self._local.offer(plainly(local), local)

    def read(self) -> None:
        """Set `study`, or else `problem`."""
        self._amount.placeholder = _EXAMPLES[self._loss.value]
        name, count, weight, do, local, selected, loss, amount = settings = self._settings()
        try:
            if (study := self._made.get(settings)) is None:
                lost = {loss: _number(amount, name)} if amount else {}
                design = [column for column in self._arm_order if column in do], selected or None
                study = Study(
                    self.table, name or None, count or None, *design, local=sorted(local), weight=weight or None, **lost
                )
            self.study = self._made[settings] = study
            self.problem = None
        except ParseError as error:
            self.study, self.problem = None, NbemccError(f"study {shown(name)}: selector: {error}")
        except Exception as error:
            self.study, self.problem = None, error

    def show(self, model: Model | None) -> None:
        """Offer the model's variables, and say how the model reads the table."""
        amounts = self.count.value, self._weight.value
        columns = [name for name in self._arm_order if name not in amounts]
        variables = () if model is None else model.endogenous
        for ticks, names in ((self._do, variable_columns(columns, variables)), (self._local, variables)):
            ticks.offer(plainly(dict.fromkeys([*names[:_MOST_TICKS], *ticks.value])))
        show(self._do.widget, variables or self._do.value)
        # What is in force stays in view.
        self._more.disabled = bool(self._selected.value or self._amount.value or self._local.value)
        self._more.value |= self._more.disabled
        show(self._rare, self._more.value)
        table = self.table if self.study is None else self.study.data
        self._variables.show(model, table, [name for name in self._columns if name not in amounts])
        self._lacked_model |= not variable_columns(columns, variables)
        show(self._variables.widget, self.source or self._lacked_model or self._more.value)
        if self._status_of != (facts := (model, self.study, self.problem)):
            self._status_of = facts
            self._status.value = error_html(self.problem) if self.problem else self._reading(model)

    def _reading(self, model: Model | None) -> str:
        assert self.study is not None
        if model is None:
            return aside(self.study.describe())
        try:
            notes = read_studies(model, self.study)[0].notes
        except NbemccError as error:
            return error_html(error)
        notes = needed_notes(notes, model, [self.study] * bool(self.source))
        return aside(long_form(model, self.study, []).describe()) + warnings_html(notes)

    def _settings(self) -> tuple[Any, ...]:
        selected, amount = self._selected.value.strip(), self._amount.value.strip()
        ticks = frozenset(self._do.value), frozenset(self._local.value)
        names = self.name.value.strip(), self.count.value, self._weight.value
        return *names, *ticks, selected, amount and self._loss.value, amount


def _number(amount: str, study: str) -> Any:
    try:
        return quantity(amount, {})
    except NbemccError as error:
        raise NbemccError(f"study {shown(study)}: {error}; write a number, a range or a mapping by arm") from None
