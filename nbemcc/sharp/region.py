"""The models that the data do not reject: a likelihood-ratio region, as a program."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from nbemcc.arrays import Floats, Ints
from nbemcc.engine.circuit import ONE
from nbemcc.engine.program import Program
from nbemcc.errors import TooLargeError
from nbemcc.sharp.best_fits import concave_pieces, curved_parts
from nbemcc.sharp.observables import monomials, observables, piece_nodes, piece_values, share_limits
from nbemcc.sharp.setting import ProgramBuilder, Setting

_TANGENTS = 16
_MOST_FACTORS = 100_000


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
        generic = np.random.default_rng(0).uniform(0.5, 1.5, (setting.space.size, 1))
        self._dimension = self._rank(setting.space.joint(setting.space.simplices.normalised(generic))[:, 0], [])

    def program(self, deviance: float) -> Program:
        """The models within this deviance of the best. Its first variables are the joint chances.

        With e the relative change of an observable, the log-likelihood changes by the sum of
        `n e - n (e - log(1 + e))`. The first part is kept exact. Tangents stand for the second,
        which errs on the wide side.
        """
        setting, weights = self._setting, self._weights
        builder = setting.builder()
        nodes = piece_nodes(setting, builder)
        builder.require(nodes[setting.likelihood.ranged], *share_limits(setting, self._fitted))
        if not len(weights):
            return builder.program()
        above, below = monomials(builder, self._exponents, nodes)
        fitted = np.exp(self._exponents @ np.log(piece_values(setting, self._fitted)))
        low, high, slopes = _segments(weights, deviance)
        steps = builder.variables(low.ravel(), high.ravel())
        owner = np.repeat(np.arange(len(weights)), low.shape[1])
        ratios, expected = builder.fresh(len(weights)), builder.fresh(len(weights))
        builder.define(ratios, np.full(len(weights), ONE))
        builder.define(ratios[owner], steps)
        builder.define(expected, ratios, below)
        builder.require(builder.differences(above, fitted, expected), 0.0, 0.0)
        scaled = weights / np.sqrt(weights.sum())
        gains = [
            _gain(builder, above[below == share], share, scaled[below == share], fitted[below == share])
            for share in np.unique(below)
        ]
        change = builder.total(
            np.append(gains, steps), np.append(np.ones(len(gains)), -(scaled[:, None] * slopes).ravel())
        )
        builder.require(np.array([change]), -deviance / 2 / np.sqrt(weights.sum()), np.inf)
        return builder.program()

    def binding(self, joint: Floats) -> int:
        """How many constraints hold the observables at a point: the query's value, and the faces that it is on."""
        setting = self._setting
        ranged, (low, high) = setting.likelihood.ranged, share_limits(setting, self._fitted)
        shares = piece_values(setting, joint)[ranged]
        return 1 + max(0, self._dimension - self._rank(joint, ranged[np.minimum(shares - low, high - shares) < 1e-9]))

    def _rank(self, joint: Floats, held: Ints | list[int]) -> int:
        """In how many directions the observables can move, among the states in use and with some pieces held."""
        setting, used = self._setting, joint > 1e-9
        jacobian, scale = setting.pieces.jacobian(joint), 1 / np.maximum(piece_values(setting, joint), 1e-12)
        scale[setting.likelihood.ranged] *= -1
        fixed = sparse.vstack([setting.space.joint_sums()[0], jacobian[held]], format="csr")[:, used]
        moving = (self._exponents @ sparse.diags_array(scale) @ jacobian)[:, used]
        return _sparse_rank(sparse.vstack([fixed, moving], format="csr")) - _sparse_rank(fixed)


def _gain(builder: ProgramBuilder, above: Ints, share: int, weights: Floats, fitted: Floats) -> int:
    """A node for the sum of `n e` over observables that are `above / share`."""
    excess = builder.total(np.append(above, share), np.append(weights / fitted, -weights.sum()))
    if share == ONE:
        return excess
    (gain,) = builder.variables(np.array([-weights.sum()]), np.array([(weights / fitted).sum()]))
    builder.require(
        builder.differences(np.array([excess]), np.ones(1), np.array([builder.product(np.array([gain, share]))])),
        0.0,
        0.0,
    )
    return int(gain)


def _segments(weights: Floats, deviance: float) -> tuple[Floats, Floats, Floats]:
    """The limits and slopes of the steps that add up to e, under the tangents of `e - log(1 + e)`."""
    furthest = np.minimum(np.sqrt(2 * deviance / weights) + deviance / weights, 8)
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
    matrix = matrix[abs(matrix).sum(axis=1) > 1e-9]
    matrix = sparse.diags_array(1 / abs(matrix).sum(axis=1)) @ matrix
    block = csgraph.connected_components(sparse.block_array([[None, matrix], [matrix.T, None]]), directed=False)[1]
    rows, columns = np.split(block, [matrix.shape[0]])
    return sum(int(np.linalg.matrix_rank(matrix[rows == k][:, columns == k].toarray(), 1e-9)) for k in np.unique(rows))
