"""An interval for a query, with the evidence for it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from nbemcc.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nbemcc.fitting.compatibility import Compatibility
    from nbemcc.query.query import Query

SHARP_TOLERANCE = 1e-4
"""Ends that are this close count as equal."""


def figure_text(value: float) -> str:
    """A probability or an effect as results show it."""
    return f"{round(value, 4) + 0.0:.4f}"


def interval_text(lower: float, upper: float) -> str:
    return f"[{figure_text(lower)}, {figure_text(upper)}]"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bounds:
    """`lower` and `upper` are attained by best-fitting models; `outer` is proved to hold them all."""

    query: Query
    lower: float
    upper: float
    outer: tuple[float, float]
    values: Floats
    """The value in each converged run."""
    run_numbers: Ints
    """The run of the fit behind each of `values`."""
    population: str | None
    compatibility: Compatibility
    notes: tuple[str, ...]

    @property
    def sharp(self) -> bool:
        """Whether the attained ends are proved to be the true ones."""
        return max(self.lower - self.outer[0], self.outer[1] - self.upper) <= SHARP_TOLERANCE

    @property
    def width(self) -> float:
        return self.upper - self.lower

    @property
    def label(self) -> str:
        """The query as it was typed, with its population."""
        return self.query.text + ("" if self.population is None else f" in {self.population}")

    @property
    def figures(self) -> str:
        return interval_text(self.lower, self.upper)

    @property
    def kind(self) -> str:
        """What sort of interval this is, in a few words."""
        return f"inner approximation from {len(self.values)} runs"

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
        }
        return pd.DataFrame([row])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the interval, with a dot for each run."""
        from nbemcc.display.intervals import plot_bounds

        return plot_bounds([self], ax)

    def __repr__(self) -> str:
        in_full = [] if str(self.query) == self.query.text else [f"In full: {self.query}"]
        return "\n".join(
            [f"{self.label}: {self.figures} ({self.kind})", *in_full, str(self.compatibility), *self.notes]
        )

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from nbemcc.display.bundles import bounds_bundle

        return bounds_bundle([self])
