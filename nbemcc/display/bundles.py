"""How each object shows in a notebook: as HTML with its pictures inside, and as plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from nbemcc.data.auxiliary import MergedStudies
from nbemcc.data.study_data import StudyData
from nbemcc.display.graphs import diagram_html
from nbemcc.display.markup import aside, callout, frame_table, image, side_by_side, strong, table, text
from nbemcc.display.style import BLUE, ORANGE, VERMILION, caption
from nbemcc.fitting.fit import EmccFit
from nbemcc.model.diagram import model_diagram
from nbemcc.model.scm import SCM
from nbemcc.model.writer import model_summary
from nbemcc.query.twin import Worlds
from nbemcc.results.bounds import OTHER_FITS, QueryBounds
from nbemcc.results.verdict import Verdict

Bundle = dict[str, str]


def model_bundle(model: SCM) -> Bundle:
    rows = [(name, caption(", ".join(variable.states), 80)) for name, variable in model.variables.items()]
    states = frame_table(pd.DataFrame(rows, columns=["Variable", "States"]), 20)
    return _bundle(model_summary(model), side_by_side(diagram_html(model_diagram(model)), states))


def study_bundle(study: StudyData) -> Bundle:
    notes = [f"{note[:1].upper()}{note[1:]}." for note in study.notes]
    heading = f"<div>{strong(study.name or 'Study')}: {text(study.describe())}</div>"
    return _bundle(repr(study), heading, frame_table(study.data, 10), *_notes(notes))


def auxiliary_bundle(auxiliary: MergedStudies) -> Bundle:
    merged = frame_table(auxiliary.table, 40, blank="*")
    return _bundle(repr(auxiliary), side_by_side(diagram_html(auxiliary.diagram()), merged))


def compatibility_bundle(compatibility: Verdict) -> Bundle:
    cells = compatibility.cells.round(2)
    return _bundle(repr(compatibility), _verdict(compatibility), "" if cells.empty else frame_table(cells, 10))


def fit_bundle(fit: EmccFit) -> Bundle:
    heading = f"<div>{text(repr(fit).splitlines()[0])}</div>"
    return _bundle(repr(fit), heading, _verdict(fit.verdict), *_notes(fit.notes))


def bounds_bundle(results: Sequence[QueryBounds]) -> Bundle:
    """One table and one plot. A verdict or a note that several results share is given once."""
    return _bundle(bounds_text(results), *_bounds_html(results, [_reading(results)]))


def comparison_bundle(plain: str, results: Sequence[QueryBounds], findings: Sequence[str]) -> Bundle:
    return _bundle(plain, *_bounds_html(results, findings))


def twin_bundle(worlds: Worlds) -> Bundle:
    return {"text/plain": repr(worlds), "text/html": diagram_html(worlds.diagram()) + aside(worlds.query)}


def sweep_bundle(plain: str, shares: Sequence[float], results: Sequence[QueryBounds]) -> Bundle:
    from nbemcc.display.canvas import png
    from nbemcc.display.sweeps import plot_sweep

    plot = image(png(plot_sweep(shares, results)), "The bounds against the selected share")
    rows = [
        (text(b.label), strong(b.figures), text(b.kind if b.compatibility.compatible else "NOT COMPATIBLE"))
        for b in results
    ]
    heading = f"<div>{text(results[0].query)}</div>"
    return _bundle(
        plain,
        heading,
        side_by_side(plot, table((), rows)),
        *_notes(_remarks(results)),
        *_proofs(results),
    )


def _bounds_html(results: Sequence[QueryBounds], sentences: Sequence[str]) -> list[str]:
    from nbemcc.display.canvas import png
    from nbemcc.display.intervals import label_rows, plot_intervals

    ax = plot_intervals(results)
    if len(results) > 1:
        label_rows(ax, results)
    plot = image(png(ax), "The bounds as intervals")
    rows = [
        (
            strong(bounds.label) + "".join(map(aside, _in_full(bounds))),
            strong(bounds.figures) + "".join(map(aside, [bounds.kind, *bounds.details])),
        )
        for bounds in results
    ]
    verdicts = _verdicts(results)
    alarms = [_verdict(verdict) for verdict in verdicts if not verdict.compatible]
    passes = [_verdict(verdict) for verdict in verdicts if verdict.compatible]
    reading = f'<div style="margin:4px 0;max-width:60em">{"<br>".join(map(text, sentences))}</div>'
    return [
        *alarms,
        side_by_side(table((), rows), plot),
        reading,
        *passes,
        *_notes(_remarks(results)),
        *_proofs(results),
    ]


def _proofs(results: Sequence[QueryBounds]) -> list[str]:
    """Folded away: what is proved of the results that lead with their best fit."""
    lines = [
        aside(f"Allowing for that, {bounds.label} is proved only to lie within {bounds.interval_text(*bounds.outer)}.")
        for bounds in results
        if bounds.rests_on_fit
    ]
    summary = "<summary>Not proved sharp: another fit might be as good</summary>"
    return [f"<details>{summary}{''.join(lines)}</details>"] if lines else []


def _reading(results: Sequence[QueryBounds]) -> str:
    if len(results) == 1:
        return results[0].meaning
    if all(bounds.sharp for bounds in results):
        return "Each bar holds exactly the values that the model and the data allow, sampling error aside."
    if all(bounds.sharp or bounds.rests_on_fit for bounds in results):
        return "Each bar holds exactly the values that the model and its best fit allow, sampling error aside."
    if any(bounds.merged and not bounds.identified for bounds in results):
        return "Hidden causes were merged, so the graph itself may allow less than a bar spans, sampling error aside."
    if all(bounds.method == "sharp" for bounds in results):
        return "Each bar's ends are attained, and values beyond its lighter margin are ruled out, sampling error aside."
    return "Each bar spans models that fit equally well, and the true bounds may be wider, sampling error aside."


def bounds_text(results: Sequence[QueryBounds]) -> str:
    """Each result's own text, with the verdicts and notes moved to the end."""
    own = [repr(bounds).partition(f"\n{bounds.compatibility}")[0] for bounds in results]
    other_fits = [OTHER_FITS] * any(bounds.rests_on_fit for bounds in results)
    return "\n".join([*own, *map(str, _verdicts(results)), *_remarks(results), *other_fits])


def _in_full(bounds: QueryBounds) -> list[str]:
    return [] if str(bounds.query) == bounds.query.text else [str(bounds.query)]


def _verdicts(results: Sequence[QueryBounds]) -> list[Verdict]:
    return list({str(bounds.compatibility): bounds.compatibility for bounds in results}.values())


def _remarks(results: Sequence[QueryBounds]) -> list[str]:
    """The notes. One that does not hold for every result names those for which it does."""
    common = [note for note in results[0].notes if all(note in bounds.notes for bounds in results)]
    return common + [f"{bounds.label}: {note}" for bounds in results for note in bounds.notes if note not in common]


def _verdict(compatibility: Verdict) -> str:
    if not compatibility.compatible:
        return callout(strong(compatibility), VERMILION, filled=True)
    doubtful = bool(compatibility.untested or compatibility.caution)
    return callout(text(compatibility), ORANGE if doubtful else BLUE, filled=doubtful)


def _notes(notes: Iterable[str]) -> list[str]:
    return [callout(text(note), ORANGE, filled=True) for note in notes]


def _bundle(plain: str, *parts: str) -> Bundle:
    content = "\n".join(parts)
    return {"text/plain": plain, "text/html": f'<div class="tex2jax_ignore mathjax_ignore">\n{content}\n</div>'}
