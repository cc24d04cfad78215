"""The answer to a query: its bounds, in figures, in words and as a table."""

from __future__ import annotations

from dataclasses import replace
from typing import Self

import pandas as pd

from nbemcc.results import wording
from nbemcc.results.attained import AttainedBounds, Witnesses, precision_of
from nbemcc.results.confidence import Confidence
from nbemcc.results.coverage import covered_share
from nbemcc.results.sentence import sentence, trust

__all__ = ["QueryBounds", "Witnesses", "precision_of"]


class QueryBounds(AttainedBounds):
    """`lower` and `upper` are attained by best-fitting models; `outer` is proved to hold them all."""

    def with_confidence(self, interval: Confidence) -> Self:
        """These bounds, to be shown with a confidence interval for the same query."""
        return replace(self, confidence=interval, notes=(*self.notes, *interval.notes))

    @property
    def sentence(self) -> str:
        """The answer, in the model's own names and states."""
        return sentence(self)

    @property
    def trust(self) -> str:
        """One line on how far to trust the sentence."""
        return trust(self)

    @property
    def covered(self) -> float | None:
        """The share of the proved interval that the runs span; None without runs or a proved, finite width."""
        return covered_share(self)

    @property
    def figures(self) -> str:
        return wording.figures(self)

    @property
    def kind(self) -> str:
        """What sort of interval this is, in a few words."""
        return wording.kind(self)

    @property
    def details(self) -> list[str]:
        """The further intervals that come with the bounds."""
        return wording.details(self)

    @property
    def meaning(self) -> str:
        """One plain sentence on what the figures say, whatever the query."""
        return wording.meaning(self)

    def to_frame(self) -> pd.DataFrame:
        """The result as one row."""
        row = {
            "query": self.query.text,
            "population": self.population,
            "lower": self.lower,
            "upper": self.upper,
            "outer_lower": self.outer[0],
            "outer_upper": self.outer[1],
            "sharp": self.sharp,
            "compatible": self.compatibility.compatible,
            "in_full": str(self.query),
            "exact_for_fit": self.exact_for_fit,
        }
        if self.confidence is not None:
            row |= dict(zip(("confidence_lower", "confidence_upper"), self.confidence, strict=True))
            row["confidence_level"] = self.confidence.level
        if self.estimate is not None:
            row |= dict(zip(("estimate_lower", "estimate_upper"), self.estimate, strict=True))
        return pd.DataFrame([row])

    def __repr__(self) -> str:
        other_fits = [wording.OTHER_FITS] * self.rests_on_fit
        return "\n".join([*wording.own_lines(self), str(self.compatibility), *self.notes, *other_fits])
