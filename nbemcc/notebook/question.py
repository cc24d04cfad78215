"""What `%bounds` and the panels ask their queries of, and how."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nbemcc import api
from nbemcc.base.errors import NbemccError, NbemccWarning, TimeLimitError, TooLargeError
from nbemcc.notebook.syntax import FORMULAS, Syntax
from nbemcc.notebook.values import Namespace, find
from nbemcc.notebook.words import Word, joined
from nbemcc.query.parser import FUNCTIONS
from nbemcc.results.strata import strata_notes

_UNASKED_SECONDS = 15.0
"""Ample for cross-fitting, and as long as anyone should wait for an interval that they did not ask for."""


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
    method: str | None = None
    interval_time_limit: float | None = None

    def answer(self, query: str) -> api.Bounds:
        """The bounds, with a confidence interval if one was asked for or the sample's own bounds would mislead."""
        # The result carries these notes, and shows them. `catch_warnings` would not be safe in a panel's thread.
        warnings.filterwarnings("ignore", category=NbemccWarning, module=__name__)
        try:
            bounds = self._bounds(query)
        except (TooLargeError, TimeLimitError):
            if estimate := self._estimate_alone(query):
                return estimate.as_bounds()
            raise
        if self._asks_for_interval:
            return _joined(bounds, self._interval(query))
        interrupted = any("was interrupted" in note for note in bounds.notes)
        return bounds if self.runs_only or interrupted else self._with_unasked_interval(bounds, query)

    @property
    def _asks_for_interval(self) -> bool:
        return self.ci or self.level is not None or self.method is not None

    def _interval(self, query: str) -> api.ConfidenceInterval:
        seconds = self.interval_time_limit
        if seconds is None and not self._asks_for_interval:
            seconds = _UNASKED_SECONDS
        level, method = 0.95 if self.level is None else self.level, self.method or "auto"
        return api.confidence_interval(
            self.model, self.studies, query, level, population=self.population, time_limit=seconds, method=method
        )

    def _estimate_alone(self, query: str) -> api.ConfidenceInterval | None:
        """Cross-fitting lists no strata, so it may answer where the sample's own bounds are out of reach."""
        if self.runs_only or self.method == "likelihood":
            return None
        try:
            interval = self._interval(query)
        except NbemccError:
            if self._asks_for_interval:
                raise
            return None
        return interval if interval.method == "cross-fitted" else None

    def _with_unasked_interval(self, bounds: api.Bounds, query: str) -> api.Bounds:
        records = bounds.witnessed_by.studies
        troubled = bool(strata_notes(self.model, records, bounds.query))
        if any(study.holds_probabilities for study in records) or not (troubled or _has_cut_cause(self.model)):
            return bounds
        try:
            interval = self._interval(query)
        except KeyboardInterrupt:
            return bounds
        except NbemccError as error:
            return replace(bounds, notes=(*bounds.notes, *[f"No confidence interval was found: {error}"] * troubled))
        informative = troubled and tuple(interval) != bounds.query.limits
        return _joined(bounds, interval) if informative or interval.method == "cross-fitted" else bounds

    def _bounds(self, query: str) -> api.Bounds:
        if self.fit is None and self.runs_only:
            raise NbemccError("--runs-only needs a fit; make one with fit = %emcc MODEL STUDY")
        if self.fit is None:
            return api.sharp_bounds(self.model, self.studies, query, self.population, self.time_limit)
        if self.runs_only:
            return self.fit.bounds(query, self.population)
        return self.fit.sharp_bounds(query, self.population, self.time_limit)


def _has_cut_cause(model: api.Model) -> bool:
    return any(model.variables[name].cuts for parents in model.parents.values() for name in parents)


def _joined(bounds: api.Bounds, interval: api.ConfidenceInterval) -> api.Bounds:
    """Cross-fitting has tests of its own, which may refute a model that the sample's fit lets pass."""
    verdict = interval.as_bounds().compatibility
    if bounds.compatibility.compatible and not verdict.compatible:
        bounds = replace(bounds, compatibility=verdict)
    return bounds.with_confidence(interval)


def read_subject(syntax: Syntax, words: list[Word], names: Namespace) -> tuple[Question, list[Word]]:
    """A fit, or a model and its studies, from the first words. The words that are left are the query."""
    first, *rest = words
    if not isinstance(model := names.get(first.text), api.Model):
        fit = find(first.text, api.Fit, "make one with fit = %emcc MODEL STUDY, or give a model and studies", names)
        return Question(fit.model, fit.studies, fit), rest
    studies = []
    while rest and rest[0].text.isidentifier() and (rest[0].text in names or rest[0].text.upper() not in FUNCTIONS):
        studies.append(find(rest.pop(0).text, api.Study, "make one with %study", names))
    if not studies and syntax is not FORMULAS:
        raise NbemccError(f"a model needs its studies; write {syntax.magic} MODEL STUDY... {syntax.required[-1]}")
    return Question(model, studies), rest


def required_text(words: list[Word], role: str = "QUERY", example: str = "PNS(X, Y)") -> str:
    if not words:
        raise NbemccError(f"{role} is missing; end the line with one such as {example}")
    return joined(words)
