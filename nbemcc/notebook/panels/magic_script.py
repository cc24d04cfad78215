"""Writes a workbench as a handful of magics, which name the user's own files."""

import keyword
import re
from collections.abc import Sequence
from itertools import groupby

from nbemcc.api.fit import Fit
from nbemcc.api.model import Model
from nbemcc.api.study import Study
from nbemcc.base.limits import MAX_ITERATIONS
from nbemcc.data.study_data import study_names
from nbemcc.notebook.panels.inquiry import Inquiry
from nbemcc.notebook.panels.script import STALE, Script, amount_text
from nbemcc.notebook.panels.state import Result, State
from nbemcc.notebook.question import Question
from nbemcc.notebook.values import Namespace

_MOST_ROWS = 30
"""Of a table that is written into a `%%study` cell."""
_PLAIN_CELL = re.compile(r"-?[0-9]+|[^\W\d][\w -]*(?<! )")


class MagicScript(Script):
    """A study that no magic can spell is written as Python, with its data."""

    def __init__(self, state: State, namespace: Namespace) -> None:
        self._sources, self._namespace = dict(state.sources), dict(namespace)
        self._renamed: set[Study] = set()
        super().__init__(state)
        in_python = any("nbemcc.Study(" in cell for cell in self.cells)
        self.cells[0] = "%load_ext nbemcc" + f"\n{self.cells[0]}" * in_python

    def _is_taken(self, name: str) -> bool:
        """A study must not take the name of the DataFrame that it reads."""
        return super()._is_taken(name) or name in self._sources.values() or keyword.iskeyword(name)

    def _model_cell(self, key: object, text: str) -> str:
        name = self._name(key, "model")
        self.cells.append(f"%%pscm {name}\n{text}")
        return name

    def _study(self, study: Study) -> str:
        for name, held in self._namespace.items():
            if held is study and not name.startswith("_") and not self._is_taken(name):
                return self._name(study, name)
        source, table = self._sources.get(study), _typed_table(study)
        words = [source or "", study.count or "", study.weight or "", study.selected or "", *study.do, *study.local]
        if not (source or table) or any("\\" in word or not word.isprintable() for word in words):
            return super()._study(study)
        name = self._name(study, "_".join(re.findall("[A-Za-z][A-Za-z0-9]*", study.name or "")[:4]) or "study")
        self._renamed.add(study)
        flags = _flags(
            count=study.count and _word(study.count),
            weight=study.weight and _word(study.weight),
            do=" ".join(map(_word, study.do)),
            selected=study.selected and _word(study.selected),
            unselected=study.unselected is not None and amount_text(study.unselected),
            p_selected=study.p_selected is not None and amount_text(study.p_selected),
            local=" ".join(map(_word, study.local)),
        )
        self.cells.append(f"%study {name} {_word(source)}{flags}" if source else f"%%study {name}{flags}\n{table}")
        return name

    def _inputs(self, model: Model, studies: Sequence[Study]) -> str:
        return " ".join([self._model(model), *(self._names.get(study) or self._study(study) for study in studies)])

    def _fit(self, fit: Fit, comment: str = "") -> str:
        if fit not in self._names:
            inputs, limit = self._inputs(fit.model, fit.studies), fit.max_iterations
            flags = _flags(
                runs=fit.runs or fit.requested, seed=str(fit.seed), max_iterations=limit != MAX_ITERATIONS and limit
            )
            self.cells.append(f"{comment}{self._name(fit, 'fit')} = %emcc {inputs}{flags}")
        return self._names[fit]

    def _results(self, state: State) -> None:
        """Neighbours that were asked alike share a cell."""

        def asked(result: Result) -> tuple[Question, bool]:
            return result.question, state.is_stale(result)

        for (question, stale), results in groupby(state.all_results(), asked):
            inputs = self._fit(question.fit) if question.fit else self._inputs(question.model, question.studies)
            flags = _flags(
                population=self._population(question.population, question.studies),
                ci=question.ci,
                runs_only=question.runs_only,
            )
            queries = "\n".join(" ".join(result.bounds.query.text.splitlines()) for result in results)
            self.cells.append(f"%%bounds {inputs}{flags}\n{STALE * stale}{queries}")

    def _inquiry(self, inquiry: Inquiry) -> str:
        inputs, options = self._inputs(inquiry.model, inquiry.studies), dict(inquiry.options)
        population = self._population(options.pop("population", None), inquiry.studies)
        given = {name.replace("assumption", "assume"): str(own) for name, own in options.items() if own is not None}
        text = " ".join(inquiry.text.splitlines())
        return f"%{inquiry.function} {inputs} {text}{_flags(**given, population=population)}"

    def _population(self, population: str | None, studies: Sequence[Study]) -> str | None:
        """A magic calls a study by its name in Python."""
        if population is None:
            return None
        study = studies[study_names(studies).index(population)]
        return self._names[study] if study in self._renamed else _word(population)


def _typed_table(study: Study) -> str | None:
    """A short table whose cells are sure to read back as they are."""
    if len(study.data) > _MOST_ROWS or len(study.data.columns) < 2:
        return None
    rows = [list(study.data.columns), *(list(map(str, row)) for row in study.data.itertuples(index=False))]
    plain = study.data.notna().all(axis=None) and all(_PLAIN_CELL.fullmatch(cell) for row in rows for cell in row)
    return "\n".join(map(", ".join, rows)) if plain else None


def _word(text: str) -> str:
    return text if re.fullmatch(r"\w[\w.]*", text) else '"' + text.replace('"', '\\"') + '"'


def _flags(**values: object) -> str:
    given = {name.replace("_", "-"): value for name, value in values.items() if value}
    return "".join(f" --{name}" if value is True else f" --{name} {value}" for name, value in given.items())
