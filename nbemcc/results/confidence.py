"""The ends of a confidence interval."""

from collections.abc import Iterator
from dataclasses import dataclass

from nbemcc.base.precision import Precision


@dataclass(frozen=True, repr=False, kw_only=True)
class Confidence:
    lower: float
    upper: float
    level: float
    degrees_of_freedom: tuple[int, int]
    """Of the test at each end."""
    precision: Precision
    notes: tuple[str, ...] = ()
    """What to know of the interval itself. Those on the data are the notes of the bounds."""
    estimate: tuple[float, float] | None = None
    """The estimated bounds. When cross-fitted they are free of the bias that sparse strata give the sample's own."""
    method: str = "likelihood"
    """Either "likelihood" or "cross-fitted"."""

    @property
    def figures(self) -> str:
        return self.precision.interval_text(self.lower, self.upper)

    @property
    def kind(self) -> str:
        return f"{100 * self.level:g}% confidence interval"

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))
