"""What `%bounds` and the panels ask their queries of, and how."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from nbemcc import api
from nbemcc.base.errors import NbemccError, NbemccWarning
from nbemcc.notebook.values import Namespace, find
from nbemcc.notebook.words import Word
from nbemcc.query.parser import FUNCTIONS


@dataclass(frozen=True)
class Question:
    model: api.Model
    studies: Sequence[api.Study]
    fit: api.Fit | None = None
    population: str | None = None
    ci: bool = False
    level: float | None = None
    time_limit: float = 5.0
    runs_only: bool = False

    def answer(self, query: str) -> api.Bounds:
        # The result carries these notes, and shows them. `catch_warnings` would not be safe in a panel's thread.
        warnings.filterwarnings("ignore", category=NbemccWarning, module=__name__)
        bounds = self._bounds(query)
        if not self.ci and self.level is None:
            return bounds
        level = 0.95 if self.level is None else self.level
        interval = api.confidence_interval(self.model, self.studies, query, level, population=self.population)
        return bounds.with_confidence(interval)

    def _bounds(self, query: str) -> api.Bounds:
        if self.fit is None and self.runs_only:
            raise NbemccError("--runs-only needs a fit; make one with fit = %emcc MODEL STUDY")
        if self.fit is None:
            return api.sharp_bounds(self.model, self.studies, query, self.population, self.time_limit)
        if self.runs_only:
            return self.fit.bounds(query, self.population)
        return self.fit.sharp_bounds(query, self.population, self.time_limit)


def read_question(words: list[Word], names: Namespace, options: dict[str, Any]) -> tuple[Question, list[Word]]:
    """A fit, or a model and its studies, from the first words. The words that are left are the query."""
    first, *rest = words
    if not isinstance(model := names.get(first.text), api.Model):
        fit = find(first.text, api.Fit, "make one with fit = %emcc MODEL STUDY, or give a model and studies", names)
        return Question(fit.model, fit.studies, fit, **options), rest
    studies = []
    while rest and rest[0].text.isidentifier() and (rest[0].text in names or rest[0].text.upper() not in FUNCTIONS):
        studies.append(find(rest.pop(0).text, api.Study, "make one with %study", names))
    if not studies:
        raise NbemccError("a model needs its studies; write %bounds MODEL STUDY... QUERY")
    return Question(model, studies, **options), rest
