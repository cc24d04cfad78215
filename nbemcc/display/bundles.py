"""How each object shows in a notebook: as HTML with its pictures inside, and as plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from nbemcc.display.graphs import diagram_html
from nbemcc.display.markup import aside, callout, frame_table, image, side_by_side, strong, table, text
from nbemcc.display.style import BLUE, ORANGE, VERMILION, caption

if TYPE_CHECKING:
    from nbemcc import AuxiliaryModel, Bounds, Compatibility, Fit, Model, Study

Bundle = dict[str, str]


def model_bundle(model: Model) -> Bundle:
    rows = [(name, caption(", ".join(variable.states), 80)) for name, variable in model.variables.items()]
    states = frame_table(pd.DataFrame(rows, columns=["Variable", "States"]), 20)
    return _bundle(repr(model), side_by_side(diagram_html(model.diagram()), states))


def study_bundle(study: Study) -> Bundle:
    heading = f"<div>{strong(study.name or 'Study')}: {text(study.describe())}</div>"
    return _bundle(repr(study), heading, frame_table(study.data, 10))


def auxiliary_bundle(auxiliary: AuxiliaryModel) -> Bundle:
    merged = frame_table(auxiliary.table, 40, blank="*")
    return _bundle(repr(auxiliary), side_by_side(diagram_html(auxiliary.diagram()), merged))


def compatibility_bundle(compatibility: Compatibility) -> Bundle:
    cells = compatibility.cells.round(2)
    return _bundle(repr(compatibility), _verdict(compatibility), "" if cells.empty else frame_table(cells, 10))


def fit_bundle(fit: Fit) -> Bundle:
    heading = f"<div>{text(repr(fit).splitlines()[0])}</div>"
    return _bundle(repr(fit), heading, _verdict(fit.compatibility), *_notes(fit.notes))


def bounds_bundle(results: Sequence[Bounds]) -> Bundle:
    """One table and one plot. A verdict or a note that several results share is given once."""
    from nbemcc.display.canvas import png
    from nbemcc.display.intervals import label_rows, plot_intervals

    ax = plot_intervals(results)
    if len(results) > 1:
        label_rows(ax, results)
    plot = image(png(ax), "The bounds as intervals")
    rows = [
        (strong(bounds.label) + "".join(map(aside, _in_full(bounds))), strong(bounds.figures) + aside(bounds.kind))
        for bounds in results
    ]
    verdicts = _verdicts(results)
    alarms = [_verdict(verdict) for verdict in verdicts if not verdict.compatible]
    passes = [_verdict(verdict) for verdict in verdicts if verdict.compatible]
    figures = side_by_side(table((), rows), plot)
    return _bundle(bounds_text(results), *alarms, figures, *passes, *_notes(_remarks(results)))


def bounds_text(results: Sequence[Bounds]) -> str:
    """Each result's own text, with the verdicts and notes moved to the end."""
    own = [repr(bounds).partition(f"\n{bounds.compatibility}")[0] for bounds in results]
    return "\n".join([*own, *map(str, _verdicts(results)), *_remarks(results)])


def _in_full(bounds: Bounds) -> list[str]:
    return [] if str(bounds.query) == bounds.query.text else [str(bounds.query)]


def _verdicts(results: Sequence[Bounds]) -> list[Compatibility]:
    return list({str(bounds.compatibility): bounds.compatibility for bounds in results}.values())


def _remarks(results: Sequence[Bounds]) -> list[str]:
    """The notes. One that does not hold for every result names those for which it does."""
    common = [note for note in results[0].notes if all(note in bounds.notes for bounds in results)]
    return common + [f"{bounds.label}: {note}" for bounds in results for note in bounds.notes if note not in common]


def _verdict(compatibility: Compatibility) -> str:
    if not compatibility.compatible:
        return callout(strong(compatibility), VERMILION, filled=True)
    doubtful = bool(compatibility.untested or compatibility.caution)
    return callout(text(compatibility), ORANGE if doubtful else BLUE, filled=doubtful)


def _notes(notes: Iterable[str]) -> list[str]:
    return [callout(text(note), ORANGE, filled=True) for note in notes]


def _bundle(plain: str, *parts: str) -> Bundle:
    content = "\n".join(parts)
    return {"text/plain": plain, "text/html": f'<div class="tex2jax_ignore mathjax_ignore">\n{content}\n</div>'}
