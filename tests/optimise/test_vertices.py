from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from nbemcc import TooLargeError
from nbemcc.optimise import vertices
from nbemcc.optimise.vertices import RowSpace, dual_vertices


@pytest.mark.parametrize("seed", range(6))
def test_vertices_give_the_optimum_and_rays_the_feasible_totals(seed):
    rng = np.random.default_rng(seed)
    free = rng.integers(0, 2, (4, 12))
    matrix = np.vstack([np.ones(12, dtype=int), free, 1 - free[0]])
    costs = [Fraction(int(cost), 3) for cost in rng.integers(-4, 5, 12)]
    dual = dual_vertices(matrix.tolist(), costs)
    terms, rays = np.array(dual.vertices, dtype=float), np.array(dual.rays, dtype=float)
    for _ in range(12):
        totals = matrix @ (1.5 * rng.dirichlet([0.5] * 12) - 0.5 * rng.dirichlet([0.5] * 12))
        solved = linprog(np.array(costs, dtype=float), A_eq=matrix, b_eq=totals)
        assert solved.success == (rays @ totals <= 1e-9).all()
        assert not solved.success or (terms @ totals).max() == pytest.approx(solved.fun)
    for vertex in terms:
        tight = np.isclose(vertex @ matrix, np.array(costs, dtype=float))
        assert np.linalg.matrix_rank(matrix[:, tight]) == np.linalg.matrix_rank(matrix)
    assert len(set(dual.vertices)) == len(dual.vertices)


def test_row_space():
    space = RowSpace([[2, 0, 2], [0, 1, 0], [2, 1, 2]])
    assert space.independent == [0, 1] and space.weights([1, 0, 0]) is None
    assert space.weights([1, Fraction(1, 3), 1]) == (Fraction(1, 2), Fraction(1, 3), 0)
    assert space.relations in ([(1, 1, -1)], [(-1, -1, 1)])


def test_too_much_work_is_refused(monkeypatch):
    monkeypatch.setattr(vertices, "MOST_STEPS", 10)
    with pytest.raises(TooLargeError, match="too many vertices"):
        dual_vertices([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0]], [0, 1, 0, 0])
