"""Stands in for the sample's own bounds where cross-fitting did without them."""

from __future__ import annotations

import math
from typing import Any

from nbemcc.api.bounds import Bounds
from nbemcc.api.compatibility import Compatibility
from nbemcc.api.promotion import promoted
from nbemcc.base.errors import NbemccError
from nbemcc.confidence.methods import CrossFitted
from nbemcc.data.assumed import reading_notes
from nbemcc.display.markup import text
from nbemcc.model.scm import SCM
from nbemcc.query.query import Query
from nbemcc.results.attained import Witnesses

_NOT_COMPUTED = "the sample's own bounds were not computed, since the strata are so many"


class UncomputedBounds(Bounds):
    """Both ends are NaN, and nothing is proved. With a confidence interval, it shows that and its estimate."""

    def __post_init__(self) -> None:
        """The notes on strata are left out, since they describe ends that are not here."""
        object.__setattr__(self, "notes", tuple(dict.fromkeys((*self.query.notes, *self.notes))))

    @property
    def figures(self) -> str:
        return "not computed"

    @property
    def kind(self) -> str:
        return "too many strata"

    @property
    def sentence(self) -> str:
        return super().sentence if self.confidence else f"{_NOT_COMPUTED.capitalize()}."

    @property
    def meaning(self) -> str:
        return super().meaning if self.confidence else self.sentence

    def __repr__(self) -> str:
        return super().__repr__() if self.confidence else f"{self.label}: {_NOT_COMPUTED}."

    def plot(self, ax: Any = None) -> Any:
        if self.confidence is None:
            raise NbemccError(f"{_NOT_COMPUTED}; plot the confidence interval instead")
        return super().plot(ax)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        if self.confidence is None:
            return {"text/html": f"<div>{text(repr(self))}</div>", "text/plain": repr(self)}
        return super()._repr_mimebundle_() | {"text/plain": repr(self)}


def uncomputed_bounds(model: SCM, query: Query, population: str | None, found: CrossFitted) -> UncomputedBounds:
    return UncomputedBounds(
        query=query,
        lower=math.nan,
        upper=math.nan,
        outer=query.limits,
        method="sharp",
        population=population,
        compatibility=promoted(Compatibility, found.verdict),
        notes=(*(note for study in found.records for note in study.notes), *reading_notes(model, found.records)),
        witnessed_by=Witnesses(None, None, found.records, unfitted=model),
    )
