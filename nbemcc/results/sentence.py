"""The answer as a sentence, and how far to trust it. Neither claims more than the result has shown."""

from nbemcc.results.amounts import amount
from nbemcc.results.attained import AttainedBounds, gap
from nbemcc.results.reading import Reading, read_query


def reading_of(bounds: AttainedBounds) -> Reading:
    return read_query(bounds.query, bounds.witnessed_by.stated.variables)


def is_point(bounds: AttainedBounds) -> bool:
    return bounds.identified or (bounds.rests_on_fit and gap(bounds.query, *bounds) <= bounds.tolerance)


def leading_ends(bounds: AttainedBounds) -> tuple[float, float]:
    """The estimate if there is one, or else the attained ends. Ends that count as one value are made equal."""
    lower, upper = bounds.estimate or bounds
    point = upper - lower <= bounds.precision.tolerance(lower, upper) if bounds.estimate else is_point(bounds)
    return ((lower + upper) / 2,) * 2 if point else (lower, upper)


def sentence(bounds: AttainedBounds) -> str:
    reading = reading_of(bounds)
    opening, closing = _hedges(bounds)
    population = "" if bounds.population is None else f"in the population of {bounds.population}, "
    claim = reading.claim(amount(*leading_ends(bounds), reading.unit, bounds.precision))
    if interval := bounds.confidence:
        claim += f" ({interval.kind}: {amount(interval.lower, interval.upper, reading.unit, bounds.precision).span})"
    whole = f"{opening}{population}{claim}{closing}."
    return whole[0].upper() + whole[1:]


def _hedges(bounds: AttainedBounds) -> tuple[str, str]:
    """What goes before and after the claim, so that the sentence stays true when it is quoted alone."""
    refuted = "" if bounds.compatibility.compatible else "the model does not fit the data, so do not rely on this: "
    if bounds.estimate:
        return f"{refuted}it is estimated that ", ""
    opening = refuted + "in this sample, " * bounds.sparse
    if bounds.sharp:
        return opening, ""
    if bounds.rests_on_fit:
        return f"{opening}given the best fit, ", ""
    found = "in the runs made, " if bounds.method == "emcc" else "in the models found, "
    if bounds.merged:
        return f"{opening}with hidden causes merged, {found}", "; the graph's own range may differ"
    return opening + found, "; the true range may be wider"


def trust(bounds: AttainedBounds) -> str:
    if not bounds.compatibility.compatible:
        return "These figures describe only the closest that the model can come to the data."
    if bounds.estimate:
        reason = ", since small strata can make the sample's own bounds too narrow" * bounds.sparse
        return f"Estimated by cross-fitting{reason}. The confidence interval allows for sampling error."
    if bounds.confidence is not None:
        return f"{_proof(bounds)}. The confidence interval adds sampling error."
    if bounds.sparse:
        return f"{_proof(bounds)}, but for this sample alone: its strata are sparse."
    return f"{_proof(bounds)}, sampling error aside."


def _proof(bounds: AttainedBounds) -> str:
    if bounds.identified:
        return "Proved: the model and the data fix the value"
    if bounds.sharp:
        return "Proved sharp: the model and the data rule out all other values"
    if bounds.rests_on_fit:
        return "Exact for the best fit, which every start agrees on but is not proved to be the only one"
    if bounds.merged:
        return "Not proved: hidden causes were merged, so the graph itself may allow less"
    if bounds.method == "emcc":
        return "Not proved: an inner approximation, which more runs may widen"
    if bounds.outer == bounds.query.limits:
        return "Not proved: both ends are attained, but nothing beyond them is ruled out"
    proved = amount(*bounds.outer, reading_of(bounds).unit, bounds.precision)
    return f"Partly proved: both ends are attained, and nothing outside {proved.span} is possible"
