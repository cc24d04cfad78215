import numpy as np
import pytest
from scipy import sparse

from nbemcc.circuit.builder import ONE, Builder
from nbemcc.circuit.circuit import Circuit
from nbemcc.circuit.entries import Entries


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


def test_the_jacobian_of_a_known_polynomial():
    builder = Builder()
    x, y, z = inputs = builder.fresh(3)
    line = builder.total(np.array([x, y, ONE]), np.array([2.0, -1.0, 3.0]))
    circuit_outputs = np.array([builder.product(np.array([line, line, z])), line, ONE])
    circuit = Circuit(builder.terms(), inputs, circuit_outputs)
    # (2x - y + 3)^2 z at (1, 2, 5).
    assert circuit.jacobian(np.array([1.0, 2.0, 5.0])).toarray().tolist() == [[60, -30, 9], [2, -1, 0], [0, 0, 0]]
