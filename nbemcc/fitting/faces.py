"""Turns a constraint that is met only where it is least, such as `P(harm) <= 0`, into chances held at 0.

Such a constraint has no inside, so a solver that linearises it crawls, or makes records impossible.
Points are vectors of chances.
"""

import numpy as np

from nbemcc.base.arrays import Floats, Mask
from nbemcc.base.tolerances.assumptions import ON_FACE
from nbemcc.circuit.constraints import Constraints
from nbemcc.circuit.likelihood import Likelihood

_PROBES = 200
"""How many points near corners are tried for an inside. A multilinear constraint is least at a corner."""
_TOWARDS_CORNERS = 8
"""The power of exponential draws that puts most of a distribution on one state."""


def on_faces(likelihood: Likelihood, constraints: Constraints, start: Floats) -> tuple[Floats, Mask, Mask]:
    """A point near the start, the chances to hold at 0, and the constraints that then hold whatever the others are."""
    simplices, held = likelihood.simplices, constraints.circuit
    draws = np.random.default_rng(0).exponential(size=(len(start), _PROBES))
    probes = held(simplices.normalised(draws**_TOWARDS_CORNERS))
    zero, settled = np.zeros(len(start), dtype=bool), np.zeros(len(probes), dtype=bool)
    for sign, limits in ((1.0, constraints.high), (-1.0, constraints.low)):
        for row in np.flatnonzero((sign * (probes - limits[:, None]) >= -ON_FACE).all(axis=1)).tolist():
            if (point := _face(likelihood, constraints, start, row, sign, limits[row])) is None:
                continue
            more = zero | ((_rises(likelihood, constraints, point, row, sign) > ON_FACE) & (point == 0))
            others = simplices.normalised(draws * ~more[:, None])
            if (abs(held(others)[row] - limits[row]) <= ON_FACE).all():
                start, zero, settled[row] = point, more, True
    return start, zero, settled


def _rises(likelihood: Likelihood, constraints: Constraints, point: Floats, row: int, sign: float) -> Floats:
    """The slope of a constraint in each chance, over the least slope in that chance's distribution."""
    simplices, slopes = likelihood.simplices, sign * constraints.circuit.jacobian(point).toarray()[row]
    return np.asarray(slopes - np.minimum.reduceat(slopes, simplices.starts)[simplices.owner])


def _face(
    likelihood: Likelihood, constraints: Constraints, point: Floats, row: int, sign: float, limit: float
) -> Floats | None:
    """Empties chances that raise the constraint, steepest for their size first, while every record stays possible."""
    untried = point > 0
    while (excess := sign * (constraints.circuit(point[:, None])[row, 0] - limit)) > ON_FACE:
        rises = _rises(likelihood, constraints, point, row, sign)
        if not len(places := np.flatnonzero(untried & (rises > ON_FACE))):
            return None
        place = places[np.argmin(point[places] / rises[places])]
        untried[place] = False
        emptied = likelihood.simplices.normalised(np.where(np.arange(len(point)) == place, 0.0, point))
        if (likelihood.circuit(emptied[:, None]) > 0).all():
            point = emptied
    return point if excess >= -ON_FACE else None
