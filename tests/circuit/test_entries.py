import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from nbemcc.circuit.builder import ONE, Builder
from nbemcc.circuit.circuit import Circuit
from nbemcc.circuit.entries import Entries, components


@pytest.mark.parametrize("density", [0, 0.3, 1])
def test_entries_agree_with_dense_arithmetic(density):
    random = np.random.default_rng(0)
    a, b = (random.normal(size=shape) * (random.random(shape) < density) for shape in ((5, 7), (7, 4)))
    left, right = Entries.of(sparse.csr_array(a)), Entries.of(sparse.csr_array(b))
    assert left.times(right).dense() == pytest.approx(a @ b)
    assert left @ b[:, 0] == pytest.approx(a @ b[:, 0])
    assert Entries.stacked([left.rows(np.array([4, 0, 4])), right.transposed()]).matrix().toarray() == pytest.approx(
        np.vstack([a[[4, 0, 4]], b.T])
    )
    assert left @ b == pytest.approx(a @ b)
    assert (left - abs(left)).columns(np.array([5, 2])).dense() == pytest.approx((a - abs(a))[:, [5, 2]])
    assert Entries.of_blocks([[left, None], [Entries.of_dense(b @ b.T), right]]).dense() == pytest.approx(
        np.block([[a, np.zeros((5, 4))], [b @ b.T, b]])
    )


@pytest.mark.parametrize("links", [0, 150, 300, 1000])
def test_components_agree_with_scipy(links):
    tails, heads = np.random.default_rng(links).integers(300, size=(2, links))
    graph = sparse.csr_array((np.ones(links), (tails, heads)), shape=(300, 300))
    assert components(300, tails, heads).tolist() == csgraph.connected_components(graph, directed=False)[1].tolist()


def test_a_restricted_circuit_keeps_its_outputs():
    builder = Builder()
    w, x, y, z = inputs = builder.fresh(4)
    line = builder.total(np.array([x, z, ONE]), np.array([2.0, -1.0, 3.0]))
    outputs = [builder.product(np.array(factors)) for factors in ([w, y], [line, line, z], [y], [x, z])]
    part = Circuit(builder.terms(), inputs, np.array(outputs)).restricted(np.array([1, 3]), np.array([1, 3]))
    assert part(np.array([[1.0, 2.0], [2.0, 3.0]])).tolist() == [[18, 48], [2, 6]]
    assert part.jacobian(np.array([1.0, 2.0])).toarray().tolist() == [[24, -3], [2, 1]]


def test_the_jacobian_of_a_known_polynomial():
    builder = Builder()
    x, y, z = inputs = builder.fresh(3)
    line = builder.total(np.array([x, y, ONE]), np.array([2.0, -1.0, 3.0]))
    circuit_outputs = np.array([builder.product(np.array([line, line, z])), line, ONE])
    circuit = Circuit(builder.terms(), inputs, circuit_outputs)
    # (2x - y + 3)^2 z at (1, 2, 5).
    assert circuit.jacobian(np.array([1.0, 2.0, 5.0])).toarray().tolist() == [[60, -30, 9], [2, -1, 0], [0, 0, 0]]
