"""A result's figures, and the technical words for what sort of interval they are."""

import math

from nbemcc.base.precision import figure_text
from nbemcc.results.attained import AttainedBounds
from nbemcc.results.coverage import coverage_text
from nbemcc.results.sentence import is_point, leading_ends, sentence

OTHER_FITS = "The fit is not proved to be the only best one; `outer` allows for others."
ESTIMATE = "cross-fitted estimate"


def figures(bounds: AttainedBounds) -> str:
    if is_point(bounds):
        return figure_text((bounds.lower + bounds.upper) / 2, bounds.precision.decimals(bounds.lower, bounds.upper))
    return bounds.interval_text(bounds.lower, bounds.upper)


def headline(bounds: AttainedBounds) -> tuple[str, str]:
    """The figures that a result leads with, and their kind."""
    if bounds.estimate is None:
        return figures(bounds), kind(bounds)
    lower, upper = leading_ends(bounds)
    return bounds.precision.end_texts(lower, upper)[0] if lower == upper else bounds.interval_text(
        lower, upper
    ), ESTIMATE


def _approximation(bounds: AttainedBounds) -> str:
    return f"inner approximation from {len(bounds.values)} run{'s' * (len(bounds.values) != 1)}"


def kind(bounds: AttainedBounds) -> str:
    if bounds.method == "emcc":
        return _approximation(bounds) + ", with hidden causes merged" * bounds.merged
    if bounds.sharp:
        return "point-identified" if bounds.identified else "sharp bounds"
    if bounds.rests_on_fit:
        return "exact for the best fit, on which the starts agree"
    if bounds.merged:
        return "with hidden causes merged; may be too wide"
    if bounds.outer == bounds.query.limits:
        return "attained; not proved sharp"
    return f"attained; proved within {bounds.interval_text(*bounds.outer)}"


def details(bounds: AttainedBounds) -> list[str]:
    lines = [] if bounds.confidence is None else [f"{bounds.confidence.kind}: {bounds.confidence.figures}"]
    if math.isnan(bounds.width):
        lines.append("the sample's own bounds were not computed, since there are too many strata")
    elif bounds.estimate is not None:
        caveat = ", which small strata may have narrowed" * bounds.sparse
        lines.append(f"the sample's own bounds{caveat}: {figures(bounds)} ({kind(bounds)})")
    if bounds.method == "sharp" and len(bounds.values):
        runs = bounds.interval_text(bounds.values.min(), bounds.values.max())
        lines.append(f"{_approximation(bounds)}: {runs}{coverage_text(bounds)}")
    return lines


def in_full(bounds: AttainedBounds) -> list[str]:
    """The query written out, unless it was typed so."""
    return [] if str(bounds.query) == bounds.query.text else [f"In full: {bounds.query}"]


def own_lines(bounds: AttainedBounds) -> list[str]:
    """A result as plain text, without the verdict and the notes that it may share with others."""
    return ["{}: {} ({})".format(bounds.label, *headline(bounds)), *details(bounds), sentence(bounds), *in_full(bounds)]


def meaning(bounds: AttainedBounds) -> str:
    if not bounds.compatibility.compatible:
        return "The model does not fit the data, so these figures describe only the closest it can come."
    if bounds.confidence is None:
        return f"{_claim(bounds)}, sampling error aside."
    return f"{_claim(bounds)}; with sampling error, the {bounds.confidence.kind} is {bounds.confidence.figures}."


def _claim(bounds: AttainedBounds) -> str:
    if bounds.estimate is not None:
        return f"The population's bounds are estimated at {headline(bounds)[0]}"
    lower, upper = bounds.precision.end_texts(bounds.lower, bounds.upper)
    reach = f"The value can be as low as {lower} or as high as {upper}"
    if bounds.identified:
        return f"The model and the data fix the value at {figures(bounds)}"
    if bounds.sharp:
        return f"{reach}, and the model and the data rule out all else"
    if is_point(bounds):
        return f"The model and its best fit to the data fix the value at {figures(bounds)}"
    if bounds.rests_on_fit:
        return f"{reach}, and the model and its best fit to the data rule out all else"
    if bounds.merged:
        return f"With hidden causes merged, values run from {lower} to {upper}; the graph itself may allow fewer"
    if bounds.method == "emcc" or bounds.outer == bounds.query.limits:
        return f"Models that fit equally well give values from {lower} to {upper}, and the true bounds may be wider"
    floor, ceiling = bounds.precision.end_texts(*bounds.outer)
    return f"{reach}, and is proved to lie from {floor} to {ceiling}"
