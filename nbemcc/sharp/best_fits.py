"""The set of maximum-likelihood models, as the constraints of a program."""

import numpy as np
from scipy import linalg

from nbemcc.base.arrays import Floats, Ints, Mask, generic
from nbemcc.base.clock import check_time
from nbemcc.base.tolerances import proof
from nbemcc.base.tolerances.em import TINY
from nbemcc.base.tolerances.fit import SAME_PROBABILITY
from nbemcc.circuit.builder import ONE
from nbemcc.circuit.entries import Entries
from nbemcc.optimise.presolve import constant_forms
from nbemcc.optimise.program import Program
from nbemcc.sharp.objective import Objective, ProgramBuilder
from nbemcc.sharp.observables import Observables, monomials, observables
from nbemcc.sharp.pieces import Pieces
from nbemcc.sharp.pinning import pinned
from nbemcc.sharp.uniqueness import Enclosure, enclosure

_MOST_PIECES = 3000
"""The most pieces among which ties are sought, by a dense eigendecomposition."""
_MOST_FACTORS = 20_000
"""The most factors in the constraints of an enclosure."""
_MOST_DENSE_CELLS = 10**7
"""The largest table of exponents from which dependent rows are dropped."""
_LEAST_STARTS = 3
"""Fewer starts that agree are no sign of a single maximum."""


class BestFits:
    """`fitted` is the joint chances of one model of maximum likelihood."""

    def __init__(self, pieces: Pieces, objective: Objective, fitted: Floats) -> None:
        self._pieces, self._objective, self._fitted = pieces, objective, fitted
        self._parts = [observables(pieces, chosen) for chosen in pieces.curved_parts()]

    def with_fitted_probabilities(self) -> Program:
        """The models that give the data the same probabilities as the fitted one does."""
        return self._program([None] * len(self._parts))

    def at_least_as_likely(self) -> Program | None:
        """A set that holds every model as likely as the fitted one; None if all have the fitted probabilities."""
        enclosures = [enclosure(self._pieces, part, self._fitted) for part in self._parts]
        return self._program(enclosures) if any(enclosures) else None

    def agree(self, starts: Floats) -> bool:
        """Whether there are several starts (columns), and all give the data the same probabilities."""
        logs = np.log(np.maximum([self._pieces.values(start) for start in starts.T], TINY)).T
        spreads = (np.ptp(part.exponents @ logs[part.pieces], axis=1).max(initial=0) for part in self._parts)
        return logs.shape[1] >= _LEAST_STARTS and all(spread <= SAME_PROBABILITY for spread in spreads)

    def _program(self, enclosures: list[Enclosure | None]) -> Program:
        pieces, concave = self._pieces, self._pieces.concave
        builder = ProgramBuilder(self._objective)
        nodes, values = pieces.nodes(builder), pieces.values(self._fitted)
        builder.require(nodes[concave], values[concave], values[concave])
        ranged, (low, high) = pieces.likelihood.ranged, pieces.share_ranges(self._fitted)
        for part, region in zip(self._parts, enclosures, strict=True):
            own = pieces.parts[ranged] == pieces.parts[part.pieces[0]]
            if region is None:
                builder.require(nodes[ranged[own]], low[own], high[own])
                _fix(pieces, builder, part, nodes[part.pieces], values[part.pieces], concave[part.pieces])
            else:
                builder.require(nodes[ranged[own]], region.shares.low, region.shares.high)
                _enclose(builder, part, nodes[part.pieces], region)
        return builder.program()


