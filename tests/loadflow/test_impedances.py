"""Sparse factors of the fault network, against numpy's dense inverse."""

import numpy as np
import pytest

from fcpflow.loadflow.faults.data import Shunts
from fcpflow.loadflow.faults.impedances import Impedances, Layout
from fcpflow.loadflow.faults.series import Series


@pytest.mark.parametrize("seed", range(4))
def test_a_mesh_with_unequal_directions_gives_the_dense_inverse(seed):
    rng, count = np.random.default_rng(seed), 25
    tree = [(node, rng.integers(node)) for node in range(1, count)]
    node = np.array([*tree, *tree[:2], *(rng.choice(count, 2, replace=False) for _ in range(15))])
    mutual_pu = 1 / (rng.uniform(0.01, 0.1, node.shape) + 1j * rng.uniform(0.05, 0.3, node.shape))
    ratio, shunts = rng.uniform(0.9, 1.1, len(node)), Shunts(np.array([0, 7]), np.array([2 - 30j, -5j]))
    dense = np.zeros((count, count), dtype=complex)
    dense[shunts.node, shunts.node] = shunts.admittance_pu
    for ends, (forward, back), turns in zip(node, mutual_pu, ratio, strict=True):
        dense[np.ix_(ends, ends)] += [[forward / turns, -forward], [-back, back * turns]]
    expected, current_pu = np.linalg.inv(dense), rng.normal(size=count) + 1j * rng.normal(size=count)
    found = Impedances(Layout(Series(node, mutual_pu, ratio, np.ones(count, dtype=bool))), shunts, count)
    np.testing.assert_allclose(found.diagonal, expected.diagonal(), rtol=1e-9)
    np.testing.assert_allclose(found.times(current_pu), expected @ current_pu, rtol=1e-9)
    np.testing.assert_allclose(found.times(current_pu, transposed=True), current_pu @ expected, rtol=1e-9)
