"""The models that the data do not reject: a likelihood-ratio region, as a program."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbemcc.base.arrays import Floats, Ints, Mask
from nbemcc.base.errors import TooLargeError
from nbemcc.circuit.circuit import ONE
from nbemcc.circuit.likelihood import TINY
from nbemcc.optimise.program import Program
from nbemcc.sharp.best_fits import concave_pieces, curved_parts
from nbemcc.sharp.observables import monomials, observables, piece_nodes, piece_values, share_limits
from nbemcc.sharp.setting import ProgramBuilder, Setting

_TANGENTS = 16
"""On each side of the fit. They widen a margin by 1 to 2%."""
_FURTHEST_LOG = 8
"""The outermost tangent is at no larger a `log(1 + e)`, which keeps the slopes within the solver's range."""
_MOST_FACTORS = 100_000
_NOTHING = 1e-9
"""A chance, a gap or a singular value below this is the solver's rounding."""
_FEWEST_RECORDS = 1e-3
"""In a huge study, a state with a smaller chance is still in use if it expects this many records."""


class Region:
    """Only the data that bear on the query take part."""

    def __init__(self, setting: Setting, fitted: Floats) -> None:
        self._setting, self._fitted = setting, fitted
        likelihood = setting.likelihood
        touched = setting.touched()
        concave, identity = concave_pieces(setting), sparse.eye_array(len(touched), format="csr")
        parts = [observables(setting, part & ~concave) for part in curved_parts(setting)]
        blocks = [identity[concave & touched], *(part.exponents @ identity[part.pieces] for part in parts)]
        self._exponents = sparse.vstack(blocks, format="csr")
        self._exponents.sort_indices()
        self._weights = np.concatenate([likelihood.weights[concave & touched], *(part.weights for part in parts)])
        if self._exponents.nnz > _MOST_FACTORS:
            raise TooLargeError(
                f"a confidence interval needs the joint chances of {len(self._weights):,} kinds of record, "
                "which is too many; leave out variables that do not bear on the query"
            )
        self._observed = np.exp(self._exponents @ np.log(piece_values(setting, fitted)))
        self._shares = self._share_groups()
        generic = np.random.default_rng(0).uniform(0.5, 1.5, (setting.space.size, 1))
        self._dimension = self._rank(setting.space.joint(setting.space.simplices.normalised(generic))[:, 0], [])

    @property
    def rarest(self) -> float:
        """The least fitted probability of an observable."""
        return float(self._observed.min(initial=1.0))

    def _share_groups(self) -> list[Mask]:
        """The observables that are divided by the same selected share, for each share."""
        divisors = self._exponents.minimum(0) @ np.random.default_rng(0).uniform(1, 2, self._exponents.shape[1])
        return [divisors == divisor for divisor in np.unique(divisors[divisors != 0])]

    def _within_shares(self) -> tuple[ProgramBuilder, Ints]:
        """A program that holds each selected share in its range, and the nodes of the pieces."""
        builder = self._setting.builder()
        nodes = piece_nodes(self._setting, builder)
        builder.require(nodes[self._setting.likelihood.ranged], *share_limits(self._setting, self._fitted))
        return builder, nodes

    def without_records(self) -> Program:
        """Every model that the graph, the equations and the ranges of the shares allow."""
        return self._within_shares()[0].program()

    def program(self, deviance: float) -> Program:
        """The models within this deviance of the best. Its first variables are the joint chances.

        With e the relative change of an observable, the log-likelihood changes by the sum of
        `n e - n (e - log(1 + e))`. The first part is kept exact. Tangents stand for the second,
        which errs on the wide side.
        """
        weights = self._weights
        builder, nodes = self._within_shares()
        if not len(weights):
            return builder.program()
        above, below = monomials(builder, self._exponents, nodes)
        fitted, (low, high, slopes) = self._observed, _segments(weights, deviance)
        steps = builder.variables(low.ravel(), high.ravel())
        owner = np.repeat(np.arange(len(weights)), low.shape[1])
        ratios, expected = builder.fresh(len(weights)), builder.fresh(len(weights))
        builder.define(ratios, np.full(len(weights), ONE))
        builder.define(ratios[owner], steps)
        builder.define(expected, ratios, below)
        builder.require(builder.differences(above, fitted, expected), 0.0, 0.0)
        scaled = weights / np.sqrt(weights.sum())
        groups = [group for group in (below == ONE, *self._shares) if group.any()]
        gains = [_gain(builder, above[group], below[group][0], scaled[group], fitted[group]) for group in groups]
        change = builder.total(
            np.append(gains, steps), np.append(np.ones(len(gains)), -(scaled[:, None] * slopes).ravel())
        )
        builder.require(np.array([change]), -deviance / 2 / np.sqrt(weights.sum()), np.inf)
        return builder.program()

    def lifted(self, joint: Floats, deviance: float) -> Floats:
        """The variables of `program(deviance)` at a model: its chances, the steps of each e, and one for each share."""
        if not len(self._weights):
            return joint.copy()
        changes, (low, high, _) = np.expm1(self._log_changes(joint)), _segments(self._weights, deviance)
        # Steps are used up from the middle outwards.
        before_up, before_down = np.cumsum(high, axis=1) - high, np.cumsum(low[:, ::-1], axis=1)[:, ::-1] - low
        steps = np.clip(changes[:, None] - before_up, 0, high) + np.clip(changes[:, None] - before_down, low, 0)
        wholes = [self._weights[group] @ (1 + changes[group]) / np.sqrt(self._weights.sum()) for group in self._shares]
        return np.concatenate([joint, steps.ravel(), wholes])

    def deviance(self, joint: Floats) -> float:
        """Twice the log-likelihood that a model loses against the fit, with no tangents standing in."""
        return float(-2 * self._weights @ self._log_changes(joint))

    def _log_changes(self, joint: Floats) -> Floats:
        """`log(1 + e)` for each observable."""
        changes = np.maximum(piece_values(self._setting, joint), TINY) / piece_values(self._setting, self._fitted)
        return self._exponents @ np.log(changes)

    def binding(self, joint: Floats) -> int:
        """How many constraints hold the observables at a point: the query's value, and the faces that it is on."""
        setting = self._setting
        ranged, (low, high) = setting.likelihood.ranged, share_limits(setting, self._fitted)
        shares = piece_values(setting, joint)[ranged]
        held = ranged[np.minimum(shares - low, high - shares) < _NOTHING]
        return 1 + max(0, self._dimension - self._rank(joint, held))

    def _rank(self, joint: Floats, held: Ints | list[int]) -> int:
        """In how many directions the observables can move, among the states in use and with some pieces held."""
        setting = self._setting
        used = joint > min(_NOTHING, _FEWEST_RECORDS / self._weights.max(initial=1.0))
        jacobian, scale = setting.pieces.jacobian(joint), 1 / np.maximum(piece_values(setting, joint), 1e-12)
        scale[setting.likelihood.ranged] *= -1
        fixed = sparse.vstack([setting.space.joint_sums()[0], jacobian[held]], format="csr")[:, used]
        moving = (self._exponents @ sparse.diags_array(scale) @ jacobian)[:, used]
        return _sparse_rank(sparse.vstack([fixed, moving], format="csr")) - _sparse_rank(fixed)