def _enclose(builder: ProgramBuilder, part: Observables, nodes: Ints, region: Enclosure) -> None:
    confined = (region.pieces.low > 0) | (region.pieces.high < 1)
    builder.require(nodes[confined], region.pieces.low[confined], region.pieces.high[confined])
    # Leaving constraints out only widens the set, so a large table keeps its heaviest rows.
    rows = np.argsort(-part.weights)[: max(1, _MOST_FACTORS * len(part) // len(part.exponents.row))]
    above, below = monomials(builder, part.exponents.rows(rows), nodes)
    plain = below == ONE
    limits = region.values[rows]
    builder.require(above[plain], limits.low[plain], limits.high[plain])
    builder.require(builder.differences(above[~plain], limits.low[~plain], below[~plain]), 0.0, np.inf)
    builder.require(builder.differences(above[~plain], limits.high[~plain], below[~plain]), -np.inf, 0.0)


def _fix(pieces: Pieces, builder: ProgramBuilder, part: Observables, nodes: Ints, values: Floats, fixed: Mask) -> None:
    """Require each observable to keep its value, in as linear a form as can be found.

    The constraints are linear in the logarithms of the pieces. They fix some pieces, and tie others into
    classes of constant ratios. With the sums of the chances, that may fix more.
    """
    exponents, fixed = part.exponents, fixed.copy()
    leader = np.arange(len(nodes))
    if len(nodes) <= _MOST_PIECES:
        gram, linear = exponents.transposed().times(exponents).dense(), pieces.linear[part.pieces]
        # Each linear piece over its fitted value, as a row of coefficients on the chances.
        forms, sums = pieces.circuit.forms.rows(pieces.circuit.outputs[part.pieces] * linear), pieces.space.joint_sums
        forms = forms.with_values(forms.value / values[forms.row])
        while True:
            check_time()
            fixed, leader = _classes(gram, fixed, linear)
            if not (free := linear & ~fixed).any():
                break
            tied = free & (leader != np.arange(len(nodes)))
            rows = [sums[0], forms.rows(fixed & linear), forms.rows(tied) - forms.rows(leader[tied])]
            more = free & constant_forms(Entries.stacked(rows), forms)
            if not more.any():
                more = pinned(exponents, forms, linear, fixed, sums)
            if not more.any():
                break
            fixed |= more
    builder.require(nodes[fixed], values[fixed], values[fixed])
    if fixed.all():
        return
    tied = ~fixed & (leader != np.arange(len(nodes)))
    ratios = values[tied] / values[leader[tied]]
    builder.require(builder.differences(nodes[tied], ratios, nodes[leader[tied]]), 0.0, 0.0)
    left = _independent_rows(exponents.times(Entries.one_in_each_row(leader, len(nodes), ~fixed * 1.0)))
    above, below = monomials(builder, left, nodes)
    builder.require(builder.differences(above, np.exp(left @ np.log(values)), below), 0.0, 0.0)


def _classes(gram: Floats, fixed: Mask, linear: Mask) -> tuple[Mask, Ints]:
    """The pieces that cannot move, and for each other one the piece that it moves in step with.

    With E the exponents (observables by pieces) and `gram = E'E`, the logarithms may move by any d with `E d = 0`.
    A random such d is 0 at the first kind of piece, and equal within a class.
    """
    free, leader = np.flatnonzero(~fixed), np.arange(len(fixed))
    strengths, directions = np.linalg.eigh(gram[np.ix_(free, free)])
    null = directions[:, strengths < proof.NULL_EIGENVALUE * strengths.max(initial=1)]
    move = null @ generic(null.shape[1], 1)[:, 0]
    order = move.argsort()
    kind = np.zeros(len(free), dtype=np.intp)
    kind[order[1:]] = (move[order[1:]] - move[order[:-1]] > proof.SAME_MOVE).cumsum()
    # Each class is led by a linear piece if it has one.
    ranked = np.lexsort((move, ~linear[free], kind))
    leader[free] = free[ranked[kind[ranked].searchsorted(kind)]]
    fixed = fixed.copy()
    fixed[free[abs(move) < proof.SAME_MOVE]] = True
    return fixed, leader


def _independent_rows(matrix: Entries) -> Entries:
    matrix = matrix.rows(matrix.lengths > 0)
    columns = np.unique(matrix.column)
    if matrix.shape[0] <= 1 or matrix.shape[0] * len(columns) > _MOST_DENSE_CELLS:
        return matrix
    # Short rows are scaled up, so that pivoting prefers them.
    scaled = matrix.columns(columns).dense() / matrix.lengths[:, None]
    triangle, order = linalg.qr(scaled.T, mode="r", pivoting=True)
    rank = np.sum(abs(np.diag(triangle)) > proof.NULL_PIVOT)
    return matrix.rows(np.sort(order[:rank]))
