"""How much of a proved interval the runs of EMCC span. Unlike their credibility, this is certain."""

import math

import numpy as np

from nbemcc.results.attained import AttainedBounds


def covered_share(bounds: AttainedBounds) -> float | None:
    """The runs' width over that of `outer`, or of what is proved for the fit if the result rests on it.

    None if there are no runs, if nothing is proved, or if the interval is a point or has no finite width.
    """
    floor, ceiling = (bounds.outer_for_fit if bounds.rests_on_fit else None) or bounds.outer
    proved = bounds.method == "sharp" and (
        bounds.sharp or bounds.rests_on_fit or (floor, ceiling) != bounds.query.limits
    )
    if not (proved and len(bounds.values) and bounds.tolerance < ceiling - floor < math.inf):
        return None
    return float(np.ptp(np.clip(bounds.values, floor, ceiling))) / (ceiling - floor)


def coverage_text(bounds: AttainedBounds) -> str:
    """The words that follow the runs' range."""
    if (share := covered_share(bounds)) is None:
        return ""
    if bounds.sharp or bounds.rests_on_fit:
        return f", which covers {share:.0%} of the bounds"
    return f", which covers {share:.0%} of the proved interval"
