import numpy as np
import pytest

from fcpflow.network import build_grid, prepare, rebuild_grid
from fcpflow.network.tables import shallow_copy
from fcpflow.settings import Study
from random_networks import random_network


@pytest.mark.parametrize("seed", range(3))
def test_reading_only_the_replaced_tables_gives_the_same_grid(seed):
    old = build_grid(prepare(random_network(seed), Study())[0])
    for table, column in (("load", "p_mw"), ("line", "length_km"), ("trafo", "sn_mva"), ("bus", "vn_kv")):
        net = shallow_copy(old.net)
        net[table] = net[table].assign(**{column: net[table][column] * 1.01})
        found, expected = rebuild_grid(old, net), build_grid(net)
        for part in ("buses", "nodes", "branches", "links", "regulators", "ties"):
            np.testing.assert_equal(getattr(found, part), getattr(expected, part))
