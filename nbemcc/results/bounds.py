"""An interval for a query, with the evidence for it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd

from nbemcc.base.arrays import Floats, Ints
from nbemcc.base.errors import NbemccError, shown
from nbemcc.base.precision import Precision, figure_text, interval_text
from nbemcc.compiler.exact import Runs
from nbemcc.compiler.queries import population_owners
from nbemcc.data.records import Records
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query
from nbemcc.results.confidence import Confidence
from nbemcc.results.credibility import checked_epsilon, credibility
from nbemcc.results.verdict import Verdict

OTHER_FITS = "The fit is not proved to be the only best one; `outer` allows for others."


@dataclass(frozen=True)
class Witnesses:
    """The chances, in every population, of the models that attain the two ends."""

    lower: Runs
    upper: Runs
    studies: Sequence[Records]

    def model(self, end: str, population: str | None) -> SCM:
        """The model at one end, with the chances of one study's population: by default the first."""
        if end not in ("lower", "upper"):
            raise NbemccError(f"the end must be 'lower' or 'upper', not {shown(end)}")
        runs = self.lower if end == "lower" else self.upper
        return runs.specified(0, population_owners(self.studies, population or self.studies[0].name))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QueryBounds:
    """`lower` and `upper` are attained by best-fitting models; `outer` is proved to hold them all."""

    query: Query
    lower: float
    upper: float
    outer: tuple[float, float]
    method: Literal["emcc", "sharp"]
    values: Floats = field(default_factory=lambda: np.zeros(0))
    """The value in each converged run."""
    run_numbers: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    """The run of the fit behind each of `values`."""
    population: str | None
    compatibility: Verdict
    notes: tuple[str, ...]
    witnessed_by: Witnesses
    title: str | None = None
    """What a comparison calls this row."""
    confidence: Confidence | None = None
    """A confidence interval to show with these bounds."""

    outer_for_fit: tuple[float, float] | None = None
    """Proved to hold the value in every model that gives the data the fitted probabilities."""
    starts_agree: bool = False
    """Whether all the starts that reached the best likelihood gave the data the same probabilities."""
    merged: bool = False
    """Whether hidden causes were merged in a way that may widen these bounds."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(dict.fromkeys((*self.query.notes, *self.notes))))

    @cached_property
    def precision(self) -> Precision:
        return precision_of(self.query, self.witnessed_by.studies)

    @property
    def tolerance(self) -> float:
        """The gap that counts as none: 0.0001 for an ordinary answer, and less for a small one."""
        return self.precision.tolerance(self.lower, self.upper)

    def _reaches(self, proved: tuple[float, float]) -> bool:
        gap = max(self.lower - proved[0], proved[1] - self.upper)
        return self.identified or bool(gap <= self.tolerance and not self.merged)

    @property
    def sharp(self) -> bool:
        """Whether the attained ends are proved to be the true ones."""
        return self._reaches(self.outer)

    @property
    def exact_for_fit(self) -> bool:
        """Whether the ends are proved extreme among the models that give the data the fitted probabilities."""
        return self.sharp or self._reaches(self.outer_for_fit or self.outer)

    @property
    def rests_on_fit(self) -> bool:
        """Whether all that is left unproved is that the fit, on which the starts agree, is the only best one."""
        return self.exact_for_fit and self.starts_agree and not self.sharp

    @property
    def shown_outer(self) -> tuple[float, float]:
        """The margin that plots draw around the ends."""
        return self.outer if self.method == "sharp" and not self.rests_on_fit else (self.lower, self.upper)

    @property
    def width(self) -> float:
        return self.upper - self.lower

    @property
    def identified(self) -> bool:
        """Whether all best-fitting models are proved to agree on one value."""
        return bool(self.outer[1] - self.outer[0] <= self.tolerance)

    @property
    def _is_point(self) -> bool:
        return self.identified or (self.rests_on_fit and self.width <= self.tolerance)

    def credibility(self, epsilon: float = 0.1) -> float:
        """The probability that each true end lies within `epsilon` times the width of the runs' range.

        It takes the runs for draws from a Beta distribution, and tends to be too high: see docs/methods.md.
        """
        epsilon = checked_epsilon(epsilon)
        if not (self.sharp or len(self.values)):
            raise NbemccError("credibility is a measure of runs, and these bounds have none; see their outer interval")
        return 1.0 if self.sharp else credibility(self.values, self.query.limits, epsilon, self.tolerance)

    def with_confidence(self, interval: Confidence) -> Self:
        """These bounds, to be shown with a confidence interval for the same query."""
        return replace(self, confidence=interval, notes=(*self.notes, *interval.notes))

    @property
    def label(self) -> str:
        """The query as it was typed, with its population."""
        return self.title or self.query.text + ("" if self.population is None else f" in {self.population}")

    def _figures(self, lower: float, upper: float) -> list[str]:
        return [figure_text(end, self.precision.decimals(lower, upper)) for end in (lower, upper)]

    def interval_text(self, lower: float, upper: float) -> str:
        """An interval for this query, with the digits that its size calls for."""
        return interval_text(lower, upper, self.precision.decimals(lower, upper))

    @property
    def figures(self) -> str:
        if self._is_point:
            return figure_text((self.lower + self.upper) / 2, self.precision.decimals(self.lower, self.upper))
        return self.interval_text(self.lower, self.upper)

    @property
    def _approximation(self) -> str:
        return f"inner approximation from {len(self.values)} run{'s' * (len(self.values) != 1)}"

    @property
    def kind(self) -> str:
        """What sort of interval this is, in a few words."""
        if self.method == "emcc":
            return self._approximation + ", with hidden causes merged" * self.merged
        if self.sharp:
            return "point-identified" if self.identified else "sharp bounds"
        if self.rests_on_fit:
            return "exact for the best fit, on which the starts agree"
        if self.merged:
            return "with hidden causes merged; may be too wide"
        if self.outer == self.query.limits:
            return "attained; not proved sharp"
        return f"attained; proved within {self.interval_text(*self.outer)}"

    @property
    def details(self) -> list[str]:
        """The further intervals that come with the bounds."""
        lines = [] if self.confidence is None else [f"{self.confidence.kind}: {self.confidence.figures}"]
        if self.method == "sharp" and len(self.values):
            span = self.interval_text(self.values.min(), self.values.max())
            lines.append(f"{self._approximation}: {span}")
        return lines

    @property
    def meaning(self) -> str:
        """One plain sentence on what the result says."""
        lower, upper = self._figures(self.lower, self.upper)
        reach = f"The value can be as low as {lower} or as high as {upper}"
        if not self.compatibility.compatible:
            return "The model does not fit the data, so these figures describe only the closest it can come."
        if self.identified:
            claim = f"The model and the data fix the value at {self.figures}"
        elif self.sharp:
            claim = f"{reach}, and the model and the data rule out all else"
        elif self._is_point:
            claim = f"The model and its best fit to the data fix the value at {self.figures}"
        elif self.rests_on_fit:
            claim = f"{reach}, and the model and its best fit to the data rule out all else"
        elif self.merged:
            claim = f"With hidden causes merged, values run from {lower} to {upper}; the graph itself may allow fewer"
        elif self.method == "emcc" or self.outer == self.query.limits:
            claim = (
                f"Models that fit equally well give values from {lower} to {upper}, and the true bounds may be wider"
            )
        else:
            floor, ceiling = self._figures(*self.outer)
            claim = f"{reach}, and is proved to lie from {floor} to {ceiling}"
        if self.confidence is None:
            return f"{claim}, sampling error aside."
        return f"{claim}; with sampling error, the {self.confidence.kind} is {self.confidence.figures}."

    def __iter__(self) -> Iterator[float]:
        """Allows `lower, upper = bounds`."""
        return iter((self.lower, self.upper))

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
        return pd.DataFrame([row])

    def __repr__(self) -> str:
        in_full = [] if str(self.query) == self.query.text else [f"In full: {self.query}"]
        return "\n".join(
            [
                f"{self.label}: {self.figures} ({self.kind})",
                *self.details,
                *in_full,
                str(self.compatibility),
                *self.notes,
                *[OTHER_FITS] * self.rests_on_fit,
            ]
        )


def precision_of(query: Query, studies: Sequence[Records]) -> Precision:
    scale = max((abs(weight) for weight, _ in query.terms), default=0.0) or 1.0
    return Precision(query.limits, scale, min(map(_rarest, studies), default=1.0))


def _rarest(study: Records) -> float:
    """The least frequency of a record, among those kept and those lost."""
    counts = np.append(study.weights, [loss.count for loss in study.losses if not loss.shares])
    kept = min((loss.shares[0] or loss.shares[1] for loss in study.losses if loss.shares), default=1.0)
    return float(kept * counts[counts > 0].min() / counts.sum()) if counts.any() else 1.0
