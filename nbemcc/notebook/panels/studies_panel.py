"""The Studies panel: tables from files or from the notebook, each with a card."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from nbemcc.api.study import Study
from nbemcc.base.errors import NbemccError
from nbemcc.data.names import folded
from nbemcc.data.reader import SUFFIXES, read_upload, table_name
from nbemcc.data.study_data import own_table
from nbemcc.display.markup import aside
from nbemcc.model.graphs import unused_name
from nbemcc.notebook.panels.controls import VERSION_7, button, control, offer, plainly, row, show
from nbemcc.notebook.panels.naming import variable_columns
from nbemcc.notebook.panels.panel import Panel
from nbemcc.notebook.panels.state import State
from nbemcc.notebook.panels.study_form import StudyForm
from nbemcc.notebook.values import Namespace, find, names_of

_COUNT_COLUMNS = ("n", "count", "counts", "freq", "frequency")


class StudiesPanel(Panel):
    def __init__(self, state: State, studies: Sequence[Study], namespace: Namespace) -> None:
        super().__init__(state)
        self._namespace = namespace
        self._forms: list[StudyForm] = []
        self._from_example: list[StudyForm] = []
        self._frames, self._pick = control(widgets.Dropdown, "or pick a DataFrame", "320px"), button("Add")
        self._sources, self._cards = row(), widgets.VBox()
        self._hint = widgets.HTML(aside("A table has a column for each variable, and a row for each record or count."))
        self.widget = widgets.VBox([self._sources, self.message, self._hint, self._cards])
        self.watch(self._pick, self._add_frame)
        self._renew_upload()
        for study in studies:
            self._add(study.data).fill(study)
        self._read()

    def load_example(self, studies: Sequence[Study]) -> None:
        """These replace those of an earlier example. The user's own studies stay, switched off."""
        self._forms = [form for form in self._forms if form not in self._from_example]
        for form in self._forms:
            form.used.value = False
        self._from_example = [self._add(study.data) for study in studies]
        for form, study in zip(self._from_example, studies, strict=True):
            form.fill(study)
        self._read()

    def refresh(self) -> None:
        # Another thread may be running a cell.
        names = names_of(pd.DataFrame, dict(self._namespace))
        offer(self._frames, plainly(names) or [("none in the notebook", "")])
        self._frames.disabled = self._pick.disabled = not names
        show(self._hint, not self._forms)
        self._cards.children = [form.widget for form in self._forms]
        if self.changed("forms", self.state.model, [(form, form.study, form.problem) for form in self._forms]):
            for form in self._forms:
                form.show(self.state.model)

    def _renew_upload(self) -> None:
        """A used button would ignore the same file a second time."""
        upload = widgets.FileUpload(
            description="Upload a table", accept=",".join(SUFFIXES), multiple=True, layout={"width": "auto"}
        )
        self.watch(upload, partial(self._add_files, upload))
        self._sources.children = [upload, self._frames, self._pick]

    def _add_files(self, upload: Any) -> None:
        files = upload.value.items() if VERSION_7 else [(file["name"], file) for file in upload.value]
        problems = []
        for name, file in files:
            try:
                self._add_table(read_upload(name, bytes(file["content"])), table_name(name))
            except NbemccError as error:
                problems.append(str(error))
        self._renew_upload()
        if problems:
            raise NbemccError("\n".join(problems))

    def _add_frame(self) -> None:
        name = self._frames.value
        self._add_table(find(name, pd.DataFrame, "make one in a cell", self._namespace), name)

    def _add_table(self, given: pd.DataFrame, name: str) -> None:
        table, model = own_table(given), self.state.model
        variables = variable_columns(table.columns, () if model is None else model.variables)
        counts = [own for own in table.columns if folded(own) in _COUNT_COLUMNS and own not in variables]
        count = counts[0] if len(counts) == 1 else None
        name = unused_name(name, [form.name.value for form in self._forms])
        form = self._add(table)
        form.name.value, form.count.value = name, count or ""
        # This ticks the interventions that the cells spell out. Any error shows on the card.
        with suppress(NbemccError):
            form.fill(Study(table, name, count))
        self._read()

    def _add(self, table: pd.DataFrame) -> StudyForm:
        form = StudyForm(table, partial(self.watch, action=self._read))
        self.watch(form.remove, partial(self._remove, form))
        self._forms.append(form)
        return form

    def _remove(self, form: StudyForm) -> None:
        self._forms = [other for other in self._forms if other is not form]
        self._read()

    def _read(self) -> None:
        for form in self._forms:
            form.read()
        state, used = self.state, [form for form in self._forms if form.used.value]
        state.studies = tuple(form.study for form in used if form.study is not None)
        state.study_problem = next((form.problem for form in used if form.problem is not None), None)
        if state.study_problem is None:
            state.query.follow_studies(state.studies)