def _gain(builder: ProgramBuilder, above: Ints, share: int, weights: Floats, fitted: Floats) -> int:
    """A node for the sum of `n e` over observables that are `above / share`."""
    if share == ONE:
        return builder.total(np.append(above, ONE), np.append(weights / fitted, -weights.sum()))
    # The variable is the sum of `n (1 + e)`. A constraint on `n e` itself can cancel to rounding, and has no scale.
    expected = builder.total(above, weights / fitted)
    (whole,) = builder.variables(np.zeros(1), np.array([(weights / fitted).sum() + weights.sum()]))
    kept = builder.product(np.array([whole, share]))
    builder.require(builder.differences(np.array([expected]), np.ones(1), np.array([kept])), 0.0, 0.0)
    return builder.total(np.array([whole, ONE]), np.array([1.0, -weights.sum()]))


def _segments(weights: Floats, deviance: float) -> tuple[Floats, Floats, Floats]:
    """The limits and slopes of the steps that add up to e, under the tangents of `e - log(1 + e)`."""
    furthest = np.minimum(np.sqrt(2 * deviance / weights) + deviance / weights, _FURTHEST_LOG)
    nearest = np.minimum(0.2 * np.sqrt(deviance / len(weights) / weights), furthest / 20)
    logs = np.geomspace(nearest, furthest, _TANGENTS, axis=1)
    logs = np.hstack([-logs[:, ::-1], np.zeros((len(weights), 1)), logs])
    corners = np.diff(logs) / -np.diff(np.exp(-logs))
    edges = np.hstack([np.zeros((len(weights), 1)), corners, 10 * np.exp(furthest)[:, None]])
    low, high = np.where(logs < 0, -np.diff(edges), 0.0), np.where(logs > 0, np.diff(edges), 0.0)
    low[:, _TANGENTS], high[:, _TANGENTS] = edges[:, _TANGENTS] - 1, edges[:, _TANGENTS + 1] - 1
    return low, high, -np.expm1(-logs)


def _sparse_rank(matrix: sparse.csr_array) -> int:
    """The rank, summed over the blocks that share no row or column."""
    matrix = matrix[abs(matrix).sum(axis=1) > _NOTHING]
    matrix = sparse.diags_array(1 / abs(matrix).sum(axis=1)) @ matrix
    block = csgraph.connected_components(sparse.block_array([[None, matrix], [matrix.T, None]]), directed=False)[1]
    rows, columns = np.split(block, [matrix.shape[0]])
    return sum(
        int(np.linalg.matrix_rank(matrix[rows == k][:, columns == k].toarray(), _NOTHING)) for k in np.unique(rows)
    )
