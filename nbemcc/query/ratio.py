"""A ratio of queries, and the bounded scale on which its ends are sought.

With each factor scaled into [-1, 1], the ratio is gain * N / D. If no factor can change sign, searches work on the
share N / (N + D). It rises with N / D, is linear-fractional when that is, and is 1 where that is infinite.
Otherwise they work on N / D itself, once the divisors are known to keep clear of 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from nbemcc.base.arrays import Floats
from nbemcc.base.errors import QueryError
from nbemcc.base.precision import interval_text
from nbemcc.base.tolerances.ratios import CLEAR_OF_NOISE, WHOLE_SHARE

Range = tuple[float, float]


class Factor(Protocol):
    @property
    def limits(self) -> Range: ...

    @property
    def terms(self) -> Sequence[tuple[float, object]]: ...

    @property
    def constant(self) -> float: ...


def _operand(factor: Factor) -> str:
    """The text, in brackets if it is a sum or a multiple."""
    alone = not factor.terms or (not factor.constant and [abs(weight) for weight, _ in factor.terms] == [1])
    return str(factor) if alone else f"({factor})"


F = TypeVar("F", bound=Factor)


@dataclass(frozen=True)
class Ratio(Generic[F]):
    """The product of the factors `above` over that of those `below`. Each is a linear query."""

    above: tuple[F, ...]
    below: tuple[F, ...]
    noise: float = field(default=0.0, compare=False)
    """A scaled factor of this size is the fit's error around 0."""
    divisors: tuple[Range, ...] = field(default=(), compare=False)
    """For a signed ratio, a range that holds each factor below and leaves out 0."""

    @property
    def factors(self) -> tuple[F, ...]:
        return self.above + self.below

    @cached_property
    def signed(self) -> bool:
        """Whether a factor, such as an effect, can take either sign."""
        return any(factor.limits[0] < 0 < factor.limits[1] for factor in self.factors)

    @cached_property
    def scales(self) -> list[float]:
        """What each factor is divided by, to lie within 1 of 0, and above 0 if its sign is known."""
        sides = [f.limits for f in self.above] + list(self.divisors or [f.limits for f in self.below])
        return [
            (max(map(abs, factor.limits)) or 1.0) * (1 if high > 0 else -1)
            for factor, (_, high) in zip(self.factors, sides, strict=True)
        ]

    @cached_property
    def gain(self) -> float:
        return math.prod(self.scales[: len(self.above)]) / math.prod(self.scales[len(self.above) :])

    @property
    def limits(self) -> Range:
        return (-math.inf, math.inf) if self.signed else (0.0, math.inf) if self.gain > 0 else (-math.inf, 0.0)

    def values(self, factors: Sequence[Floats]) -> Floats:
        """From each factor's value in each run. NaN for 0 / 0, and for a signed ratio over 0."""
        scaled = np.array(factors) / np.array(self.scales)[:, None]
        above, below = scaled[: len(self.above)], scaled[len(self.above) :]
        vanishes = np.abs(below).min(axis=0) <= self.noise
        infinite = (above.min(axis=0) > CLEAR_OF_NOISE * self.noise) & ~np.isnan(below).any(axis=0) & (not self.signed)
        finite = above.prod(axis=0) / np.where(vanishes, 1.0, below.prod(axis=0))
        return np.asarray(self.gain * np.where(vanishes, np.where(infinite, np.inf, np.nan), finite))

    @cached_property
    def sought_limits(self) -> Range:
        """The range of what searches work on. It has the sign of the gain, so that it rises with the ratio."""
        if not self.signed:
            return (0.0, 1.0) if self.gain > 0 else (-1.0, 0.0)
        if not self.divisors:
            return -math.inf, math.inf
        least = [
            min(map(abs, own)) / abs(s) for own, s in zip(self.divisors, self.scales[len(self.above) :], strict=True)
        ]
        return -1 / math.prod(least), 1 / math.prod(least)

    def from_sought(self, sought: float) -> float:
        low, high = self.sought_limits
        sought = min(max(sought, low), high)
        if self.signed:
            return abs(self.gain) * sought
        rest = 1 - abs(sought)
        return abs(self.gain) * sought / rest if rest > WHOLE_SHARE else math.copysign(math.inf, sought)

    def to_sought(self, value: float) -> float:
        plain = value / abs(self.gain)
        return plain if self.signed else math.copysign(1.0, plain) if math.isinf(plain) else plain / (1 + abs(plain))

    def require_clear_divisors(self, ranges: Sequence[Range]) -> None:
        """A signed ratio has no interval of its own where a divisor comes to 0."""
        for factor, (low, high) in zip(self.below, ranges, strict=True):
            if low <= self.noise and high >= -self.noise:
                raise QueryError(
                    f"the divisor {factor} is only known to lie in {interval_text(low, high)}, which holds 0, "
                    "so this ratio may take any size and either sign; bound its two sides separately"
                )

    def __str__(self) -> str:
        rest = [f" * {_operand(factor)}" for factor in self.above[1:]] + [f" / {_operand(f)}" for f in self.below[1:]]
        return f"{_operand(self.above[0])} / {_operand(self.below[0])}{''.join(rest)}"
