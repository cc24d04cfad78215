"""From scores to the ends. The least value of  N / D  is the root t of the linear query  min (N - t D),  its excess.

An end of the interval is the t at which the excess is a critical number of standard errors above 0, as in Fieller's
method. An upper end is the lower end of the negated query.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from nbemcc.base.tolerances import crossfit
from nbemcc.confidence.crossfit.program import Ratio
from nbemcc.confidence.crossfit.roles import Inapplicable
from nbemcc.confidence.crossfit.scores import Scorer, Scores


class LowerEnd:
    def __init__(self, scorer: Scorer, excess: Callable[[float], Scores], limits: Sequence[float], tolerance: float):
        def moments(value: float) -> tuple[float, float]:
            scores = excess(value)
            return scorer.mean(scores), scorer.error(scores)

        self.excess, self.limits, self._tolerance, self._moments = excess, limits, tolerance, cache(moments)

    def at(self, critical: float) -> float:
        """The least value that is not rejected. With 0 it is the estimate."""
        floor, ceiling = self.limits

        def margin(value: float) -> float:
            mean, error = self._moments(value)
            # Where the evidence may be impossible, the excess is exactly 0 over a range, and all of that is kept.
            return mean - critical * error - crossfit.FINEST * (ceiling - floor)

        if margin(floor) <= 0:
            return floor
        if margin(ceiling) >= 0:
            return ceiling
        return float(brentq(margin, floor, ceiling, xtol=self._tolerance * (ceiling - floor)))


def _of_ratio(scorer: Scorer, ratio: Ratio) -> LowerEnd:
    above, below = ratio.numerator, ratio.denominator
    if not scorer.identifies(below):
        return LowerEnd(scorer, lambda t: scorer.lower(above - t * below), ratio.limits, crossfit.ROOT_TOLERANCE)
    numerator, denominator = scorer.lower(above), scorer.lower(below)
    return LowerEnd(scorer, lambda t: numerator - t * denominator, ratio.limits, crossfit.FINEST)


def _linearised(scorer: Scorer, ratio: Ratio) -> tuple[float, Scores, Sequence[float]]:
    """The least value of a ratio's term, the scores of its error, and its limits."""
    end = _of_ratio(scorer, Ratio(-ratio.numerator, ratio.denominator) if ratio.power < 0 else ratio)
    estimate = end.at(0)
    excess = end.excess(estimate)
    slope = scorer.mean(end.excess(estimate - crossfit.SLOPE_STEP) - excess) / crossfit.SLOPE_STEP
    if not scorer.complete.identifies(ratio.denominator) or slope < crossfit.ROUNDING:
        raise Inapplicable("the query's terms differ in their evidence, and the data do not fix its probability")
    if not ratio.power:
        return estimate, excess / slope, end.limits
    if abs(estimate) <= crossfit.CLEAR_OF_ZERO * scorer.error(excess / slope) + crossfit.ROUNDING:
        raise Inapplicable("a factor of the ratio may be 0, or nearly so")
    limit = -math.log(crossfit.FINEST)
    return ratio.power * math.log(abs(estimate)), excess / slope / abs(estimate), (-limit, limit)


def _of_sum(scorer: Scorer, ratios: Sequence[Ratio]) -> LowerEnd:
    """Several ratios are bounded one by one, and their terms are added by the delta method."""
    if len(ratios) == 1:
        return _of_ratio(scorer, ratios[0])
    estimates, scores, ranges = zip(*(_linearised(scorer, ratio) for ratio in ratios), strict=True)
    total: Scores = sum(scores[1:], scores[0])
    limits = [sum(own) for own in zip(*ranges, strict=True)]

    def excess_of_sum(value: float) -> Scores:
        shifted = total.copy()
        shifted[..., 0] += sum(estimates) - value
        return shifted

    return LowerEnd(scorer, excess_of_sum, limits, crossfit.FINEST)


@dataclass(frozen=True)
class Ends:
    estimate: tuple[float, float]
    interval: tuple[float, float]


def ends_of(scorer: Scorer, ratios: Sequence[Ratio], level: float) -> Ends:
    """Joins the ends as Imbens and Manski (2004) do: the critical c has  Phi(c + width / error) - Phi(-c) = level."""
    lower, upper = _of_sum(scorer, ratios), _of_sum(scorer, [-ratio for ratio in ratios])
    least, most = lower.at(0), -upper.at(0)
    one_sided, two_sided = float(ndtri(level)), float(ndtri((1 + level) / 2))
    below, above = least - lower.at(two_sided), -upper.at(two_sided) - most
    if least >= most:
        # Ends that cross are no reason for a short interval (Stoye, 2009), so each keeps its margin from the middle.
        middle = (least + most) / 2
        return Ends((middle, middle), (middle - below, middle + above))
    apart = (most - least) * two_sided / max(below, above, crossfit.FINEST)
    widest = two_sided + crossfit.ROUNDING
    critical = brentq(lambda c: ndtr(c + apart) - ndtr(-c) - level, one_sided - crossfit.ROUNDING, widest)
    return Ends((least, most), (min(lower.at(critical), least), max(-upper.at(critical), most)))
