"""Turns a dial until a claim stops being proved. docs/assumptions.md gives the rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from nbemcc.base.tolerances.assumptions import CLAIM_ROUNDING, DIAL_DIGITS, DIAL_EDGE, DIAL_FLOOR
from nbemcc.results.bounds import QueryBounds

Status = Literal["proved", "not proved", "refuted", "contradictory"]
_PAST_ROOT = 0.25
"""The share of the accepted gap by which a step goes beyond its estimate."""


@dataclass(frozen=True)
class Claim:
    """That a query lies below (`sign` is 1) or above (-1) a number."""

    text: str
    sign: int
    number: float
    strict: bool

    def room(self, bounds: QueryBounds) -> float:
        """How far the proved end lies on the claim's side of the number."""
        proved = (bounds.outer_for_fit or bounds.outer) if bounds.rests_on_fit else bounds.outer
        return self.sign * (self.number - proved[self.sign > 0])

    def status(self, bounds: QueryBounds) -> Status:
        if not bounds.compatibility.compatible:
            return "refuted"
        room, attained = self.room(bounds), self.sign * (self.number - tuple(bounds)[self.sign > 0])
        # A proved end lies a small margin beyond the attained one, which may be on the number itself.
        on_number = not self.strict and attained >= -CLAIM_ROUNDING and attained - room <= bounds.tolerance
        return "proved" if room > 0 or on_number else "not proved"


@dataclass(frozen=True)
class Setting:
    """One value of the dial. It has no bounds if no model meets the assumption and allows the records."""

    dial: float
    status: Status
    bounds: QueryBounds | None = None


def next_dial(settings: Sequence[Setting], claim: Claim | None = None) -> float | None:
    """A value in the first gap between two statuses that is still too wide. The settings are in order.

    It is the middle, or with a `claim`, where a straight line through the gap's two ends meets the claim's number.
    """
    span = settings[-1].dial - settings[0].dial
    for low, high in pairwise(settings):
        middle, tips = (low.dial + high.dial) / 2, {low.status, high.status} == {"proved", "not proved"}
        enough = max(DIAL_DIGITS * min(abs(middle), span), DIAL_FLOOR * span) if tips else DIAL_EDGE * span
        if low.status != high.status and high.dial - low.dial > enough and low.dial < middle < high.dial:
            if not (tips and claim and low.bounds and high.bounds):
                return middle
            first, last = claim.room(low.bounds), claim.room(high.bounds)
            if not math.isfinite(first - last) or first == last:
                return middle
            root = low.dial + (high.dial - low.dial) * first / (first - last)
            # A step just past the root, away from the nearer end, lets the next one close the gap.
            past = root + math.copysign(_PAST_ROOT * enough, middle - root)
            return past if low.dial < past < high.dial else middle
    return None


def tipping_values(settings: Sequence[Setting]) -> list[float]:
    """The last proved value before each stretch where the claim is not proved."""
    pairs = (pair for pair in pairwise(settings) if {own.status for own in pair} == {"proved", "not proved"})
    return [own.dial for pair in pairs for own in pair if own.status == "proved"]
