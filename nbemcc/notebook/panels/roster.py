"""Which panels there are, and in what order."""

from collections.abc import Iterable, Sequence

from nbemcc.api.study import Study
from nbemcc.base.errors import NbemccError, shown, suggestion
from nbemcc.notebook.panels.assume_panel import AssumePanel
from nbemcc.notebook.panels.formulas_panel import FormulasPanel
from nbemcc.notebook.panels.model_panel import ModelPanel
from nbemcc.notebook.panels.next_study_panel import NextStudyPanel
from nbemcc.notebook.panels.panel import Panel
from nbemcc.notebook.panels.query_panel import QueryPanel
from nbemcc.notebook.panels.run_panel import RunPanel
from nbemcc.notebook.panels.selection_panel import SelectionPanel
from nbemcc.notebook.panels.state import State
from nbemcc.notebook.panels.studies_panel import StudiesPanel
from nbemcc.notebook.syntax import PANELS
from nbemcc.notebook.values import Namespace

ORDER = ("studies", "model", "query", "run", "selection")
"""That of the work: the data come first."""
FURTHER = ("assume", "formulas", "next_study")
"""These get their tabs when the user ticks More questions."""


def every_panel(state: State, studies: Sequence[Study], namespace: Namespace) -> dict[str, Panel]:
    """A new kind of question is a `Panel`, added here and named in `FURTHER` and `syntax.PANELS`.

    It then has a tab, and what its `saved` gives is kept in the file under its name.
    """
    tables = StudiesPanel(state, studies, namespace)
    return {
        "studies": tables,
        "model": ModelPanel(state, tables.new_example),
        "query": QueryPanel(state),
        "run": RunPanel(state),
        "selection": SelectionPanel(state),
        "assume": AssumePanel(state),
        "formulas": FormulasPanel(state),
        "next_study": NextStudyPanel(state),
    }


def panel_names(panels: str | Iterable[str]) -> list[str]:
    several = isinstance(panels, Iterable) and not isinstance(panels, str)
    names = list(dict.fromkeys(str(name).lower() for name in (panels if several else [panels])))
    for name in names or [""]:
        if name not in PANELS:
            raise NbemccError(f"there is no panel {shown(name)}{suggestion(name, PANELS)}")
    return names
