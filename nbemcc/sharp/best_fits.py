"""The set of maximum-likelihood models, as the constraints of a program."""

import numpy as np
from scipy import linalg, sparse

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.circuit.circuit import ONE, summing
from nbemcc.circuit.likelihood import TINY
from nbemcc.optimise.presolve import settled
from nbemcc.optimise.program import Program
from nbemcc.sharp.observables import Observables, monomials, observables, piece_nodes, piece_values, share_limits
from nbemcc.sharp.setting import ProgramBuilder, Setting
from nbemcc.sharp.uniqueness import Enclosure, enclosure

_MOST_PIECES = 3000
_MOST_FACTORS = 20_000
_LEAST_STARTS = 3
_AGREEMENT = 1e-3
"""The relative difference in a record's probability that EM's stopping rule can leave."""


def concave_pieces(setting: Setting) -> Mask:
    """The pieces of the clusters whose likelihood is concave. Their best values are unique."""
    cluster = setting.likelihood.piece_cluster
    return ~np.isin(cluster, cluster[~setting.linear_pieces])


def curved_parts(setting: Setting) -> list[Mask]:
    """The pieces of each set of linked variables that the query reads, and whose likelihood is not concave."""
    part = setting.problem.compiled.piece_parts(setting.problem.model)
    return [part == curved for curved in np.intersect1d(part[~setting.linear_pieces], part[setting.touched()])]


class BestFits:
    def __init__(self, setting: Setting, fitted: Floats) -> None:
        self._setting, self._fitted = setting, fitted
        self._concave = concave_pieces(setting)
        self._parts = [observables(setting, chosen) for chosen in curved_parts(setting)]

    def same(self) -> Program:
        """The models that give the data the same probabilities as the fitted one does."""
        return self._program([None] * len(self._parts))

    def wider(self) -> Program | None:
        """A set that holds every model as likely as the fitted one; None if `same` is proved to."""
        enclosures = [enclosure(self._setting, part, self._fitted, self._concave) for part in self._parts]
        return self._program(enclosures) if any(enclosures) else None

    def starts_agree(self) -> bool:
        """Whether several starts reached the best likelihood, and all give the data the same probabilities."""
        setting = self._setting
        logs = np.log(np.maximum([piece_values(setting, start) for start in setting.starts.T], TINY)).T
        spreads = (np.ptp(part.exponents @ logs[part.pieces], axis=1).max(initial=0) for part in self._parts)
        return logs.shape[1] >= _LEAST_STARTS and all(spread <= _AGREEMENT for spread in spreads)

    def _program(self, enclosures: list[Enclosure | None]) -> Program:
        setting, concave = self._setting, self._concave
        builder = setting.builder()
        nodes, values = piece_nodes(setting, builder), piece_values(setting, self._fitted)
        builder.require(nodes[concave], values[concave], values[concave])
        ranged, (low, high) = setting.likelihood.ranged, share_limits(setting, self._fitted)
        for part, wider in zip(self._parts, enclosures, strict=True):
            own = np.isin(ranged, part.pieces)
            if wider is None:
                builder.require(nodes[ranged[own]], low[own], high[own])
                _fix(setting, builder, part, nodes[part.pieces], values[part.pieces], concave[part.pieces])
            else:
                builder.require(nodes[ranged[own]], wider.shares.low, wider.shares.high)
                _enclose(builder, part, nodes[part.pieces], wider)
        return builder.program()


def _enclose(builder: ProgramBuilder, part: Observables, nodes: Ints, wider: Enclosure) -> None:
    confined = (wider.pieces.low > 0) | (wider.pieces.high < 1)
    builder.require(nodes[confined], wider.pieces.low[confined], wider.pieces.high[confined])
    # Leaving constraints out only widens the set, so a large table keeps its heaviest rows.
    rows = np.argsort(-part.weights)[: max(1, _MOST_FACTORS * len(part) // part.exponents.nnz)]
    above, below = monomials(builder, part.exponents[rows], nodes)
    plain = below == ONE
    limits = wider.values[rows]
    builder.require(above[plain], limits.low[plain], limits.high[plain])
    builder.require(builder.differences(above[~plain], limits.low[~plain], below[~plain]), 0.0, np.inf)
    builder.require(builder.differences(above[~plain], limits.high[~plain], below[~plain]), -np.inf, 0.0)


def _fix(
    setting: Setting, builder: ProgramBuilder, part: Observables, nodes: Ints, values: Floats, fixed: Mask
) -> None:
    """Require each observable to keep its value, in as linear a form as can be found.

    The constraints are linear in the logarithms of the pieces. They fix some pieces, and tie others into
    classes of constant ratios. With the sums of the chances, that may fix more.
    """
    exponents, fixed = part.exponents, fixed.copy()
    leader = np.arange(len(nodes))
    if len(nodes) <= _MOST_PIECES:
        gram, linear = (exponents.T @ exponents).toarray(), setting.linear_pieces[part.pieces]
        forms = (
            sparse.diags_array(linear / values) @ setting.pieces.features[setting.pieces.outputs[part.pieces] * linear]
        )
        while True:
            fixed, leader = _classes(gram, fixed, linear)
            tied = linear & ~fixed & (leader != np.arange(len(nodes)))
            rows = [setting.space.joint_sums()[0], forms[fixed & linear], forms[tied] - forms[leader[tied]]]
            more = linear & ~fixed & settled(sparse.vstack(rows, format="csr"), forms)
            if not more.any():
                break
            fixed |= more
    builder.require(nodes[fixed], values[fixed], values[fixed])
    tied = ~fixed & (leader != np.arange(len(nodes)))
    builder.require(
        builder.differences(nodes[tied], values[tied] / values[leader[tied]], nodes[leader[tied]]), 0.0, 0.0
    )
    left = _independent_rows((exponents @ sparse.diags_array(~fixed * 1.0) @ summing(leader, len(nodes)).T).tocsr())
    above, below = monomials(builder, left, nodes)
    builder.require(builder.differences(above, np.exp(left @ np.log(values)), below), 0.0, 0.0)


def _classes(gram: Floats, fixed: Mask, linear: Mask) -> tuple[Mask, Ints]:
    """The pieces that cannot move, and for each other one the piece that it moves in step with."""
    free, leader = np.flatnonzero(~fixed), np.arange(len(fixed))
    strengths, directions = np.linalg.eigh(gram[np.ix_(free, free)])
    null = directions[:, strengths < 1e-10 * strengths.max(initial=1)]
    move = null @ np.random.default_rng(0).normal(size=null.shape[1])
    order = np.argsort(move)
    for members in np.split(free[order], np.flatnonzero(np.diff(move[order]) > 1e-11) + 1) if len(free) else []:
        leader[members] = members[np.argmax(linear[members])]
    fixed = fixed.copy()
    fixed[free[abs(move) < 1e-11]] = True
    return fixed, leader


def _independent_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.eliminate_zeros()
    matrix.sort_indices()
    matrix = matrix[np.diff(matrix.indptr) > 0]
    columns = np.unique(matrix.indices)
    if not len(columns) or matrix.shape[0] * len(columns) > 10**7:
        return matrix
    # Short rows are scaled up, so that pivoting prefers them.
    triangle, order = linalg.qr(
        (matrix[:, columns].toarray() / np.diff(matrix.indptr)[:, None]).T, mode="r", pivoting=True
    )
    return matrix[np.sort(order[: np.sum(abs(np.diag(triangle)) > 1e-9)])]
