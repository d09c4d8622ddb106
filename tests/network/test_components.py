"""The connected parts of a graph, against scipy."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fcpflow.network.tables import components


@pytest.mark.parametrize("count", [1, 5, 60])
def test_parts_are_numbered_by_their_lowest_member(count):
    rng = np.random.default_rng(count)
    for edges in range(2 * count):
        first, second = rng.integers(count, size=(2, edges))
        graph = coo_array((np.ones(edges), (first, second)), shape=(count, count))
        expected = connected_components(graph, directed=False)[1]
        assert components(count, first, second).tolist() == expected.tolist()
